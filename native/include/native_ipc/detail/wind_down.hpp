// From the end of a connection to the return of `run`, in the order that loses nothing on either side.
#pragma once

#include <chrono>
#include <utility>

#include "shared_state.hpp"

namespace native_ipc::detail {

/// How long an app that is still there may go without reading, or without closing its side.
inline constexpr std::chrono::seconds app_patience{30};

/// Waits for `is_done()`. Returns false if `progress()` stays the same for as long as `patience`.
template <class IsDone, class Progress>
bool wait_while_moving(Scheduler& scheduler, std::chrono::milliseconds patience, IsDone is_done, Progress progress) {
  Deadline deadline = deadline_after(patience);
  for (auto seen = progress(); !is_done(); scheduler.tick_once()) {
    if (const auto now = progress(); now != std::exchange(seen, now)) deadline = deadline_after(patience);
    if (deadline && Clock::now() >= *deadline) return false;
  }
  return true;
}

/// Returns false if a handler is still running.
inline bool wind_down(SharedState& shared, bool is_connected, bool is_orderly) {
  Scheduler& scheduler = shared.scheduler;
  Outbox& outbox = shared.outbox;
  const auto drain = [&](bool with_late) {
    const auto left = [&] { return scheduler.unfinished(with_late); };
    return wait_while_moving(scheduler, shared.options.exit_timeout, [&] { return left() == 0; }, left);
  };

  const bool drained = drain(false);
  if (is_connected) {
    outbox.finish();
    // To close with input unread, or with more on its way, would reset the connection and cost the app our last bytes.
    const bool awaits_end = shared.socket.can_half_close();
    const auto is_over = [&] { return outbox.has_finished() && !(awaits_end && scheduler.input_open()); };
    const std::chrono::milliseconds patience = is_orderly ? app_patience : shared.options.exit_timeout;
    wait_while_moving(scheduler, patience, is_over, [&] { return outbox.bytes_written(); });
    if (is_orderly && !outbox.has_finished()) {
      shared.report(Error("TIMEOUT", "The app has stopped reading, so the helper's last messages were not sent"));
    }
  }
  outbox.close();
  return drained && drain(true);
}

}  // namespace native_ipc::detail
