// What the calls in both directions share: the way out, the limits, and the lock that they wait under.
#pragma once

#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "codec.hpp"
#include "outbox.hpp"
#include "scheduler.hpp"

namespace native_ipc::detail {

inline constexpr std::size_t window_items = 64;
inline constexpr std::size_t window_bytes = 1u << 20;

inline Error too_large(const std::string& what, std::size_t size, const Limits& limits) {
  return Error("TOO_LARGE", what + " takes " + std::to_string(size) + " bytes, and the endpoint's maxMessageBytes is " +
                                std::to_string(limits.max_message_bytes));
}

/// Encodes a value to go under `name`, and checks both.
inline Encoded encode(std::string_view name, const Value& value, const Limits& limits) {
  if (name.size() > 0xffff || !is_utf8(name)) throw invalid_payload("A name must be UTF-8, of at most 65,535 bytes");
  Encoded encoded = Codec::encode(value, limits);
  const std::size_t size = header_size + name.size() + encoded.size();
  if (size > limits.max_message_bytes) throw too_large(name.empty() ? "The value" : std::string(name), size, limits);
  return encoded;
}

inline void print(const std::string& line) noexcept {
  std::fprintf(stderr, "native_ipc: %s\n", line.c_str());
  std::fflush(stderr);
}

struct SharedState {
  SharedState(Options settings, std::function<bool()> read)
      : options(std::move(settings)), outbox(socket, options), scheduler(options, outbox, std::move(read)) {}

  /// Waits for `ready()`, until the deadline if there is one. First it sends what the app may be waiting for, and
  /// passes on this thread's other work.
  template <class Ready>
  bool wait(Lock& lock, std::condition_variable& changed, Deadline deadline, WaitingFor what, Ready ready) {
    if (ready()) return true;
    lock.unlock();
    const Scheduler::Wait waiting(scheduler, what);
    outbox.flush_soon();
    lock.lock();
    if (deadline) return changed.wait_until(lock, *deadline, ready);
    changed.wait(lock, ready);
    return true;
  }

  void report(const Error& error) const noexcept {
    try {
      if (options.on_error) return options.on_error(error);
    } catch (...) {
      // Printing is all that is left.
    }
    print(error.code() + ": " + error.what());
  }

  const Options options;
  Socket socket;
  Outbox outbox;
  Scheduler scheduler;

  std::mutex mutex;  // guards what follows, and both tables of calls
  std::condition_variable state_changed;
  Limits limits;  // constant once welcomed
  bool welcomed = false;
  std::optional<Error> ended;
};

}  // namespace native_ipc::detail
