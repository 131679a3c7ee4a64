// A part of a value with its annotation and its path, and the two functions that convert one.
#pragma once

#include <cstddef>
#include <map>
#include <nlohmann/json.hpp>
#include <string>
#include <string_view>
#include <utility>

#include "../types.hpp"
#include "../value.hpp"

namespace native_ipc::typed {

using Json = nlohmann::json;

/// The way to a part. It lives on the stack, and becomes text only for an error.
class Path {
 public:
  /// `role` is such as "input".
  Path(const char* role, std::string_view channel) : role_(role), key_(channel) {}
  Path(const Path& parent, std::string_view key) : parent_(&parent), key_(key) {}
  Path(const Path& parent, std::size_t index) : parent_(&parent), is_index_(true), index_(index) {}

  [[noreturn]] void refuse(const std::string& why) const {
    Json steps = Json::array();
    std::string text;
    const Path* at = this;
    for (; at->parent_; at = at->parent_) {
      steps.insert(steps.begin(), at->is_index_ ? Json(at->index_) : Json(at->key_));
      text = (at->is_index_ ? std::to_string(at->index_) : std::string(at->key_)) + (text.empty() ? "" : ".") + text;
    }
    const std::string subject = std::string("The ") + at->role_ + " of \"" + std::string(at->key_) + '"';
    throw Error("INVALID_PAYLOAD", subject + (steps.empty() ? "" : " at " + text) + ' ' + why, Json{{"path", steps}});
  }

  Value follow(const Value& root) const {
    if (!parent_) return root;
    return is_index_ ? parent_->follow(root)[index_] : parent_->follow(root)[key_];
  }

 private:
  const Path* parent_ = nullptr;
  const char* role_ = "";
  std::string_view key_;
  bool is_index_ = false;
  std::size_t index_ = 0;
};

/// What the parts of one value share while it is read.
struct Reading {
  const Value& root;
  /// Members that the type does not list. A union takes the type that leaves the fewest.
  std::size_t unread = 0;
  /// By a union and a part: the index of the type that won. Without it, unions within unions take exponential time.
  std::map<std::pair<const void*, const void*>, std::size_t> winners{};
};

inline const Json& undefined_json() {
  static const Json undefined = annotated("undefined", nullptr);
  return undefined;
}

/// The name of a part's annotation, such as `Date`, or nothing.
inline std::string_view annotation_of(const Json& part) {
  if (!detail::is_annotated(part)) return {};
  const auto& text = part[0].get_binary();
  const std::string_view name(reinterpret_cast<const char*>(text.data()), text.size());
  return name.front() == '"' ? name.substr(1, name.size() - 2) : "class instance";
}

class Part {
 public:
  /// `part` is in the form that is sent, with its annotations.
  Part(const Json& part, const Path& way, Reading& shared)
      : annotation(annotation_of(part)), json(annotation.empty() ? part : part[1]), path(way), reading(shared) {}

  Part element(std::size_t index) const {
    return {index < json.size() ? json[index] : undefined_json(), {path, index}, reading};
  }

  Part member(std::string_view key) const {
    const auto found = json.find(key);
    return {found == json.end() ? undefined_json() : *found, {path, key}, reading};
  }

  bool is_plain() const { return annotation.empty(); }
  bool is_undefined() const { return annotation == "undefined"; }

  [[noreturn]] void refuse(const std::string& wanted) const {
    path.refuse("must be " + wanted + ", but is " + describe());
  }

  std::string describe() const {
    if (is_undefined()) return "undefined";
    if (!is_plain()) return annotation == "set" ? "a Set" : annotation == "map" ? "a Map" : with_article(annotation);
    if (json.is_binary()) return with_article(detail::type_of(json.get_binary()).name);
    if (json.is_array()) return "an array of " + std::to_string(json.size());
    const bool is_short = !json.is_string() || json.get_ref<const std::string&>().size() <= 40;
    // dump() would call NaN null.
    if (json.is_number_float() && json.dump() == "null") return std::to_string(json.get<double>());
    if (json.is_object() || !is_short) return with_article(json.type_name());
    return json.dump(-1, ' ', false, Json::error_handler_t::replace);
  }

  static std::string with_article(std::string_view noun) {
    return (noun.find_first_of("AEIo") == 0 ? "an " : "a ") + std::string(noun);
  }

  const std::string_view annotation;
  const Json& json;
  const Path path;
  Reading& reading;
};

/// How a C++ type crosses. Each has `name()` for errors; `fits(part)`, a look at the part's surface; `read(part)`, for
/// a part that fits; and `write(value, path)`.
template <class T, class = void>
struct Codec;

template <class T>
T read_part(const Part& part) {
  if (!Codec<T>::fits(part)) part.refuse(Codec<T>::name());
  return Codec<T>::read(part);
}

/// Throws `INVALID_PAYLOAD`, with the path, unless the value is a `T`.
template <class T>
T from_value(const Value& value, const Path& path) {
  Json tree;
  to_json(tree, value);
  Reading reading{value};
  return read_part<T>(Part(tree, path, reading));
}

/// Throws `INVALID_PAYLOAD`, with the path, unless the value would arrive as it is.
template <class T>
Value to_value(const T& value, const Path& path) {
  Json tree = Codec<T>::write(value, path);
  return annotation_of(tree) == "undefined" ? Value() : Value(std::move(tree));
}

}  // namespace native_ipc::typed
