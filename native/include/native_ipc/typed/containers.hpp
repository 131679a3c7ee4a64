// Codecs for arrays, sets, maps, records and tuples.
#pragma once

#include <cstddef>
#include <cstdio>
#include <map>
#include <set>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "scalars.hpp"

namespace native_ipc::typed {

template <class Items>
Items read_elements(const Part& part, std::size_t first = 0) {
  Items items;
  if (part.json.size() > first) items.reserve(part.json.size() - first);
  for (std::size_t index = first; index < part.json.size(); ++index) {
    items.push_back(read_part<typename Items::value_type>(part.element(index)));
  }
  return items;
}

template <class Items>
Json write_elements(const Items& items, const Path& path, Json array = Json::array()) {
  for (const auto& item : items) array.push_back(Codec<typename Items::value_type>::write(item, {path, array.size()}));
  return array;
}

/// JavaScript would keep one of two equal keys. Objects, Dates and binary are never equal there.
inline void refuse_repeats(const Json& array, bool has_entries, const Path& path) {
  std::set<std::string> seen;
  for (std::size_t index = 0; index < array.size(); ++index) {
    const Json& key = has_entries ? array[index][0] : array[index];
    const std::string_view annotation = annotation_of(key);
    const Json& plain = annotation == "bigint" || annotation == "undefined" ? key[1] : key;
    if (plain.is_structured() || plain.is_binary()) continue;
    char number[32] = "";
    if (plain.is_number()) std::snprintf(number, sizeof number, "%.17g", plain.get<double>() + 0.0);
    const std::string text = plain.is_string() ? '"' + plain.get<std::string>() : *number ? number : plain.dump();
    if (!seen.insert(std::string(annotation) + text).second) Path(path, index).refuse("repeats an earlier key");
  }
}

template <class T>
struct Codec<std::vector<T>> {
  static std::string name() { return "an array"; }
  static bool fits(const Part& part) { return part.is_plain() && part.json.is_array(); }
  static std::vector<T> read(const Part& part) { return read_elements<std::vector<T>>(part); }
  static Json write(const std::vector<T>& value, const Path& path) { return write_elements(value, path); }
};

template <class T>
struct Codec<Set<T>> {
  static std::string name() { return "a Set"; }
  static bool fits(const Part& part) { return part.annotation == "set"; }
  static Set<T> read(const Part& part) { return read_elements<Set<T>>(part); }
  static Json write(const Set<T>& value, const Path& path) {
    Json items = write_elements(value, path);
    refuse_repeats(items, false, path);
    return annotated("set", std::move(items));
  }
};

template <class Key, class T>
struct Codec<Map<Key, T>> {
  static std::string name() { return "a Map"; }
  static bool fits(const Part& part) { return part.annotation == "map"; }
  static Map<Key, T> read(const Part& part) {
    Map<Key, T> map;
    for (std::size_t index = 0; index < part.json.size(); ++index) {
      const Part entry = part.element(index);
      Key key = read_part<Key>(entry.element(0));
      map.emplace_back(std::move(key), read_part<T>(entry.element(1)));
    }
    return map;
  }
  static Json write(const Map<Key, T>& value, const Path& path) {
    Json entries = Json::array();
    for (const auto& [key, item] : value) {
      const Path at(path, entries.size());
      Json& entry = entries.emplace_back(Json::array());
      entry.push_back(Codec<Key>::write(key, {at, std::size_t{0}}));
      entry.push_back(Codec<T>::write(item, {at, std::size_t{1}}));
    }
    refuse_repeats(entries, true, path);
    return annotated("map", std::move(entries));
  }
};

/// A record.
template <class T>
struct Codec<std::map<std::string, T>> {
  static std::string name() { return "an object"; }
  static bool fits(const Part& part) { return part.is_plain() && part.json.is_object(); }
  static std::map<std::string, T> read(const Part& part) {
    std::map<std::string, T> record;
    for (auto entry = part.json.begin(); entry != part.json.end(); ++entry) {
      record.emplace(entry.key(), read_part<T>(part.member(entry.key())));
    }
    return record;
  }
  static Json write(const std::map<std::string, T>& value, const Path& path) {
    Json object = Json::object();
    for (const auto& [key, item] : value) object[key] = Codec<T>::write(item, {path, key});
    return object;
  }
};

/// One place in a tuple. `write` adds to `array`, and moves `length` past what must be sent.
template <class T>
struct Place {
  static constexpr bool is_required = true, is_rest = false;
  static T read(const Part& tuple, std::size_t index) { return read_part<T>(tuple.element(index)); }
  static void write(const T& value, const Path& path, Json& array, std::size_t& length) {
    array.push_back(Codec<T>::write(value, {path, array.size()}));
    length = array.size();
  }
};

template <class T>
struct Place<Trailing<T>> {
  static constexpr bool is_required = false, is_rest = false;
  static Trailing<T> read(const Part& tuple, std::size_t index) {
    if (tuple.element(index).is_undefined()) return {};
    return Trailing<T>(std::in_place, Place<T>::read(tuple, index));
  }
  static void write(const Trailing<T>& value, const Path& path, Json& array, std::size_t& length) {
    if (value) Place<T>::write(*value, path, array, length);
    else array.push_back(undefined_json());
  }
};

template <class T>
struct Place<Rest<T>> {
  static constexpr bool is_required = false, is_rest = true;
  static Rest<T> read(const Part& tuple, std::size_t index) { return read_elements<Rest<T>>(tuple, index); }
  static void write(const Rest<T>& value, const Path& path, Json& array, std::size_t& length) {
    array = write_elements(value, path, std::move(array));
    if (!value.empty()) length = array.size();
  }
};

template <class... T>
struct Codec<std::tuple<T...>> {
  static constexpr std::size_t shortest = (std::size_t{0} + ... + Place<T>::is_required);
  static constexpr bool has_rest = (Place<T>::is_rest || ...);

  static std::string name() {
    const std::string more = shortest == sizeof...(T) ? "" : " to " + std::to_string(sizeof...(T));
    return "an array of " + std::to_string(shortest) + (has_rest ? " or more" : more);
  }
  static bool fits(const Part& part) {
    const std::size_t size = part.json.size();
    return part.is_plain() && part.json.is_array() && size + 1 > shortest && (has_rest || size <= sizeof...(T));
  }
  static std::tuple<T...> read(const Part& part) { return read_places(part, std::index_sequence_for<T...>()); }
  static Json write(const std::tuple<T...>& value, const Path& path) {
    Json array = Json::array();
    std::size_t length = 0;
    std::apply([&](const T&... places) { (Place<T>::write(places, path, array, length), ...); }, value);
    array.get_ref<Json::array_t&>().resize(length);
    return array;
  }

 private:
  template <std::size_t... Index>
  static std::tuple<T...> read_places([[maybe_unused]] const Part& part, std::index_sequence<Index...>) {
    return std::tuple<T...>{Place<T>::read(part, Index)...};
  }
};

}  // namespace native_ipc::typed
