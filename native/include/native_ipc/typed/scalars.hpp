// Codecs for the types that have no parts.
#pragma once

#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <vector>

#include "part.hpp"
#include "types.hpp"

namespace native_ipc::typed {

template <>
struct Codec<Undefined> {
  static std::string name() { return "undefined"; }
  static bool fits(const Part& part) { return part.is_undefined(); }
  static Undefined read(const Part&) { return {}; }
  static Json write(Undefined, const Path&) { return undefined_json(); }
};

template <>
struct Codec<Null> {
  static std::string name() { return "null"; }
  static bool fits(const Part& part) { return part.is_plain() && part.json.is_null(); }
  static Null read(const Part&) { return {}; }
  static Json write(Null, const Path&) { return nullptr; }
};

/// `unknown`.
template <>
struct Codec<Value> {
  static std::string name() { return "any value"; }
  static bool fits(const Part&) { return true; }
  static Value read(const Part& part) { return part.is_undefined() ? Value() : part.path.follow(part.reading.root); }
  static Json write(const Value& value, const Path&) {
    Json tree;
    to_json(tree, value);
    return tree;
  }
};

template <>
struct Codec<bool> {
  static std::string name() { return "a boolean"; }
  static bool fits(const Part& part) { return part.json.is_boolean(); }
  static bool read(const Part& part) { return part.json.get<bool>(); }
  static Json write(bool value, const Path&) { return value; }
};

template <>
struct Codec<std::string> {
  static std::string name() { return "a string"; }
  static bool fits(const Part& part) { return part.is_plain() && part.json.is_string(); }
  static std::string read(const Part& part) { return part.json.get<std::string>(); }
  static Json write(const std::string& value, const Path&) { return value; }
};

template <>
struct Codec<double> {
  static std::string name() { return "a number"; }
  static bool fits(const Part& part) { return part.is_plain() && part.json.is_number(); }
  static double read(const Part& part) { return part.json.get<double>(); }
  static Json write(double value, const Path&) { return value; }
};

/// `Integer`.
template <>
struct Codec<std::int64_t> {
  static constexpr std::int64_t largest = (std::int64_t{1} << 53) - 1;

  static std::string name() { return "an integer within 2^53"; }
  static bool fits(const Part& part) {
    if (!Codec<double>::fits(part)) return false;
    const double number = part.json.get<double>();
    return number == std::trunc(number) && std::fabs(number) <= static_cast<double>(largest);
  }
  static std::int64_t read(const Part& part) { return part.json.get<std::int64_t>(); }
  static Json write(std::int64_t value, const Path& path) {
    if (value < -largest || value > largest) {
      path.refuse("is " + std::to_string(value) + ", which is past 2^53. Make it a bigint in the contract");
    }
    return value;
  }
};

template <>
struct Codec<BigInt> {
  static std::string name() { return "a bigint"; }
  static bool fits(const Part& part) { return part.annotation == "bigint"; }
  static BigInt read(const Part& part) {
    const auto& digits = part.json.get_ref<const std::string&>();
    const char* end = digits.data() + digits.size();
    if (std::uint64_t value = 0; std::from_chars(digits.data(), end, value).ec == std::errc()) return value;
    if (std::int64_t value = 0; std::from_chars(digits.data(), end, value).ec == std::errc()) return value;
    part.path.refuse("does not fit in 64 bits. Send it as a string");
  }
  static Json write(BigInt value, const Path&) { return annotated("bigint", value.digits()); }
};

template <>
struct Codec<Date> {
  static std::string name() { return "a Date"; }
  static bool fits(const Part& part) { return part.annotation == "Date"; }

  static Date read(const Part& part) {
    const auto& text = part.json.get_ref<const std::string&>();
    if (text.size() != 24 && text.size() != 27) part.path.refuse("is not a Date as toISOString writes it");
    // The year has four digits, or a sign and six. What follows it is -MM-DDTHH:MM:SS.mmmZ.
    const std::size_t at = text.size() - 20;
    const auto number = [&](std::size_t from, std::size_t count) {
      std::int64_t value = 0;
      std::from_chars(text.data() + from + (text[from] == '+'), text.data() + from + count, value);
      return value;
    };
    const std::int64_t days = days_since_1970(number(0, at), number(at + 1, 2), number(at + 4, 2));
    const std::int64_t minutes = (days * 24 + number(at + 7, 2)) * 60 + number(at + 10, 2);
    return Date(std::chrono::milliseconds((minutes * 60 + number(at + 13, 2)) * 1000 + number(at + 16, 3)));
  }

  static Json write(Date value, const Path& path) {
    try {
      return date(value);
    } catch (const Error&) {
      path.refuse("is out of a Date's range");
    }
  }

 private:
  static std::int64_t days_since_1970(std::int64_t year, std::int64_t month, std::int64_t day) {
    // Years begin in March, so that a leap day is the last. The 700 cycles of 400 years keep the divisions positive.
    const std::int64_t years = year - (month < 3) + 700 * 400;
    const std::int64_t before_month = (153 * ((month + 9) % 12) + 2) / 5;
    return years * 365 + years / 4 - years / 100 + years / 400 + before_month + day - 719469 - 700 * 146097;
  }
};

template <class Elements, const char* Name>
struct BinaryCodec {
  static constexpr std::size_t element_size = sizeof(typename Elements::value_type);

  static std::string name() { return Part::with_article(Name); }
  static bool fits(const Part& part) {
    return part.json.is_binary() && detail::type_of(part.json.get_binary()).name == Name;
  }
  static Elements read(const Part& part) {
    const auto& bytes = part.json.get_binary();
    Elements elements(bytes.size() / element_size);
    if (!elements.empty()) std::memcpy(elements.data(), bytes.data(), elements.size() * element_size);
    return elements;
  }
  static Json write(const Elements& value, const Path&) {
    return binary(value.data(), value.size() * element_size, Name);
  }
};

namespace names {
inline constexpr char Uint8Array[] = "Uint8Array";
}

template <>
struct Codec<Uint8Array> : BinaryCodec<Uint8Array, names::Uint8Array> {};

template <class Element, const char* Name>
struct Codec<Binary<Element, Name>> : BinaryCodec<Binary<Element, Name>, Name> {};

}  // namespace native_ipc::typed
