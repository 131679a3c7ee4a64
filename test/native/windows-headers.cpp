// A helper that uses the rest of Windows too. WINDOWS_FIRST puts <windows.h> ahead of the SDK.
#ifdef WINDOWS_FIRST
#include <windows.h>
#endif

#include <native_ipc/native_ipc.hpp>
// Only now, in the other order.
#include <windows.h>

using namespace native_ipc;

int main(int argc, char**) {
  if (argc > 1) {
    CoInitializeEx(nullptr, COINIT_APARTMENTTHREADED);
    ShellExecuteW(nullptr, L"open", L".", nullptr, nullptr, SW_SHOW);
  }
  Helper helper;
  helper.on_invoked("echo", [](const Value& input) { return input; });
  return helper.run();
}
