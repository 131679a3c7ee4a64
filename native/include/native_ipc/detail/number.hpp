// Reading one number exactly. nlohmann's own get<T>() is a static_cast, which rounds and wraps in silence.
#pragma once

#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>
#include <type_traits>

#include "annotation.hpp"
#include "limits.hpp"

namespace native_ipc::detail {

/// Whether this is a number past 2^53, where integers and doubles stop being interchangeable.
inline bool is_large_number(const Json& part) {
  return part.is_number() && std::fabs(part.get<double>()) > static_cast<double>(max_safe_integer);
}

/// The number as a `T`, unless that would change an integer, invent one, or overflow. A fraction may be rounded.
template <class T>
std::optional<T> exact_number(const Json& number) {
  using Range = std::numeric_limits<T>;
  const double real = number.get<double>();
  if constexpr (std::is_floating_point_v<T>) {
    if (std::isfinite(real) && std::fabs(real) > (Range::max)()) return std::nullopt;
    const T value = static_cast<T>(real);
    if (!number.is_number_float() && (is_large_number(number) || value != real)) return std::nullopt;
    return value;
  } else {
    if (number.is_number_float() && (is_large_number(number) || real != std::trunc(real))) return std::nullopt;
    if (real < 0) {
      const auto value = number.get<std::int64_t>();
      if (value >= static_cast<std::int64_t>((Range::min)())) return static_cast<T>(value);
    } else {
      const auto value = number.get<std::uint64_t>();
      if (value <= static_cast<std::uint64_t>((Range::max)())) return static_cast<T>(value);
    }
    return std::nullopt;
  }
}

}  // namespace native_ipc::detail
