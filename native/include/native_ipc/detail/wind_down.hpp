// From the end of a connection to the return of `run`, in the order that loses nothing on either side.
#pragma once

#include <chrono>

#include "shared_state.hpp"

namespace native_ipc::detail {

/// How long an app that is still there may go without reading, or without closing its side.
inline constexpr std::chrono::seconds app_patience{30};

/// Returns false if a handler is still running.
inline bool wind_down(SharedState& shared, bool is_connected, bool is_orderly) {
  Scheduler& scheduler = shared.scheduler;
  Outbox& outbox = shared.outbox;
  const auto watch = [&] { scheduler.tick_once(); };
  const auto drain = [&](bool with_late) {
    const auto left = [&] { return scheduler.unfinished(with_late); };
    return wait_while_moving(shared.options.exit_timeout, watch, [&] { return left() == 0; }, left);
  };

  const bool drained = drain(false);
  if (is_connected) {
    outbox.finish();
    // To close with input unread, or with more on its way, would reset the connection and cost the app our last bytes.
    const bool awaits_end = shared.socket.can_half_close();
    const auto is_over = [&] { return outbox.has_finished() && !(awaits_end && scheduler.input_open()); };
    const std::chrono::milliseconds patience = is_orderly ? app_patience : shared.options.exit_timeout;
    wait_while_moving(patience, watch, is_over, [] { return bytes_written.load(); });
    if (is_orderly && !outbox.has_finished()) {
      shared.report(Error("TIMEOUT", "The app has stopped reading, so the helper's last messages were not sent"));
    }
  }
  outbox.close();
  return drained && drain(true);
}

}  // namespace native_ipc::detail
