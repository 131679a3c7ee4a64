// A byte stream to the app. One thread may read while another writes, and `shut_down` unblocks both.
#pragma once

#ifdef _WIN32
#include "socket_windows.hpp"
#else
#include "socket_posix.hpp"
#endif

#include <algorithm>
#include <chrono>
#include <string>
#include <thread>

#include "../options.hpp"

namespace native_ipc::detail {

/// Makes one attempt. Returns why it failed, or nothing.
inline std::string try_connect(Socket& socket, const Options& options) {
  const std::string& endpoint = options.endpoint;
  if (options.transport == "stdio") return socket.connect_stdio();
  if (options.transport == "pipe") return socket.connect_pipe(endpoint, options.path);
  if (options.transport != "tcp") {
    throw Error("UNSUPPORTED", "The C++ SDK connects by pipe, tcp or stdio, not by " + options.transport);
  }

  const std::size_t colon = endpoint.rfind(':');
  if (colon == std::string::npos) throw Error("INVALID_ENDPOINT", "A TCP endpoint is host:port, not " + endpoint);
  std::string host = endpoint.substr(0, colon);
  if (host.size() > 2 && host.front() == '[' && host.back() == ']') host = host.substr(1, host.size() - 2);

  return socket.connect_tcp(host.empty() ? "127.0.0.1" : host, endpoint.substr(colon + 1));
}

/// Keeps trying until `connect_timeout` has passed. Returns false if `give_up()` says so first.
template <class GiveUp>
bool connect_to_app(Socket& socket, const Options& options, GiveUp&& give_up) {
  if (options.endpoint.empty() && options.path.empty()) {
    throw Error("INVALID_ENDPOINT", "NATIVE_IPC_ENDPOINT is not set. Let the app spawn this helper, or set endpoint");
  }
  const auto deadline = std::chrono::steady_clock::now() + options.connect_timeout;
  for (int delay = 2; !give_up(); delay = (std::min)(delay * 2, 100)) {
    const std::string failure = try_connect(socket, options);
    if (failure.empty()) return true;
    if (std::chrono::steady_clock::now() >= deadline) {
      const std::string& place = options.path.empty() ? options.endpoint : options.path;
      throw Error("TIMEOUT", "Cannot connect to " + place + ": " + failure);
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(delay));
  }
  return false;
}

}  // namespace native_ipc::detail
