// One object in several places: `referentialEqualities` in docs/protocol.md. Where a copy would be endless or huge, the
// app writes null. No such null is left in the tree: it becomes a copy after all, or a note of what it stands for.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <unordered_map>
#include <vector>

#include "limits.hpp"
#include "notes.hpp"

namespace native_ipc::detail {

class Repeats {
 public:
  Repeats(Json& root, Notes& notes, const Limits& limits)
      : root_(root), notes_(notes), budget_(limits.max_message_bytes) {}

  void restore(const Json& equalities) {
    const bool has_root = equalities.is_array() && !equalities.empty();
    if (has_root) add_places(root_, equalities[0]);
    if (!has_root || equalities.size() > 1) add_homes(has_root ? equalities[1] : equalities);

    for (Json* place : places_) find_gaps(*place, *homes_.at(place));
    for (const auto& entry : notes_.repeats) {
      if (!entry.second || notes_.repeats.count(entry.second)) throw malformed("a shared part is written nowhere");
    }
    for (Json* gap : gaps_) *gap = Json::value_t::discarded;
    for (Json* gap : gaps_) fill(*gap);
  }

 private:
  struct Extent {
    std::uint64_t bytes;
    std::size_t depth;
  };

  static constexpr Extent endless{UINT64_MAX / 4, depth_ceiling + 1};
  static constexpr std::size_t bytes_per_part = 64;

  void add_homes(const Json& homes) {
    if (!homes.is_object()) throw malformed("referentialEqualities is not {path: [path]}");
    for (auto home = homes.begin(); home != homes.end(); ++home) add_places(follow(root_, home.key()), *home);
  }

  void add_places(const Json& home, const Json& paths) {
    if (!paths.is_array()) throw malformed("referentialEqualities is not {path: [path]}");
    for (const Json& path : paths) {
      if (!path.is_string()) throw malformed("a path is not a string");
      Json& place = follow(root_, path.get_ref<const std::string&>());
      if (homes_.emplace(&place, &home).second) places_.push_back(&place);
    }
  }

  // A copy of a part that holds a cycle has nulls of its own, which no path lists.
  void find_gaps(Json& copy, const Json& place) {
    const auto found = homes_.find(&place);
    const Json& original = found == homes_.end() ? place : *found->second;
    if (copy.is_null() && !original.is_null()) {
      const Json*& home = notes_.repeats[&copy];
      if (!home) gaps_.push_back(&copy);
      home = &original;
    } else if (copy.is_structured() && copy.type() == original.type() && copy.size() == original.size()) {
      auto twin = original.begin();
      for (Json& child : copy) find_gaps(child, *twin++);
    }
  }

  const Json& resolved(const Json& part) const { return part.is_discarded() ? *notes_.repeats.at(&part) : part; }

  void fill(Json& gap) {
    const Json& home = resolved(gap);
    const Extent extent = measure(home, 0);
    if (extent.depth > depth_ceiling || extent.bytes > budget_) return;
    budget_ -= extent.bytes;
    notes_.marks.erase(&gap);
    copy(home, gap);
    notes_.repeats.erase(&gap);
  }

  Extent measure(const Json& part, std::size_t depth) {
    if (part.is_string()) return {bytes_per_part + part.get_ref<const std::string&>().size(), 0};
    if (part.is_binary()) return {bytes_per_part + notes_.binaries.at(&part).size(), 0};
    if (!part.is_structured()) return {bytes_per_part, 0};
    if (depth > depth_ceiling) return endless;
    // A part that is met again while it is being measured is inside itself.
    const auto [known, is_new] = extents_.emplace(&part, endless);
    if (!is_new) return known->second;

    Extent extent{bytes_per_part, 1};
    for (auto child = part.begin(); child != part.end(); ++child) {
      const Extent inner = measure(resolved(*child), depth + 1);
      const std::size_t key_bytes = part.is_object() ? child.key().size() : 0;
      extent.bytes = (std::min)(extent.bytes + key_bytes + inner.bytes, endless.bytes);
      extent.depth = (std::max)(extent.depth, inner.depth + 1);
    }
    return extents_[&part] = extent;
  }

  void copy(const Json& from, Json& to) {
    to = from.is_array() ? Json(from.size(), nullptr) : from.is_object() ? Json::object() : from;
    if (const auto mark = notes_.marks.find(&from); mark != notes_.marks.end()) {
      notes_.marks.emplace(&to, std::string(mark->second));
    }
    if (from.is_binary()) notes_.binaries.emplace(&to, std::string_view(notes_.binaries.at(&from)));
    if (!from.is_structured()) return;
    std::size_t index = 0;
    for (auto child = from.begin(); child != from.end(); ++child) {
      copy(resolved(*child), from.is_array() ? to[index++] : to[child.key()]);
    }
  }

  Json& root_;
  Notes& notes_;
  std::uint64_t budget_;
  std::vector<Json*> places_;
  std::vector<Json*> gaps_;
  std::unordered_map<const Json*, const Json*> homes_;
  std::unordered_map<const Json*, Extent> extents_;
};

}  // namespace native_ipc::detail
