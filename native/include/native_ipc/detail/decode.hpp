// A value's bytes to a tree: "Values" in docs/protocol.md.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <set>
#include <string>
#include <string_view>
#include <utility>

#include "limits.hpp"
#include "notes.hpp"
#include "parse.hpp"
#include "repeats.hpp"

namespace native_ipc::detail {

/// Applies annotations to a parsed tree, in place.
class Annotator {
 public:
  Annotator(std::string_view binary, const Limits& limits, Notes& notes)
      : binary_(binary), limits_(limits), notes_(notes) {}

  void apply(const Json& tree, Json& part) {
    if (tree.is_object()) return apply_inside(tree, part);
    if (!tree.is_array() || tree.empty() || tree.size() > 2) throw malformed("a tree is not [type] or {path: tree}");
    if (tree.size() == 2) apply_inside(tree[1], part);
    apply_type(tree[0], part);
  }

 private:
  void apply_inside(const Json& paths, Json& part) {
    if (!paths.is_object()) throw malformed("a tree is not [type] or {path: tree}");
    for (auto entry = paths.begin(); entry != paths.end(); ++entry) apply(entry.value(), follow(part, entry.key()));
  }

  void apply_type(const Json& type, Json& part) {
    const bool is_pair = type.is_array() && type.size() == 2 && type[0].is_string() && type[1].is_string();
    if (!is_pair && !type.is_string()) throw malformed("a type is not a name or a pair of names");
    const std::string& name = (is_pair ? type[0] : type).get_ref<const std::string&>();

    if (is_pair && name == "custom" && type[1] == "binary") return read_binary(part);
    if (!fits(name, is_pair, part)) {
      throw malformed("the type " + type.dump().substr(0, 200) + " is unknown or does not fit its " + part.type_name());
    }
    if (name == "number") return read_number(part);
    if (name == "shared") return void(notes_.repeats[&part] = nullptr);
    if (name == "bigint") read_bigint(part);
    notes_.marks[&part] = type.dump();
  }

  static bool fits(std::string_view name, bool is_pair, const Json& part) {
    if (is_pair) return name == "custom" || (name == "class" && part.is_object());
    if (name == "undefined" || name == "shared") return part.is_null();
    if (name == "Error") return part.is_object();
    if (name == "set") return part.is_array();
    if (name == "map") {
      const auto is_entry = [](const Json& entry) { return entry.is_array() && entry.size() == 2; };
      return part.is_array() && std::all_of(part.begin(), part.end(), is_entry);
    }
    const bool is_text = name == "bigint" || name == "number" || name == "Date" || name == "regexp" || name == "URL";
    return is_text && part.is_string();
  }

  static void read_number(Json& part) {
    const std::string& text = part.get_ref<const std::string&>();
    if (text == "NaN") part = std::numeric_limits<double>::quiet_NaN();
    else if (text == "Infinity") part = std::numeric_limits<double>::infinity();
    else if (text == "-Infinity") part = -std::numeric_limits<double>::infinity();
    else if (text == "-0") part = -0.0;
    else throw malformed("a number is not NaN, Infinity, -Infinity or -0");
  }

  static void read_bigint(Json& part) {
    const std::string& text = part.get_ref<const std::string&>();
    const std::size_t sign = text[0] == '-' ? 1 : 0;
    if (text.size() == sign || text.find_first_not_of("0123456789", sign) != std::string::npos) {
      throw malformed("a bigint is not decimal digits");
    }
    if (std::uint64_t positive = 0; parse_integer(text, positive)) part = positive;
    else if (std::int64_t negative = 0; parse_integer(text, negative)) part = negative;
    else throw too_wide(text);
  }

  void read_binary(Json& part) {
    const auto name = part.find("type");
    const BinaryType* type = nullptr;
    if (name != part.end() && name->is_string()) type = find_binary_type(name->get_ref<const std::string&>());
    if (!type) throw malformed("a binary part has no known type");

    const std::size_t offset = read_count(part, "offset", binary_.size());
    const std::size_t length = read_count(part, "length", binary_.size() - offset);
    if (length % type->element_size != 0) throw malformed("a binary part is not a whole number of elements");
    if (ranges_.emplace(offset, length).second) distinct_bytes_ += length;
    if (distinct_bytes_ > binary_.size()) throw malformed("binary parts add up to more than the bytes sent");

    // Each repeat of a range may become a copy, so a small value could otherwise take any amount of memory.
    copied_bytes_ += length;
    if (copied_bytes_ > limits_.max_message_bytes) {
      throw Error("TOO_LARGE", "With their repeats, the binary parts add up to more than maxMessageBytes");
    }
    part = make_binary(nullptr, 0, *type);
    notes_.binaries[&part] = binary_.substr(offset, length);
  }

  static std::size_t read_count(const Json& part, const char* key, std::size_t max) {
    const auto found = part.find(key);
    if (found == part.end() || !found->is_number_unsigned() || found->get<std::uint64_t>() > max) {
      throw malformed("a binary part lies outside the bytes sent");
    }
    return found->get<std::size_t>();
  }

  std::string_view binary_;
  const Limits& limits_;
  Notes& notes_;
  std::set<std::pair<std::size_t, std::size_t>> ranges_;
  std::uint64_t distinct_bytes_ = 0;
  std::uint64_t copied_bytes_ = 0;
};

/// Removes and returns what comes before the first NUL.
inline std::string_view take_part(std::string_view& bytes) {
  const std::string_view part = bytes.substr(0, bytes.find('\0'));
  bytes.remove_prefix((std::min)(part.size() + 1, bytes.size()));
  return part;
}

/// `notes` points into `root` and `bytes`, so both must stay where they are.
inline void decode(std::string_view bytes, const Limits& limits, Json& root, Notes& notes) {
  if (bytes.empty()) return;
  root = parse_json(take_part(bytes), limits.max_depth);
  const std::string_view annotations = take_part(bytes);
  if (annotations.empty()) return;

  // Each level of the value can take two in its tree.
  const Json meta = parse_json(annotations, 2 * limits.max_depth + 4);
  if (!meta.is_object()) throw malformed("they are not an object");
  const auto values = meta.find("values");
  if (values != meta.end()) Annotator(bytes, limits, notes).apply(*values, root);
  Repeats(root, notes, limits).restore(meta.value("referentialEqualities", Json::object()));
}

}  // namespace native_ipc::detail
