// Lists the numbers that a C++ object holds, so that they can be compared with those that were sent.
#pragma once

#include <array>
#include <cstddef>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "fields.hpp"

namespace native_ipc::detail {

struct HeldNumbers {
  std::vector<nlohmann::json> list;  // with the booleans, which nlohmann also reads as numbers
  bool is_complete = true;           // false if some class kept its members out of sight
  bool has_repeat = false;           // a json in the object has a repeat where a part should be

  void add_json(const nlohmann::json& part) {
    if (part.is_number() || part.is_boolean()) list.push_back(part);
    if (part.is_discarded()) has_repeat = true;
    if (!part.is_structured()) return;
    for (const nlohmann::json& child : part) add_json(child);
  }

  template <class T>
  void add(const T& object) {
    if constexpr (std::is_arithmetic_v<T>) {
      list.emplace_back(object);
    } else if constexpr (std::is_enum_v<T>) {
      add(+static_cast<std::underlying_type_t<T>>(object));
    } else if constexpr (std::is_same_v<T, nlohmann::json>) {
      add_json(object);
    } else if constexpr (std::is_same_v<T, std::string> || std::is_same_v<T, nlohmann::json::binary_t> ||
                         std::is_pointer_v<T>) {
      // No number was read into it.
    } else if constexpr (IsContainer<T>::value) {
      for (const auto& element : object) add<typename T::value_type>(element);
    } else if constexpr (std::is_constructible_v<nlohmann::json, const T&>) {
      add_json(nlohmann::json(object));
    } else {
      add_members(object, 0);
    }
  }

 private:
  template <class T, class = void>
  struct IsContainer : std::false_type {};
  template <class T>
  struct IsContainer<T, std::void_t<typename T::allocator_type, typename T::value_type, typename T::const_iterator>>
      : std::true_type {};

  // What has no to_json, because it is only ever read.
  template <class T>
  void add_members(const std::optional<T>& object, int) {
    if (object) add(*object);
  }

  template <class T, std::size_t Size>
  void add_members(const std::array<T, Size>& object, int) {
    for (const T& element : object) add(element);
  }

  template <class First, class Second>
  void add_members(const std::pair<First, Second>& object, int) {
    add(object.first);
    add(object.second);
  }

  template <class... Elements>
  void add_members(const std::tuple<Elements...>& object, int) {
    std::apply([&](const auto&... elements) { (this->add(elements), ...); }, object);
  }

  template <class T>
  void add_members(const T& object, long) {
    if (!visit_fields(object, [&](const auto&... fields) { (this->add(fields), ...); })) is_complete = false;
  }
};

}  // namespace native_ipc::detail
