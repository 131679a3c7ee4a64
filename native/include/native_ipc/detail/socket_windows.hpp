#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

#include "../error.hpp"
#include "windows.hpp"

namespace native_ipc::detail {

/// A pipe or a socket is overlapped: on a plain handle, a pending read would block every write. stdio has two handles,
/// on which the same calls simply block.
class Socket {
 public:
  Socket() {
    WSADATA data;
    ::WSAStartup(MAKEWORD(2, 2), &data);
  }
  Socket(const Socket&) = delete;
  Socket& operator=(const Socket&) = delete;
  ~Socket() {
    close();
    for (const HANDLE event : {read_done_, write_done_}) ::CloseHandle(event);
    ::WSACleanup();
  }

  /// Each of these returns why it failed, or nothing.
  std::string connect_pipe(const std::string& name, std::string path = {}) {
    if (path.empty()) path = "\\\\.\\pipe\\" + name;
    // SECURITY_IDENTIFICATION keeps whoever owns the pipe from acting as this user.
    const HANDLE pipe = ::CreateFileW(to_utf16(path).c_str(), GENERIC_READ | GENERIC_WRITE, 0, nullptr, OPEN_EXISTING,
                                      FILE_FLAG_OVERLAPPED | SECURITY_SQOS_PRESENT | SECURITY_IDENTIFICATION, nullptr);
    if (pipe == INVALID_HANDLE_VALUE) return last_error();
    in_ = out_ = pipe;
    return {};
  }

  std::string connect_tcp(const std::string& host, const std::string& port) {
    Address hints{};
    hints.type = SOCK_STREAM;
    Address* addresses = nullptr;
    std::string failure = "the host or the port is unknown";
    if (winsock_function<GetAddresses>("getaddrinfo")(host.c_str(), port.c_str(), &hints, &addresses)) return failure;
    for (const Address* address = addresses; address && !failure.empty(); address = address->next) {
      failure = open(*address);
    }
    winsock_function<FreeAddresses>("freeaddrinfo")(addresses);
    return failure;
  }

  std::string connect_stdio() {
    const auto [in, out] = std::exchange(take_stdio(), {});
    if (!in || !out) throw Error("INVALID_ENDPOINT", "stdio is closed, or an earlier Helper has used it");
    in_ = in;
    out_ = out;
    return {};
  }

  /// Returns 0 at the end.
  std::size_t read(char* buffer, std::size_t size) {
    for (;;) {
      DWORD count = 0;
      const auto start = [&](OVERLAPPED* state) { return ::ReadFile(in_, buffer, limited(size), nullptr, state); };
      if (!transfer(in_, read_done_, count, start)) return 0;
      if (count > 0 || ::GetFileType(in_) != FILE_TYPE_PIPE || is_tcp_) return count;  // Else it was an empty write.
    }
  }

  bool write(std::string_view bytes) {
    for (DWORD count = 0; !bytes.empty(); bytes.remove_prefix(count)) {
      const DWORD size = limited(bytes.size());
      const auto start = [&](OVERLAPPED* state) { return ::WriteFile(out_, bytes.data(), size, nullptr, state); };
      if (!transfer(out_, write_done_, count, start)) return false;
    }
    return true;
  }

  /// Whether the app learns of `end_writing`, and so will end its own direction.
  bool can_half_close() const { return is_tcp_; }

  /// A pipe has no end in one direction, so this waits until the app has read all that is in it.
  void end_writing() {
    constexpr int sending = 1;
    if (is_tcp_) ::shutdown(reinterpret_cast<SOCKET>(out_), sending);
    else unless_stopped([this] { return ::FlushFileBuffers(out_) != 0; });
  }

  // Again and again, since an operation may be just about to start.
  void shut_down() {
    for (stopped_ = true; operations_ > 0; ::Sleep(1)) {
      for (const HANDLE handle : {in_, out_}) ::CancelIoEx(handle, nullptr);
    }
  }

  /// Only once no thread reads or writes.
  void close() {
    if (out_ != in_) ::CloseHandle(out_);
    if (in_ && is_tcp_) ::closesocket(reinterpret_cast<SOCKET>(in_));
    else if (in_) ::CloseHandle(in_);
    in_ = out_ = nullptr;
  }

 private:
  static HANDLE new_event() { return ::CreateEventW(nullptr, TRUE, FALSE, nullptr); }
  static std::string last_error() { return std::system_category().message(static_cast<int>(::GetLastError())); }
  static DWORD limited(std::size_t size) { return static_cast<DWORD>((std::min)(size, std::size_t{1} << 20)); }

  std::string open(const Address& address) {
    const SOCKET socket = ::socket(address.family, SOCK_STREAM, IPPROTO_TCP);
    if (socket == INVALID_SOCKET) return last_error();
    ::SetHandleInformation(reinterpret_cast<HANDLE>(socket), HANDLE_FLAG_INHERIT, 0);
    if (::connect(socket, address.address, static_cast<int>(address.size)) != 0) {
      std::string failure = last_error();
      ::closesocket(socket);
      return failure;
    }
    const BOOL on = TRUE;
    ::setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, reinterpret_cast<const char*>(&on), sizeof on);
    in_ = out_ = reinterpret_cast<HANDLE>(socket);
    is_tcp_ = true;
    return {};
  }

  template <class Operation>
  bool unless_stopped(Operation&& operation) {
    ++operations_;
    const bool succeeded = !stopped_ && operation();
    --operations_;
    return succeeded;
  }

  template <class Start>
  bool transfer(HANDLE handle, HANDLE done, DWORD& count, Start&& start) {
    return unless_stopped([&] {
      OVERLAPPED state{};
      state.hEvent = done;
      if (!start(&state) && ::GetLastError() != ERROR_IO_PENDING) return false;
      return ::GetOverlappedResult(handle, &state, &count, TRUE) != 0;
    });
  }

  HANDLE in_ = nullptr;
  HANDLE out_ = nullptr;
  bool is_tcp_ = false;
  HANDLE read_done_ = new_event();
  HANDLE write_done_ = new_event();
  std::atomic<int> operations_{0};
  std::atomic<bool> stopped_{false};
};

}  // namespace native_ipc::detail
