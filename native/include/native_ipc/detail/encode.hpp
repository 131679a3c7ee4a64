// A tree to a value's bytes: "Values" in docs/protocol.md.
#pragma once

#include <charconv>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

#include "annotation.hpp"
#include "encoded.hpp"
#include "parse.hpp"
#include "text.hpp"

namespace native_ipc::detail {

class Encoder {
 public:
  Encoder(Encoded& result, std::size_t max_depth) : result_(result), out_(result.text), max_depth_(max_depth) {}

  void encode(const Json& root) {
    Scope scope{nullptr, {}, {}};
    write(root, nullptr, scope);
    if (scope.own.empty() && scope.inside.empty()) return;
    out_ += '\0';
    out_ += "{\"values\":" + (scope.own.empty() ? '{' + scope.inside + '}' : scope.own) + ",\"v\":1}";
    if (!result_.attachments.empty()) out_ += '\0';
  }

 private:
  /// The way to a part. It lives on the stack, and becomes text only for an annotation or an error.
  struct Path {
    const Path* parent;
    const std::string* key;  // null in an array
    std::size_t index;
    std::size_t depth;
  };

  /// Gathers one tree of annotations: the root's, or that of an annotated part.
  struct Scope {
    const Path* base;
    std::string own;
    std::string inside;
  };

  void write(const Json& part, const Path* path, Scope& scope) {
    switch (part.type()) {
      case Json::value_t::object:
        return write_object(part.get_ref<const Json::object_t&>(), path, scope);
      case Json::value_t::array:
        return is_annotated(part) ? write_annotated(part, path, scope) : write_array(part, path, scope);
      case Json::value_t::string:
        return write_string(part.get_ref<const std::string&>(), path);
      case Json::value_t::number_integer:
        return write_integer(part.get<std::int64_t>());
      case Json::value_t::number_unsigned:
        return write_integer(part.get<std::uint64_t>());
      case Json::value_t::number_float:
        return write_double(part.get<double>(), path, scope);
      case Json::value_t::binary:
        return write_binary(part.get_binary(), path, scope);
      case Json::value_t::boolean:
        out_ += part.get<bool>() ? "true" : "false";
        return;
      case Json::value_t::null:
        out_ += "null";
        return;
      case Json::value_t::discarded:
        throw unsendable(path, "is a repeat that C++ cannot copy, such as a cycle, or a failed json::parse");
    }
  }

  Path enter(const Path* path) const {
    const std::size_t depth = path ? path->depth + 1 : 1;
    if (depth > max_depth_) throw too_deep(max_depth_);
    return {path, nullptr, 0, depth};
  }

  void write_object(const Json::object_t& object, const Path* path, Scope& scope) {
    Path step = enter(path);
    out_ += '{';
    for (const auto& [key, member] : object) {
      if (step.key) out_ += ',';
      step.key = &key;
      write_string(key, &step);
      out_ += ':';
      write(member, &step, scope);
    }
    out_ += '}';
  }

  void write_array(const Json& array, const Path* path, Scope& scope) {
    out_ += '[';
    for (Path step = enter(path); step.index < array.size(); ++step.index) {
      if (step.index > 0) out_ += ',';
      write(array[step.index], &step, scope);
    }
    out_ += ']';
  }

  void write_string(const std::string& text, const Path* path) {
    if (!append_quoted(out_, text)) throw unsendable(path, "is not UTF-8; convert it, or send it as binary");
  }

  template <class Integer>
  void write_integer(Integer value) {
    char digits[24];
    out_.append(digits, std::to_chars(digits, digits + sizeof digits, value).ptr);
  }

  void write_double(double value, const Path* path, Scope& scope) {
    if (std::isfinite(value) && (value != 0 || !std::signbit(value))) {
      // Unlike std::to_chars it exists everywhere. It writes a point or an exponent, so never a BigInt's digits.
      char digits[64];
      out_.append(digits, nlohmann::detail::to_chars(digits, digits + sizeof digits, value));
      return;
    }
    out_ += std::isnan(value) ? "\"NaN\"" : value == 0 ? "\"-0\"" : value > 0 ? "\"Infinity\"" : "\"-Infinity\"";
    annotate(path, scope, "[\"number\"]");
  }

  void write_binary(const Json::binary_t& binary, const Path* path, Scope& scope) {
    enter(path);  // Its place in the JSON is an object, which is a level like any other.
    const auto view = view_in(binary);
    const std::string_view bytes = view ? view->bytes : bytes_of(binary);
    const BinaryType& type = view ? *view->type : type_of(binary);
    if (view) result_.is_borrowed = true;
    if (bytes.size() % type.element_size != 0) throw unsendable(path, "is not a whole number of elements");
    out_ += "{\"type\":\"";
    out_ += type.name;
    out_ += "\",\"offset\":" + std::to_string(attached_bytes_) + ",\"length\":" + std::to_string(bytes.size()) + '}';
    result_.attachments.push_back(bytes);
    attached_bytes_ += bytes.size();
    annotate(path, scope, "[[\"custom\",\"binary\"]]");
  }

  void write_annotated(const Json& pair, const Path* path, Scope& scope) {
    Scope inner{path, {}, {}};
    const bool twice = is_annotated(pair[1]);
    if (!twice) write(pair[1], path, inner);
    if (twice || !inner.own.empty()) throw unsendable(path, "has two annotations");

    std::string tree = "[";
    tree += bytes_of(pair[0].get_binary());
    if (!inner.inside.empty()) tree += ",{" + inner.inside + '}';
    annotate(path, scope, tree + ']');
  }

  static void annotate(const Path* path, Scope& scope, const std::string& tree) {
    if (path == scope.base) {
      scope.own = tree;
      return;
    }
    if (!scope.inside.empty()) scope.inside += ',';
    append_quoted(scope.inside, spell(path, scope.base));
    scope.inside += ':' + tree;
  }

  static std::string spell(const Path* path, const Path* base) {
    std::string text = path->parent == base ? "" : spell(path->parent, base) + '.';
    if (!path->key) return text + std::to_string(path->index);
    if (is_reserved_key(*path->key)) text += '\\';
    for (const char character : *path->key) {
      if (character == '.' || character == '\\') text += '\\';
      text += character;
    }
    return text;
  }

  static Error unsendable(const Path* path, const std::string& why) {
    return invalid_payload((path ? "The value at " + printable(spell(path, nullptr)) : "The value") + ' ' + why);
  }

  Encoded& result_;
  std::string& out_;
  std::size_t max_depth_;
  std::size_t attached_bytes_ = 0;
};

}  // namespace native_ipc::detail
