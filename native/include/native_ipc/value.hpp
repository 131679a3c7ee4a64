#pragma once

#include <cstddef>
#include <memory>
#include <nlohmann/json.hpp>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "detail/held_numbers.hpp"
#include "detail/linkage.hpp"
#include "detail/number.hpp"
#include "error.hpp"

namespace native_ipc {

namespace detail {
struct Codec;
class Tree;
}  // namespace detail

/// A payload, or a part of one. It is immutable, cheap to copy and safe to share between threads. One from the app is
/// parsed on first use and keeps its annotations when it is sent on. A read that fails throws `INVALID_PAYLOAD`.
class Value {
 public:
  /// `undefined`.
  Value() = default;

  /// Anything that converts to `nlohmann::json`.
  template <class T, std::enable_if_t<std::conjunction_v<std::negation<std::is_same<std::decay_t<T>, Value>>,
                                                         std::is_constructible<nlohmann::json, T>>,
                                      int> = 0>
  Value(T&& value) : tree_(make_tree(nlohmann::json(std::forward<T>(value)))) {}

  NATIVE_IPC_INLINE Value(nlohmann::json::initializer_list_t list);

  /// A member, which must exist.
  NATIVE_IPC_INLINE Value operator[](std::string_view key) const;

  /// An element, which must exist.
  NATIVE_IPC_INLINE Value operator[](std::size_t index) const;

  /// Whether there is such a member, other than `null` or `undefined`.
  NATIVE_IPC_INLINE bool has(std::string_view key) const;

  /// The number of elements or members.
  NATIVE_IPC_INLINE std::size_t size() const;

  /// Like nlohmann's `get`, but it throws where that would wrap, truncate or overflow a number, at any depth.
  template <class T>
  T get() const {
    if constexpr (std::is_arithmetic_v<T> && !std::is_same_v<T, bool>) {
      if (const auto exact = detail::exact_number<T>(number())) return *exact;
      throw inexact(node());
    } else {
      try {
        T result = json().get<T>();
        if constexpr (!std::is_same_v<T, bool> && !std::is_same_v<T, std::string>) {
          check_read(numbers_in(result), [](const nlohmann::json& tree) { return numbers_in<T>(tree.get<T>()); });
        }
        return result;
      } catch (const nlohmann::json::exception& error) {
        throw_unreadable(error);
      }
    }
  }

  /// An optional member.
  template <class T>
  T get(std::string_view key, T fallback) const {
    return has(key) ? (*this)[key].template get<T>() : std::move(fallback);
  }

  /// The bytes of a typed array or a buffer, with no copy and no alignment. Valid while this value or a copy lives.
  NATIVE_IPC_INLINE std::string_view bytes() const;

  /// The tree itself, valid while this value or a copy lives. Reads from it follow nlohmann's rules, unchecked.
  NATIVE_IPC_INLINE const nlohmann::json& json() const;

  /// Lets a value go inside a `nlohmann::json` that will be sent. As a template it invites no conversion to Value.
  template <class Self, std::enable_if_t<std::is_same_v<Self, Value>, int> = 0>
  friend void to_json(nlohmann::json& out, const Self& value) {
    out = value.to_send();
  }

 private:
  friend struct detail::Codec;

  Value(std::shared_ptr<detail::Tree> tree, const nlohmann::json* part, std::size_t depth)
      : tree_(std::move(tree)), part_(part), depth_(depth) {}

  template <class T>
  static detail::HeldNumbers numbers_in(const T& object) {
    detail::HeldNumbers numbers;
    numbers.add(object);
    return numbers;
  }

  NATIVE_IPC_INLINE static std::shared_ptr<detail::Tree> make_tree(nlohmann::json&& root);
  /// Like `json()`, but binary parts from the app may be empty.
  NATIVE_IPC_INLINE const nlohmann::json& node() const;
  NATIVE_IPC_INLINE const nlohmann::json& number() const;
  NATIVE_IPC_INLINE Value child(const nlohmann::json& part) const;
  NATIVE_IPC_INLINE nlohmann::json to_send() const;
  NATIVE_IPC_INLINE void check_read(const detail::HeldNumbers& held,
                                    detail::HeldNumbers (*read)(const nlohmann::json&)) const;
  NATIVE_IPC_INLINE Error inexact(const nlohmann::json& number) const;
  NATIVE_IPC_INLINE Error unreadable(const std::string& why) const;
  [[noreturn]] NATIVE_IPC_INLINE void throw_unreadable(const nlohmann::json::exception& error) const;

  std::shared_ptr<detail::Tree> tree_;
  const nlohmann::json* part_ = nullptr;  // null for the whole tree
  std::size_t depth_ = 0;                 // the steps that led here, which a cycle lets grow
};

inline Error::Error(std::string code, const std::string& message, Value data) : Error(std::move(code), message) {
  data_ = std::make_shared<const Value>(std::move(data));
}

inline Value Error::data() const { return data_ ? *data_ : Value(); }

}  // namespace native_ipc

#ifndef NATIVE_IPC_COMPILED
#include "impl/value.hpp"
#endif
