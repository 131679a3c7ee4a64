// What the headers from `electron-native-ipc generate` stand on. The manual is docs/generate.md.
#pragma once

#include <chrono>
#include <functional>
#include <type_traits>
#include <utility>

#include "native_ipc.hpp"
#include "typed/choices.hpp"
#include "typed/containers.hpp"

// C++ lets a handler end without its result, with only a warning. This holds for the rest of the including file.
#if defined(__GNUC__) || defined(__clang__)
#pragma GCC diagnostic error "-Wreturn-type"
#elif defined(_MSC_VER)
#pragma warning(error : 4715)
#endif

namespace native_ipc::typed {

/// Reaches the app for a generated `App`. What it invokes inside a call is cancelled with that call.
class Caller {
 public:
  Caller(Helper& helper, const native_ipc::Call* call) : helper_(&helper), call_(call) {}

  template <class Result, class Input>
  Result invoke(const char* name, const Input& input, Timeout timeout) const {
    const Value sent = to_value(input, {"input", name});
    const Value result = call_ ? call_->invoke(name, sent, timeout) : helper_->invoke(name, sent, timeout);
    // TypeScript lets a `void` handler return anything.
    if constexpr (!std::is_void_v<Result>) return from_value<Result>(result, {"result", name});
  }

  template <class Item, class Input>
  void stream(const char* name, const Input& input, const std::function<bool(Item)>& on_item) const {
    helper_->stream(name, to_value(input, {"input", name}), [&](const Value& item) {
      if (call_) call_->throw_if_cancelled();
      return on_item(from_value<Item>(item, {"item", name}));
    });
  }

  template <class Payload>
  bool send(const char* name, const Payload& payload) const {
    return helper_->send(name, to_value(payload, {"payload", name}));
  }

 private:
  Helper* helper_;
  const native_ipc::Call* call_;
};

/// A `native_ipc::Call` that reaches the app with types. Any thread may use it, until the handler returns.
template <class App>
class Call {
 public:
  Call(Helper& helper, const native_ipc::Call& call) : app(helper, &call), call_(call) {}

  bool cancelled() const noexcept { return call_.cancelled(); }
  void throw_if_cancelled() const { call_.throw_if_cancelled(); }
  bool sleep_for(std::chrono::milliseconds duration) const { return call_.sleep_for(duration); }

  const App app;

 private:
  const native_ipc::Call& call_;
};

template <class App, class Item>
class Stream : public Call<App> {
 public:
  Stream(Helper& helper, const native_ipc::Stream& stream, const char* name)
      : Call<App>(helper, stream), stream_(stream), name_(name) {}

  /// Sends an item, and blocks while the reader is behind. Returns false once the reader has gone.
  [[nodiscard]] bool yield(const Item& item) const { return stream_.yield(to_value(item, {"item", name_})); }

 private:
  const native_ipc::Stream& stream_;
  const char* name_;
};

/// Registers the methods of a generated `Handlers`.
template <class App, class Handlers>
class Server {
 public:
  Server(Helper& helper, Handlers& handlers) : helper_(helper), handlers_(handlers) {}

  template <class Method>
  void call(const char* name, Method method) const {
    helper_.on_invoked(name, [server = *this, name, method](const Value& input, native_ipc::Call& call) {
      Call<App> context(server.helper_, call);
      const auto run = [&] { return server.run(method, input, {"input", name}, context); };
      if constexpr (std::is_void_v<decltype(run())>) run();
      else return to_value(run(), {"result", name});
    });
  }

  template <class Item, class Method>
  void stream(const char* name, Method method) const {
    helper_.on_stream(name, [server = *this, name, method](const Value& input, native_ipc::Stream& stream) {
      Stream<App, Item> context(server.helper_, stream, name);
      server.run(method, input, {"input", name}, context);
    });
  }

  template <class Method>
  void event(const char* name, Method method) const {
    helper_.on_received(name, [server = *this, name, method](const Value& payload) {
      App app(server.helper_);
      server.run(method, payload, {"payload", name}, app);
    });
  }

 private:
  template <class Result, class Input, class Context>
  Result run(Result (Handlers::*method)(Input, Context&), const Value& input, const Path& path, Context& context) const {
    return (handlers_.*method)(from_value<Input>(input, path), context);
  }

  template <class Result, class Context>
  Result run(Result (Handlers::*method)(Context&), const Value& input, const Path& path, Context& context) const {
    from_value<Undefined>(input, path);
    return (handlers_.*method)(context);
  }

  Helper& helper_;
  Handlers& handlers_;
};

}  // namespace native_ipc::typed
