// How annotations are held in a nlohmann::json, and the rules that reading and writing them share.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "../error.hpp"

namespace native_ipc::detail {

using Json = nlohmann::json;

inline Error invalid_payload(const std::string& message) { return Error("INVALID_PAYLOAD", message); }

struct BinaryType {
  std::string_view name;
  std::size_t element_size;
};

inline constexpr BinaryType binary_types[] = {
    {"Uint8Array", 1},   {"ArrayBuffer", 1},   {"DataView", 1},       {"Int8Array", 1},   {"Uint8ClampedArray", 1},
    {"Int16Array", 2},   {"Uint16Array", 2},   {"Int32Array", 4},     {"Uint32Array", 4}, {"Float32Array", 4},
    {"Float64Array", 8}, {"BigInt64Array", 8}, {"BigUint64Array", 8},
};

// Subtypes of nlohmann's binary, clear of the single bytes that BSON and MessagePack use.
inline constexpr std::uint64_t annotation_subtype = 0x4e495000;
inline constexpr std::uint64_t view_subtype = annotation_subtype - 1;
inline constexpr std::uint64_t first_binary_subtype = annotation_subtype + 1;

inline const BinaryType* find_binary_type(std::string_view name) {
  for (const BinaryType& type : binary_types) {
    if (type.name == name) return &type;
  }
  return nullptr;
}

inline const BinaryType& binary_type(std::string_view name) {
  if (const BinaryType* type = find_binary_type(name)) return *type;
  throw invalid_payload(std::string(name) + " is not a typed array, ArrayBuffer or DataView");
}

inline const BinaryType& type_of(const Json::binary_t& bytes) {
  const std::uint64_t index = bytes.has_subtype() ? bytes.subtype() - first_binary_subtype : 0;
  return binary_types[index < std::size(binary_types) ? index : 0];
}

inline Json make_binary(const void* data, std::size_t size, const BinaryType& type) {
  const auto* first = static_cast<const std::uint8_t*>(data);
  Json::binary_t::container_type bytes(first, first + size);
  if (&type == binary_types) return Json::binary(std::move(bytes));
  return Json::binary(std::move(bytes), first_binary_subtype + static_cast<std::uint64_t>(&type - binary_types));
}

inline std::string_view bytes_of(const Json::binary_t& bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

/// Binary that stays in its owner's memory. The json holds this struct in place of the bytes.
struct View {
  std::string_view bytes;
  const BinaryType* type;
};

inline Json make_view(const View& view) {
  const auto* first = reinterpret_cast<const std::uint8_t*>(&view);
  return Json::binary({first, first + sizeof view}, view_subtype);
}

inline std::optional<View> view_in(const Json::binary_t& bytes) {
  if (!bytes.has_subtype() || bytes.subtype() != view_subtype || bytes.size() != sizeof(View)) return std::nullopt;
  View view{};
  std::memcpy(&view, bytes.data(), sizeof view);
  // A CBOR file can hold any subtype, but cannot know where our table of types is.
  for (const BinaryType& type : binary_types) {
    if (&type == view.type) return view;
  }
  return std::nullopt;
}

/// An outgoing part with an annotation is the pair [its type's JSON text, the part]. The first element is binary with a
/// subtype that no input can carry, so no input is ever mistaken for one.
inline Json make_annotated(std::string_view type_json, Json part) {
  Json pair = Json::array();
  pair.push_back(Json::binary({type_json.begin(), type_json.end()}, annotation_subtype));
  pair.push_back(std::move(part));
  return pair;
}

inline bool is_annotated(const Json& node) {
  if (!node.is_array() || node.size() != 2 || !node[0].is_binary()) return false;
  const Json::binary_t& tag = node[0].get_binary();
  return tag.has_subtype() && tag.subtype() == annotation_subtype;
}

/// In an annotation's path, such a key has a backslash in front.
inline bool is_reserved_key(std::string_view key) {
  return key == "__proto__" || key == "constructor" || key == "prototype";
}

}  // namespace native_ipc::detail
