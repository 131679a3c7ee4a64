// Prints whether Windows would hide this program's first window.
#include <windows.h>

#include <cstdio>

int main() {
  STARTUPINFOW startup;
  GetStartupInfoW(&startup);
  const bool isHidden = (startup.dwFlags & STARTF_USESHOWWINDOW) != 0 && startup.wShowWindow == SW_HIDE;
  std::puts(isHidden ? "hidden" : "shown");
}
