// What generated code uses where the standard library has no type that says the same as TypeScript's.
#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "../error.hpp"

namespace native_ipc::typed {

struct Undefined {};
struct Null {};

using Date = std::chrono::time_point<std::chrono::system_clock, std::chrono::milliseconds>;

/// `T | null`. A plain `std::optional` is `T | undefined`.
template <class T>
struct Nullable : std::optional<T> {
  using std::optional<T>::optional;
};

/// A tuple's `T?`.
template <class T>
struct Trailing : std::optional<T> {
  using std::optional<T>::optional;
};

/// A tuple's `...T[]`.
template <class T>
struct Rest : std::vector<T> {
  using std::vector<T>::vector;
};

/// A `Set`, in its order.
template <class T>
struct Set : std::vector<T> {
  using std::vector<T>::vector;
};

/// A `Map`, in its order. To look up many keys, copy it into a `std::map`.
template <class Key, class T>
struct Map : std::vector<std::pair<Key, T>> {
  using std::vector<std::pair<Key, T>>::vector;

  const T& at(const Key& key) const {
    for (const auto& entry : *this) {
      if (entry.first == key) return entry.second;
    }
    throw std::out_of_range("The Map has no such key");
  }
};

/// A `bigint`: any value of a signed or an unsigned 64-bit integer.
class BigInt {
 public:
  BigInt() = default;

  template <class Integer, std::enable_if_t<std::is_integral_v<Integer> && sizeof(Integer) <= 8, int> = 0>
  BigInt(Integer value) : bits_(static_cast<std::uint64_t>(value)) {
    if constexpr (std::is_signed_v<Integer>) is_negative_ = value < 0;
  }

  /// Throws `INVALID_PAYLOAD` if it does not fit.
  template <class Integer>
  Integer as() const {
    const auto value = static_cast<Integer>(bits_);
    if (BigInt(value) != *this) throw Error("INVALID_PAYLOAD", "The bigint " + digits() + " does not fit its C++ type");
    return value;
  }

  std::string digits() const {
    return is_negative_ ? std::to_string(static_cast<std::int64_t>(bits_)) : std::to_string(bits_);
  }

  friend bool operator==(BigInt a, BigInt b) { return a.is_negative_ == b.is_negative_ && a.bits_ == b.bits_; }
  friend bool operator!=(BigInt a, BigInt b) { return !(a == b); }
  friend bool operator<(BigInt a, BigInt b) {
    return a.is_negative_ == b.is_negative_ ? a.bits_ < b.bits_ : a.is_negative_;
  }

 private:
  std::uint64_t bits_ = 0;
  bool is_negative_ = false;
};

/// Holds a type inside itself, on the heap. A copy copies the value. It starts empty, and cannot be sent so.
template <class T>
class Box {
 public:
  Box() = default;
  template <class U, std::enable_if_t<std::is_same_v<std::decay_t<U>, T>, int> = 0>
  Box(U&& value) : value_(std::make_unique<T>(std::forward<U>(value))) {}
  Box(const Box& other) : value_(other ? std::make_unique<T>(*other) : nullptr) {}
  Box(Box&&) noexcept = default;

  Box& operator=(Box other) noexcept {
    value_.swap(other.value_);
    return *this;
  }

  explicit operator bool() const noexcept { return value_ != nullptr; }
  T& operator*() const { return value_ ? *value_ : throw std::logic_error("The Box is empty"); }
  T* operator->() const { return &**this; }

 private:
  std::unique_ptr<T> value_;
};

/// Binary of the JavaScript class `Name`.
template <class Element, const char* Name>
struct Binary : std::vector<Element> {
  using std::vector<Element>::vector;
  Binary() = default;
  Binary(std::vector<Element> elements) : std::vector<Element>(std::move(elements)) {}
};

using Uint8Array = std::vector<std::uint8_t>;

#define NATIVE_IPC_BINARY(Name, Element) \
  namespace names {                      \
  inline constexpr char Name[] = #Name;  \
  }                                      \
  using Name = Binary<Element, names::Name>;

NATIVE_IPC_BINARY(ArrayBuffer, std::uint8_t)
NATIVE_IPC_BINARY(DataView, std::uint8_t)
NATIVE_IPC_BINARY(Uint8ClampedArray, std::uint8_t)
NATIVE_IPC_BINARY(Int8Array, std::int8_t)
NATIVE_IPC_BINARY(Int16Array, std::int16_t)
NATIVE_IPC_BINARY(Uint16Array, std::uint16_t)
NATIVE_IPC_BINARY(Int32Array, std::int32_t)
NATIVE_IPC_BINARY(Uint32Array, std::uint32_t)
NATIVE_IPC_BINARY(Float32Array, float)
NATIVE_IPC_BINARY(Float64Array, double)
NATIVE_IPC_BINARY(BigInt64Array, std::int64_t)
NATIVE_IPC_BINARY(BigUint64Array, std::uint64_t)

#undef NATIVE_IPC_BINARY

}  // namespace native_ipc::typed
