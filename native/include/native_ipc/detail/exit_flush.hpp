// Lets what was sent leave before `exit()` ends the process. It takes no lock, since `exit` may be called anywhere.
#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <cstdlib>
#include <thread>

#include "socket.hpp"
#include "waiting.hpp"

namespace native_ipc::detail {

/// Both count for the whole process.
inline std::atomic<int> outboxes_with_frames{0};
inline std::atomic<std::uint64_t> bytes_written{0};

inline void flush_at_exit() {
  static const auto owner = process_id();
  [[maybe_unused]] static const int registered = std::atexit([] {
    if (process_id() != owner) return;  // A forked child has no writer thread.
    wait_while_moving(
        std::chrono::seconds(2), [] { std::this_thread::sleep_for(std::chrono::milliseconds(1)); },
        [] { return outboxes_with_frames == 0; }, [] { return bytes_written.load(); });
  });
}

}  // namespace native_ipc::detail
