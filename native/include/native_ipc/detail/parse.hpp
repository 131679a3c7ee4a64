// JSON text to a tree. It adds two checks to nlohmann's parser: depth, and integers that it would round.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "../error.hpp"
#include "annotation.hpp"

namespace native_ipc::detail {

inline Error too_deep(std::size_t max_depth) {
  return invalid_payload("The value is nested more than " + std::to_string(max_depth) + " levels deep");
}

inline Error too_wide(const std::string& digits) {
  return invalid_payload("The integer " + digits.substr(0, 40) + " does not fit in 64 bits; send it as a string");
}

class TreeBuilder {
 public:
  TreeBuilder(Json& root, std::size_t max_depth) : root_(root), max_depth_(max_depth) {}

  bool null() { return add(nullptr); }
  bool boolean(bool value) { return add(value); }
  bool number_integer(Json::number_integer_t value) { return add(value); }
  bool number_unsigned(Json::number_unsigned_t value) { return add(value); }
  bool number_float(double value, const std::string& text) {
    if (text.find_first_not_of("-0123456789") == std::string::npos) throw too_wide(text);
    return add(value);
  }
  bool string(std::string& value) { return add(value); }
  bool binary(Json::binary_t&) { return false; }
  bool start_object(std::size_t) { return open(Json::value_t::object); }
  bool key(std::string& name) {
    member_ = &(*open_.back())[name];
    return true;
  }
  bool end_object() { return close(); }
  bool start_array(std::size_t) { return open(Json::value_t::array); }
  bool end_array() { return close(); }
  bool parse_error(std::size_t, const std::string&, const Json::exception& error) {
    // The text ends with the token that was being read, which may be megabytes long.
    throw invalid_payload("The value is not valid JSON: " + std::string(std::string_view(error.what()).substr(0, 300)));
  }

 private:
  Json& next() {
    if (open_.empty()) return root_;
    return open_.back()->is_array() ? open_.back()->emplace_back() : *member_;
  }

  bool add(Json value) {
    next() = std::move(value);
    return true;
  }

  bool open(Json::value_t type) {
    if (open_.size() >= max_depth_) throw too_deep(max_depth_);
    open_.push_back(&(next() = type));
    return true;
  }

  bool close() {
    open_.pop_back();
    return true;
  }

  Json& root_;
  std::size_t max_depth_;
  std::vector<Json*> open_;
  Json* member_ = nullptr;
};

inline Json parse_json(std::string_view text, std::size_t max_depth) {
  Json root;
  TreeBuilder builder(root, max_depth);
  Json::sax_parse(text.data(), text.data() + text.size(), &builder);
  return root;
}

}  // namespace native_ipc::detail
