#pragma once

#include "../call.hpp"
#include "../detail/incoming.hpp"
#include "../detail/outgoing.hpp"

namespace native_ipc {

NATIVE_IPC_INLINE bool Call::cancelled() const noexcept { return call_.cancelled; }

NATIVE_IPC_INLINE void Call::throw_if_cancelled() const {
  if (cancelled()) throw Error("ABORTED", "The call was cancelled");
}

NATIVE_IPC_INLINE bool Call::sleep_for(std::chrono::milliseconds duration) const {
  detail::Lock lock(shared_.mutex);
  return !shared_.wait(lock, call_.changed, detail::deadline_after(duration), detail::WaitingFor::time,
                       [this] { return cancelled(); });
}

NATIVE_IPC_INLINE Value Call::invoke(std::string_view name, const Value& input, Timeout timeout) const {
  return outgoing_.call(name, input, timeout, &call_, nullptr);
}

NATIVE_IPC_INLINE void Call::keep(std::shared_ptr<const void> owner) {
  const detail::Lock lock(shared_.mutex);
  kept_.push_back(std::move(owner));
}

NATIVE_IPC_INLINE bool Stream::yield(const Value& item) const { return incoming_.yield(call_, item); }

}  // namespace native_ipc
