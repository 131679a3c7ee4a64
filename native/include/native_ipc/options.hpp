#pragma once

#include <chrono>
#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "error.hpp"

namespace native_ipc {

/// Applied to every body. Neither function runs twice at once, but one may run while the other does.
struct Encryption {
  std::function<std::string(std::string_view plain)> encrypt;
  /// Throws to reject a body.
  std::function<std::string(std::string_view encrypted)> decrypt;
  /// Called when a body is rejected. It reaches no handler, and the connection ends.
  std::function<void()> on_compromised;
};

struct Options {
  /// A pipe's name or `host:port`. When empty, this and the next two come from the app, through the environment.
  std::string endpoint;
  /// `pipe`, `tcp` or `stdio`.
  std::string transport = "pipe";
  std::string token;

  Encryption encryption;
  /// Gets the failures that have no caller, such as an event handler's. The default prints them to stderr.
  /// It may run on the thread that reads, so it must not wait for the app.
  std::function<void(const Error&)> on_error;

  /// Handlers that may run at once. More wait their turn. One that is waiting for the app does not count, unless this
  /// is 1, with which handlers never overlap.
  std::size_t max_threads = 256;
  /// Input that may wait for its handler. Past it, reading pauses. If the handlers are stuck too, input gets `BUSY`.
  std::size_t max_queued_bytes = 256u << 20;
  /// Output that may wait for the app to read it. Past it, senders block.
  std::size_t max_unsent_bytes = 8u << 20;
  /// How long `run` keeps trying to reach the app.
  std::chrono::milliseconds connect_timeout{5000};
  /// How long a handler gets to return once the connection has ended.
  std::chrono::milliseconds exit_timeout{2000};

  /// A call waits for the events sent before it. Without this, it overtakes an event handler that has run for 100 ms.
  bool strict_order = false;
  /// A pipe's full path, in place of `endpoint`.
  std::string path = {};
};

/// How long `invoke` waits for the app. Zero waits for ever. Without one, the endpoint's `timeoutMs` applies.
using Timeout = std::optional<std::chrono::milliseconds>;

}  // namespace native_ipc
