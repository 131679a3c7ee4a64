// JavaScript types that JSON lacks. Each function gives a part to send, on its own or anywhere inside a json.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <nlohmann/json.hpp>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "detail/annotation.hpp"
#include "error.hpp"

namespace native_ipc {

/// Any type that docs/protocol.md lists, from its JSON form: `annotated("set", json::array({1, 2}))`.
inline nlohmann::json annotated(const nlohmann::json& type, nlohmann::json part) {
  return detail::make_annotated(type.dump(), std::move(part));
}

/// A `BigInt`, however small. Integers past 2^53 arrive as one without this.
template <class Integer, std::enable_if_t<std::is_integral_v<Integer>, int> = 0>
nlohmann::json bigint(Integer value) {
  return annotated("bigint", std::to_string(value));
}

/// A `Date`, to the millisecond.
template <class Duration>
nlohmann::json date(std::chrono::time_point<std::chrono::system_clock, Duration> time) {
  using Days = std::chrono::duration<std::int64_t, std::ratio<86400>>;
  const auto since_1970 = std::chrono::floor<std::chrono::milliseconds>(time.time_since_epoch());
  const Days days = std::chrono::floor<Days>(since_1970);
  if (std::chrono::abs(days) >= Days(100'000'000)) throw Error("INVALID_PAYLOAD", "The time is out of a Date's range");
  const int ms = static_cast<int>((since_1970 - days).count());

  // gmtime fails before 1970 on Windows, so count: the calendar repeats every 400 years, which are 146,097 days.
  int day = static_cast<int>(days.count());
  const int cycles = (day < 0 ? day - 146096 : day) / 146097;
  day -= cycles * 146097;
  int year = 1970 + cycles * 400;
  const auto leap_day = [&] { return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0) ? 1 : 0; };
  for (; day >= 365 + leap_day(); ++year) day -= 365 + leap_day();
  const int lengths[] = {31, 28 + leap_day(), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
  int month = 0;
  while (day >= lengths[month]) day -= lengths[month++];

  char text[96];
  const int used = std::snprintf(text, 16, year >= 0 && year <= 9999 ? "%04d" : "%+07d", year);
  std::snprintf(text + used, 80, "-%02d-%02dT%02d:%02d:%02d.%03dZ", month + 1, day + 1, ms / 3600000, ms / 60000 % 60,
                ms / 1000 % 60, ms % 1000);
  return annotated("Date", text);
}

/// A copy of `size` bytes, as a typed array, an `ArrayBuffer` or a `DataView`. `json::binary` is a `Uint8Array` too.
inline nlohmann::json binary(const void* data, std::size_t size, std::string_view type = "Uint8Array") {
  return detail::make_binary(data, size, detail::binary_type(type));
}

/// Like `binary`, but the bytes are written from where they are. `send`, `yield` and `invoke` return once they are done
/// with them. A result is written after its handler has returned: see `Call::keep`.
inline nlohmann::json binary_view(const void* data, std::size_t size, std::string_view type = "Uint8Array") {
  return detail::make_view({{static_cast<const char*>(data), size}, &detail::binary_type(type)});
}

}  // namespace native_ipc
