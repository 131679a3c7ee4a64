#pragma once

#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <cstddef>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

#include "../error.hpp"

namespace native_ipc::detail {

inline constexpr int prompt_buffering = _IOLBF;

inline std::string environment(const char* name) {
  const char* value = std::getenv(name);
  return value ? value : "";
}

inline pid_t process_id() { return ::getpid(); }

inline void forget_variable(const char* name) { ::unsetenv(name); }

/// Private copies of stdin and stdout. From the first call on, the process reads nothing and prints to stderr.
inline std::pair<int, int>& take_stdio() {
  static std::pair<int, int> taken = [] {
    const std::pair<int, int> copies{::fcntl(0, F_DUPFD_CLOEXEC, 3), ::fcntl(1, F_DUPFD_CLOEXEC, 3)};
    const int null = ::open("/dev/null", O_RDWR);
    ::dup2(null, 0);
    ::dup2(2, 1);
    if (null > 2) ::close(null);
    return copies;
  }();
  return taken;
}

class Socket {
 public:
  Socket() { survive_sigpipe(); }
  Socket(const Socket&) = delete;
  Socket& operator=(const Socket&) = delete;
  ~Socket() { close(); }

  /// Each of these returns why it failed, or nothing.
  std::string connect_pipe(const std::string& name, std::string path = {}) {
    if (path.empty()) path = "/tmp/" + name;
    sockaddr_un address{};
    address.sun_family = AF_UNIX;
    if (path.size() >= sizeof address.sun_path) throw Error("INVALID_ENDPOINT", path + " is too long for a socket");
    path.copy(address.sun_path, path.size());
    return open(reinterpret_cast<const sockaddr*>(&address), sizeof address);
  }

  std::string connect_tcp(const std::string& host, const std::string& port) {
    addrinfo hints{};
    hints.ai_socktype = SOCK_STREAM;
    addrinfo* addresses = nullptr;
    std::string failure = "the host or the port is unknown";
    if (::getaddrinfo(host.c_str(), port.c_str(), &hints, &addresses) != 0) return failure;
    for (const addrinfo* address = addresses; address && !failure.empty(); address = address->ai_next) {
      failure = open(address->ai_addr, address->ai_addrlen);
    }
    ::freeaddrinfo(addresses);
    return failure;
  }

  std::string connect_stdio() {
    const auto [in, out] = std::exchange(take_stdio(), {-1, -1});
    if (in < 0 || out < 0) throw Error("INVALID_ENDPOINT", "stdio is closed, or an earlier Helper has used it");
    adopt(in, out, false);
    return {};
  }

  /// Returns 0 at the end.
  std::size_t read(char* buffer, std::size_t size) {
    while (wait_until(in_, POLLIN)) {
      const ssize_t count = ::read(in_, buffer, size);
      if (count >= 0) return static_cast<std::size_t>(count);
      if (errno != EINTR && errno != EAGAIN) break;
    }
    return 0;
  }

  bool write(std::string_view bytes) {
#ifdef MSG_NOSIGNAL
    constexpr int flags = MSG_NOSIGNAL;
#else
    constexpr int flags = 0;
#endif
    while (!bytes.empty()) {
      const ssize_t count =
          is_socket_ ? ::send(out_, bytes.data(), bytes.size(), flags) : ::write(out_, bytes.data(), bytes.size());
      if (count >= 0) bytes.remove_prefix(static_cast<std::size_t>(count));
      else if (errno != EINTR && (errno != EAGAIN || !wait_until(out_, POLLOUT))) return false;
    }
    return true;
  }

  /// Whether the app learns of `end_writing`, and so will end its own direction.
  bool can_half_close() const { return is_socket_; }

  void end_writing() {
    if (is_socket_) ::shutdown(out_, SHUT_WR);
  }

  void shut_down() {
    if (stop_[1] >= 0) ::shutdown(stop_[1], SHUT_WR);  // Unlike closing, it works if a forked child has a copy.
  }

  /// Only once no thread reads or writes.
  void close() {
    if (out_ == in_) out_ = -1;
    for (int* fd : {&in_, &out_, &stop_[0], &stop_[1]}) {
      if (*fd >= 0) ::close(std::exchange(*fd, -1));
    }
  }

 private:
  // stdout and stderr are pipes to the app too. Child processes would inherit SIG_IGN, but not a handler.
  static void survive_sigpipe() {
    struct sigaction action {};
    if (::sigaction(SIGPIPE, nullptr, &action) != 0 || action.sa_handler != SIG_DFL) return;
    action.sa_handler = [](int) {};
    action.sa_flags = SA_RESTART;
    ::sigaction(SIGPIPE, &action, nullptr);
  }

  std::string open(const sockaddr* address, socklen_t size) {
    const int fd = ::socket(address->sa_family, SOCK_STREAM, 0);
    if (fd >= 0 && ::fcntl(fd, F_SETFD, FD_CLOEXEC) == 0 && ::connect(fd, address, size) == 0) {
      adopt(fd, fd, address->sa_family != AF_UNIX);
      return {};
    }
    const int error = errno;
    if (fd >= 0) ::close(fd);
    return std::generic_category().message(error);
  }

  void adopt(int in, int out, bool is_tcp) {
    in_ = in;
    out_ = out;
    struct stat status {};
    is_socket_ = ::fstat(out, &status) == 0 && S_ISSOCK(status.st_mode);
    // A local socket on macOS defaults to 8 KiB, which cuts a large frame into a great many writes.
    const int value = is_tcp ? 1 : 1 << 20;
    ::setsockopt(out, is_tcp ? int{IPPROTO_TCP} : SOL_SOCKET, is_tcp ? TCP_NODELAY : SO_SNDBUF, &value, sizeof value);
    if (!::isatty(out)) ::fcntl(out, F_SETFL, ::fcntl(out, F_GETFL) | O_NONBLOCK);
    if (::socketpair(AF_UNIX, SOCK_STREAM, 0, stop_) != 0) throw std::system_error(errno, std::generic_category());
    for (const int fd : stop_) ::fcntl(fd, F_SETFD, FD_CLOEXEC);
  }

  /// Returns false after `shut_down`.
  bool wait_until(int fd, short event) {
    pollfd watched[] = {{fd, event, 0}, {stop_[0], POLLIN, 0}};
    while (::poll(watched, 2, -1) < 0 && errno == EINTR) continue;
    return watched[1].revents == 0;
  }

  int in_ = -1;
  int out_ = -1;
  int stop_[2] = {-1, -1};
  bool is_socket_ = false;
};

}  // namespace native_ipc::detail
