// The system's headers, whichever of them the helper has included already, and the process's own resources.
#pragma once

#ifndef NOMINMAX
#define NOMINMAX
#endif
// <windows.h> brings Winsock 1, which Winsock 2 cannot follow. So the SDK uses only what both declare.
#ifndef SOCK_STREAM
#include <winsock2.h>
#include <ws2tcpip.h>
#endif

#include <windows.h>

#include <fcntl.h>
#include <io.h>

#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <utility>

#ifdef _MSC_VER
#pragma comment(lib, "ws2_32")
#endif

namespace native_ipc::detail {

inline constexpr int prompt_buffering = _IONBF;  // Windows takes _IOLBF for full buffering.

inline std::wstring to_utf16(const std::string& text) {
  std::wstring wide(text.size(), L'\0');
  const int size = static_cast<int>(text.size());
  wide.resize(static_cast<std::size_t>(::MultiByteToWideChar(CP_UTF8, 0, text.data(), size, wide.data(), size)));
  return wide;
}

// getenv would give the ANSI code page, which cannot spell every name.
inline std::string environment(const char* name) {
  std::wstring wide(32768, L'\0');
  const auto length = static_cast<int>(::GetEnvironmentVariableW(to_utf16(name).c_str(), wide.data(), 32768));
  std::string text(static_cast<std::size_t>(length) * 3, '\0');
  const int size = ::WideCharToMultiByte(CP_UTF8, 0, wide.data(), length, text.data(), length * 3, nullptr, nullptr);
  text.resize(static_cast<std::size_t>(size));
  return text;
}

inline DWORD process_id() { return ::GetCurrentProcessId(); }

inline void forget_variable(const char* name) { ::_putenv((std::string(name) + '=').c_str()); }

/// Private copies of stdin and stdout. From the first call on, the process reads nothing and prints to stderr. They are
/// handles, so the C library's text mode never sees their bytes.
inline std::pair<HANDLE, HANDLE>& take_stdio() {
  static std::pair<HANDLE, HANDLE> taken = [] {
    const auto copy_of = [](DWORD which) {
      const HANDLE self = ::GetCurrentProcess();
      HANDLE copy = nullptr;
      ::DuplicateHandle(self, ::GetStdHandle(which), self, &copy, 0, FALSE, DUPLICATE_SAME_ACCESS);
      return copy;
    };
    const std::pair<HANDLE, HANDLE> copies{copy_of(STD_INPUT_HANDLE), copy_of(STD_OUTPUT_HANDLE)};
    const HANDLE null = ::CreateFileW(L"NUL", GENERIC_READ, FILE_SHARE_READ, nullptr, OPEN_EXISTING, 0, nullptr);
    if (const int fd = ::_open_osfhandle(reinterpret_cast<std::intptr_t>(null), _O_RDONLY); fd > 0) {
      ::_dup2(fd, 0);
      ::_close(fd);
    }
    ::_dup2(2, 1);
    // The C library does this itself only in a console program.
    ::SetStdHandle(STD_INPUT_HANDLE, reinterpret_cast<HANDLE>(::_get_osfhandle(0)));
    ::SetStdHandle(STD_OUTPUT_HANDLE, reinterpret_cast<HANDLE>(::_get_osfhandle(1)));
    return copies;
  }();
  return taken;
}

/// `addrinfo` and its functions, which Winsock 1 does not declare.
struct Address {
  int flags, family, type, protocol;
  std::size_t size;
  char* name;
  sockaddr* address;
  Address* next;
};
using GetAddresses = int WINAPI(const char* host, const char* port, const Address* hints, Address** found);
using FreeAddresses = void WINAPI(Address*);

template <class Function>
Function* winsock_function(const char* name) {
  const FARPROC found = ::GetProcAddress(::GetModuleHandleW(L"ws2_32"), name);
  return reinterpret_cast<Function*>(reinterpret_cast<void (*)()>(found));
}

}  // namespace native_ipc::detail
