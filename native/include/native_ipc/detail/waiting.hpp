#pragma once

#include <chrono>
#include <mutex>
#include <optional>

namespace native_ipc::detail {

using Lock = std::unique_lock<std::mutex>;
using Clock = std::chrono::steady_clock;
using Deadline = std::optional<Clock::time_point>;

/// The time `duration` from now, or nothing if that is too far off for a clock to hold.
inline Deadline deadline_after(std::chrono::milliseconds duration) {
  if (duration > std::chrono::hours(24 * 365)) return std::nullopt;
  return Clock::now() + duration;
}

enum class WaitingFor {
  time,
  app,
  app_in_handler,  // also on a thread that the handler has started
};

}  // namespace native_ipc::detail
