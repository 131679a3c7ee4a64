// What annotations say of a received tree that a nlohmann::json cannot hold, and the paths by which they say it.
#pragma once

#include <charconv>
#include <cstddef>
#include <string>
#include <string_view>
#include <unordered_map>

#include "annotation.hpp"

namespace native_ipc::detail {

struct Notes {
  /// A part's type, as JSON text, so that the part can be sent on with it.
  std::unordered_map<const Json*, std::string> marks;
  /// A binary part's bytes, in the message. The part is empty until someone asks for the json.
  std::unordered_map<const Json*, std::string_view> binaries;
  /// A repeat that cannot be a copy, and the part that it stands for. In the tree it is `discarded`, never null.
  std::unordered_map<const Json*, const Json*> repeats;
};

inline Error malformed(const std::string& why) { return invalid_payload("The annotations are not valid: " + why); }

template <class Integer>
bool parse_integer(std::string_view text, Integer& value) {
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size();
}

inline Json* child_of(Json& parent, const std::string& key) {
  if (parent.is_array()) {
    std::size_t index = 0;
    const bool is_index = parse_integer(key, index) && (key.size() == 1 || key[0] != '0');
    return is_index && index < parent.size() ? &parent[index] : nullptr;
  }
  const auto found = parent.find(key);
  return found == parent.end() ? nullptr : &*found;
}

inline Json& follow(Json& start, const std::string& path) {
  Json* part = &start;
  for (std::size_t at = 0; at <= path.size(); ++at) {
    std::string key;
    const bool is_escaped = path[at] == '\\' && path[at + 1] != '.' && path[at + 1] != '\\';
    for (at += is_escaped ? 1 : 0; at < path.size() && path[at] != '.'; ++at) {
      if (path[at] == '\\' && path[++at] != '.' && path[at] != '\\') throw malformed("a path has a stray backslash");
      key += path[at];
    }
    part = is_escaped == is_reserved_key(key) ? child_of(*part, key) : nullptr;
    if (!part) throw malformed("the path \"" + path.substr(0, 200) + "\" does not exist or is not allowed");
  }
  return *part;
}

}  // namespace native_ipc::detail
