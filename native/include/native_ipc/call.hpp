#pragma once

#include <chrono>
#include <memory>
#include <string_view>
#include <vector>

#include "options.hpp"
#include "value.hpp"

namespace native_ipc {

namespace detail {
class Handlers;
class Incoming;
class Outgoing;
struct IncomingCall;
struct SharedState;
}  // namespace detail

/// The call that a handler is serving. Any thread may use it, until the handler returns.
class Call {
 public:
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;

  /// The stop flag: the caller has stopped waiting, or the connection has ended.
  NATIVE_IPC_INLINE bool cancelled() const noexcept;

  NATIVE_IPC_INLINE void throw_if_cancelled() const;

  /// Sleeps, but wakes for a cancel. Returns false if there was one.
  NATIVE_IPC_INLINE bool sleep_for(std::chrono::milliseconds duration) const;

  /// Like `Helper::invoke`, but it is cancelled with this call.
  NATIVE_IPC_INLINE Value invoke(std::string_view name, const Value& input = {}, Timeout timeout = {}) const;

  /// Holds `owner` until the answer has been written, for a `binary_view` in the result.
  NATIVE_IPC_INLINE void keep(std::shared_ptr<const void> owner);

 private:
  friend class Stream;
  friend class detail::Handlers;

  Call(detail::SharedState& shared, detail::Incoming& incoming, detail::Outgoing& outgoing, detail::IncomingCall& call)
      : shared_(shared), incoming_(incoming), outgoing_(outgoing), call_(call) {}

  detail::SharedState& shared_;
  detail::Incoming& incoming_;
  detail::Outgoing& outgoing_;
  detail::IncomingCall& call_;
  std::vector<std::shared_ptr<const void>> kept_;
};

/// The stream that a handler is serving. Returning ends it, and throwing fails it.
class Stream : public Call {
 public:
  /// Sends an item, and blocks while the reader is behind. Returns false once the reader has gone.
  [[nodiscard]] NATIVE_IPC_INLINE bool yield(const Value& item) const;

 private:
  friend class detail::Handlers;

  using Call::Call;
};

}  // namespace native_ipc

#ifndef NATIVE_IPC_COMPILED
#include "impl/call.hpp"
#endif
