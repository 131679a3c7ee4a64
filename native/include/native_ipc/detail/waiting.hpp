#pragma once

#include <chrono>
#include <mutex>
#include <optional>
#include <utility>

namespace native_ipc::detail {

using Lock = std::unique_lock<std::mutex>;
using Clock = std::chrono::steady_clock;
using Deadline = std::optional<Clock::time_point>;

/// The time `duration` from now, or nothing if that is too far off for a clock to hold.
inline Deadline deadline_after(std::chrono::milliseconds duration) {
  if (duration > std::chrono::hours(24 * 365)) return std::nullopt;
  return Clock::now() + duration;
}

/// Calls `pause` until `is_done()`. Returns false if `progress()` stays the same for as long as `patience`.
template <class Pause, class IsDone, class Progress>
bool wait_while_moving(std::chrono::milliseconds patience, Pause pause, IsDone is_done, Progress progress) {
  Deadline deadline = deadline_after(patience);
  for (auto seen = progress(); !is_done(); pause()) {
    if (const auto now = progress(); now != std::exchange(seen, now)) deadline = deadline_after(patience);
    if (deadline && Clock::now() >= *deadline) return false;
  }
  return true;
}

enum class WaitingFor {
  time,
  app,
  app_in_handler,  // also on a thread that the handler has started
};

}  // namespace native_ipc::detail
