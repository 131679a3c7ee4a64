#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "call.hpp"
#include "options.hpp"
#include "value.hpp"

namespace native_ipc {

namespace detail {
class Connection;

NATIVE_IPC_INLINE bool prepare_standard_streams();
/// Before `main`, so that it comes before anything that the helper prints.
inline const bool started_on_stdio = prepare_standard_streams();

template <class Handler, class Signature>
using IfNot = std::enable_if_t<!std::is_convertible_v<Handler, std::function<Signature>>, int>;
template <class>
inline constexpr bool never = false;
}  // namespace detail

/// Register handlers, then `run`. Everything else is safe from any thread.
class Helper {
 public:
  NATIVE_IPC_INLINE explicit Helper(Options options = {});
  NATIVE_IPC_INLINE ~Helper();

  /// Serves a call. The handler takes `(const Value&, Call&)`, `(const Value&)` or nothing, and returns anything that
  /// converts to a Value, or nothing. Several may run at once, on different threads.
  template <class Handler>
  void on_invoked(const std::string& name, Handler handler) {
    if constexpr (can_apply<const Handler&>()) {
      add_call(name, [handler = std::move(handler)](const Value& input, Stream& call) -> Value {
        using Result = decltype(apply(handler, input, call));
        if constexpr (std::is_void_v<Result>) {
          apply(handler, input, call);
          return {};
        } else if constexpr (std::is_constructible_v<Value, Result>) {
          return Value(apply(handler, input, call));
        } else {
          static_assert(detail::never<Handler>, "native_ipc: an on_invoked handler must return nothing, a Value, or "
                                                "what converts to nlohmann::json. Give your type a to_json");
          return {};
        }
      });
    } else if constexpr (can_apply<Handler&>()) {
      static_assert(detail::never<Handler>, "native_ipc: an on_invoked handler may run on several threads at once, so "
                                            "it cannot be mutable. Capture its state by reference, and guard it");
    } else {
      static_assert(detail::never<Handler>,
                    "native_ipc: an on_invoked handler must take (const Value&, Call&), (const Value&) or nothing. "
                    "Read the input with get<T>(), and serve a stream with on_stream");
    }
  }

  /// Serves a stream.
  NATIVE_IPC_INLINE void on_stream(const std::string& name, std::function<void(const Value&, Stream&)> handler);

  /// Listens to an event. Events run one at a time, in the order sent.
  NATIVE_IPC_INLINE void on_received(const std::string& name, std::function<void(const Value&)> handler);

  /// Sends an event. Returns false if the connection has ended.
  NATIVE_IPC_INLINE bool send(std::string_view name, const Value& payload = {});

  /// Calls the app and blocks for its result. Throws its Error.
  NATIVE_IPC_INLINE Value invoke(std::string_view name, const Value& input = {}, Timeout timeout = {});

  /// Reads one of the app's streams to its end, or until `on_item` returns false.
  NATIVE_IPC_INLINE void stream(std::string_view name, const Value& input,
                                const std::function<bool(const Value&)>& on_item);

  /// Connects, and serves until the connection ends. Returns the exit code for `main`: 0 unless something went wrong.
  NATIVE_IPC_INLINE int run();

  /// Cancels the running calls and makes `run` return, once the app has read all that was sent.
  NATIVE_IPC_INLINE void close();

  // These three only put a function of the wrong shape into words.
  template <class Handler, detail::IfNot<Handler, void(const Value&, Stream&)> = 0>
  void on_stream(const std::string&, Handler&&) {
    static_assert(detail::never<Handler>, "native_ipc: an on_stream handler must take (const Value&, Stream&)");
  }

  template <class Handler, detail::IfNot<Handler, void(const Value&)> = 0>
  void on_received(const std::string&, Handler&&) {
    static_assert(detail::never<Handler>,
                  "native_ipc: an on_received handler must take (const Value&). Read the payload with get<T>()");
  }

  template <class OnItem, detail::IfNot<OnItem, bool(const Value&)> = 0>
  void stream(std::string_view, const Value&, OnItem&&) {
    static_assert(detail::never<OnItem>,
                  "native_ipc: stream's on_item must take (const Value&), and return true to go on or false to stop");
  }

 private:
  template <class Handler>
  static constexpr bool can_apply() {
    return std::disjunction_v<std::is_invocable<Handler, const Value&, Call&>, std::is_invocable<Handler, const Value&>,
                              std::is_invocable<Handler>>;
  }

  template <class Handler>
  static decltype(auto) apply(const Handler& handler, [[maybe_unused]] const Value& input,
                              [[maybe_unused]] Call& call) {
    if constexpr (std::is_invocable_v<const Handler&, const Value&, Call&>) return handler(input, call);
    else if constexpr (std::is_invocable_v<const Handler&, const Value&>) return handler(input);
    else return handler();
  }

  NATIVE_IPC_INLINE void add_call(const std::string& name, std::function<Value(const Value&, Stream&)> handler);

  const std::unique_ptr<detail::Connection> connection_;
};

}  // namespace native_ipc

#ifndef NATIVE_IPC_COMPILED
#include "impl/helper.hpp"
#endif
