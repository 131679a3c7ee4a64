#pragma once

#include "../detail/narrowing.hpp"
#include "../detail/tree.hpp"
#include "../value.hpp"

namespace native_ipc {

NATIVE_IPC_INLINE Value::Value(nlohmann::json::initializer_list_t list) : Value(nlohmann::json(list)) {}

NATIVE_IPC_INLINE Value Value::operator[](std::string_view key) const {
  const auto found = node().find(std::string(key));
  if (found == node().end()) throw unreadable("has no \"" + std::string(key) + '"');
  return child(*found);
}

NATIVE_IPC_INLINE Value Value::operator[](std::size_t index) const {
  if (!node().is_array() || index >= size()) throw unreadable("has no element " + std::to_string(index));
  return child(node()[index]);
}

NATIVE_IPC_INLINE bool Value::has(std::string_view key) const {
  const auto found = node().find(std::string(key));
  return found != node().end() && !found->is_null();
}

NATIVE_IPC_INLINE std::size_t Value::size() const { return node().size(); }

NATIVE_IPC_INLINE std::string_view Value::bytes() const {
  if (!node().is_binary()) throw unreadable(std::string("must be binary, but is ") + node().type_name());
  return tree_->bytes(node());
}

NATIVE_IPC_INLINE const nlohmann::json& Value::json() const {
  const nlohmann::json& part = node();
  if (part.is_structured() || part.is_binary()) tree_->fill_binaries();
  return part;
}

NATIVE_IPC_INLINE std::shared_ptr<detail::Tree> Value::make_tree(nlohmann::json&& root) {
  return std::make_shared<detail::Tree>(std::move(root));
}

NATIVE_IPC_INLINE const nlohmann::json& Value::node() const {
  static const nlohmann::json null;
  return part_ ? *part_ : tree_ ? tree_->root() : null;
}

NATIVE_IPC_INLINE const nlohmann::json& Value::number() const {
  if (!node().is_number()) throw unreadable(std::string("must be a number, but is ") + node().type_name());
  return node();
}

NATIVE_IPC_INLINE Value Value::child(const nlohmann::json& part) const {
  const nlohmann::json& home = tree_->resolved(part);
  // A recursive reader would otherwise follow a cycle until the stack overflows.
  if (&home != &part && depth_ > detail::depth_ceiling) {
    throw tree_->fault(part, " is in a cycle that has been followed for " + std::to_string(depth_) + " steps");
  }
  return Value(tree_, &home, depth_ + 1);
}

NATIVE_IPC_INLINE nlohmann::json Value::to_send() const {
  return tree_ ? tree_->copy(node(), false) : detail::make_annotated("\"undefined\"", nullptr);
}

NATIVE_IPC_INLINE void Value::check_read(const detail::HeldNumbers& held,
                                         detail::HeldNumbers (*read)(const nlohmann::json&)) const {
  if (held.has_repeat) tree_->check_repeats(node());
  detail::NarrowingSearch search(node(), held, read);
  if (const nlohmann::json* narrowed = search.find_narrowed()) throw inexact(*narrowed);
  if (const nlohmann::json* unchecked = search.find_unchecked()) {
    throw tree_->fault(*unchecked, " is past 2^53, and cannot be checked for rounding; "
                                   "give the C++ type a to_json, or read that member on its own");
  }
}

NATIVE_IPC_INLINE Error Value::inexact(const nlohmann::json& number) const {
  const bool is_finite = !number.is_number_float() || std::isfinite(number.get<double>());
  const bool may_be_rounded = number.is_number_float() && is_finite && detail::is_large_number(number);
  return tree_->fault(number, ", " + (is_finite ? number.dump() : std::to_string(number.get<double>())) +
                                  ", cannot be read exactly as that C++ type" +
                                  (may_be_rounded ? "; send an integer past 2^53 as a BigInt" : ""));
}

NATIVE_IPC_INLINE Error Value::unreadable(const std::string& why) const {
  return tree_ ? tree_->fault(node(), ' ' + why) : detail::invalid_payload("The value " + why);
}

NATIVE_IPC_INLINE void Value::throw_unreadable(const nlohmann::json::exception& error) const {
  const std::string why = error.what();
  if (tree_ && why.find("discarded") != std::string::npos) tree_->check_repeats(node());
  throw unreadable("cannot be read: " + why);
}

}  // namespace native_ipc
