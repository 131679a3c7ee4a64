#pragma once

#include <cstdio>
#include <iostream>

#include "../detail/connection.hpp"
#include "../helper.hpp"

namespace native_ipc {

/// Makes each printed line leave at once, and keeps prints out of a stdio connection. Returns whether there is one.
NATIVE_IPC_INLINE bool detail::prepare_standard_streams() {
  static const bool is_stdio = [] {
    if (environment("NATIVE_IPC_ENDPOINT").empty()) return false;
    std::setvbuf(stdout, nullptr, prompt_buffering, BUFSIZ);
    std::setvbuf(stderr, nullptr, _IONBF, 0);
    // After sync_with_stdio(false), these have buffers of their own.
    const std::ios_base::Init streams;
    std::cout << std::unitbuf;
    std::wcout << std::unitbuf;
    std::clog << std::unitbuf;
    if (environment("NATIVE_IPC_TRANSPORT") != "stdio") return false;
    take_stdio();
    forget_variable("NATIVE_IPC_ENDPOINT");  // A child process that has the SDK in it must keep its own stdout.
    return true;
  }();
  return is_stdio;
}

NATIVE_IPC_INLINE Helper::Helper(Options options)
    : connection_(std::make_unique<detail::Connection>(std::move(options), detail::prepare_standard_streams())) {}

NATIVE_IPC_INLINE Helper::~Helper() = default;

NATIVE_IPC_INLINE void Helper::add_call(const std::string& name, std::function<Value(const Value&, Stream&)> handler) {
  connection_->handlers().add(name, detail::Kind::call, std::move(handler));
}

NATIVE_IPC_INLINE void Helper::on_stream(const std::string& name, std::function<void(const Value&, Stream&)> handler) {
  auto serve = [handler = std::move(handler)](const Value& input, Stream& stream) {
    handler(input, stream);
    return Value();
  };
  connection_->handlers().add(name, detail::Kind::stream, std::move(serve));
}

NATIVE_IPC_INLINE void Helper::on_received(const std::string& name, std::function<void(const Value&)> handler) {
  connection_->handlers().add(name, std::move(handler));
}

NATIVE_IPC_INLINE bool Helper::send(std::string_view name, const Value& payload) {
  return connection_->outgoing().send(name, payload);
}

NATIVE_IPC_INLINE Value Helper::invoke(std::string_view name, const Value& input, Timeout timeout) {
  return connection_->outgoing().call(name, input, timeout, nullptr, nullptr);
}

NATIVE_IPC_INLINE void Helper::stream(std::string_view name, const Value& input,
                                      const std::function<bool(const Value&)>& on_item) {
  connection_->outgoing().call(name, input, {}, nullptr, &on_item);
}

NATIVE_IPC_INLINE int Helper::run() { return connection_->run(); }

NATIVE_IPC_INLINE void Helper::close() { connection_->close(); }

}  // namespace native_ipc
