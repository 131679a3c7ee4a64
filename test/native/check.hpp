// What the parts of unit.cpp share.
#pragma once

#include <cstdio>
#include <native_ipc/native_ipc.hpp>
#include <string>
#include <string_view>

using namespace native_ipc;
using nlohmann::json;

inline int checks = 0;
inline int failures = 0;

inline void check(bool ok, const std::string& what) {
  ++checks;
  if (ok) return;
  ++failures;
  std::fprintf(stderr, "%s\n", detail::printable(what).c_str());
}

/// "CODE: message" of the Error that `work` throws. Any other exception ends the program.
template <class Work>
std::string failure_of(Work&& work) {
  try {
    work();
    return "no error";
  } catch (const Error& error) {
    return error.code() + ": " + error.what();
  }
}

inline void check_contains(const std::string& text, const char* part, const std::string& what) {
  check(text.find(part) != std::string::npos, what + ": expected \"" + part + "\" in \"" + text + '"');
}

#define CHECK(...) check((__VA_ARGS__), #__VA_ARGS__)
#define CHECK_FAILS(expression, part) check_contains(failure_of([&] { (void)(expression); }), part, #expression)

inline Value decoded(std::string_view bytes, const detail::Limits& limits = {}) {
  return detail::Codec::read(bytes, limits);
}

inline std::string encoded(const Value& value, const detail::Limits& limits = {}) {
  return detail::Codec::encode(value, limits).joined();
}

inline std::string from_hex(const std::string& hex) {
  std::string bytes;
  for (std::size_t at = 0; at < hex.size(); at += 2) {
    bytes += static_cast<char>(std::stoi(hex.substr(at, 2), nullptr, 16));
  }
  return bytes;
}

inline std::string bytes_of(const json& vector) { return vector.value("text", "") + from_hex(vector.value("hex", "")); }
