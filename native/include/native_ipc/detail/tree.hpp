// What a Value and its parts share: a tree, or the bytes that it is parsed from on first use.
#pragma once

#include <atomic>
#include <cstddef>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "decode.hpp"
#include "limits.hpp"
#include "text.hpp"

namespace native_ipc::detail {

class Tree {
 public:
  explicit Tree(Json root) : root_(std::move(root)), parsed_(true), filled_(true) {}

  /// A value from the app. Without an `owner` to hold the bytes, they are copied.
  Tree(std::string_view bytes, const Limits& limits, std::shared_ptr<const void> owner)
      : owner_(std::move(owner)),
        copied_(owner_ ? std::string_view() : bytes),
        received_(owner_ ? bytes : copied_),
        limits_(limits) {}

  const std::optional<std::string_view>& received() const { return received_; }

  /// For error messages, before the tree is shared: `role` is such as "the input".
  void set_origin(const char* role, std::string_view channel) {
    role_ = role;
    channel_ = channel;
  }

  const Json& root() {
    once(parsed_, [this] {
      notes_ = {};  // An earlier attempt may have thrown halfway.
      try {
        decode(*received_, limits_, root_, notes_);
      } catch (const Error& error) {
        throw Error(error.code(), error.what() + origin());
      }
    });
    return root_;
  }

  /// Copies the binary parts from the message into the parsed tree.
  void fill_binaries() {
    once(filled_, [this] {
      for (const auto& [part, bytes] : notes_.binaries) {
        const auto* first = reinterpret_cast<const std::uint8_t*>(bytes.data());
        const_cast<Json*>(part)->get_binary().assign(first, first + bytes.size());
      }
    });
  }

  std::string_view bytes(const Json& binary) const {
    if (received_) return notes_.binaries.at(&binary);
    const auto view = view_in(binary.get_binary());
    return view ? view->bytes : bytes_of(binary.get_binary());
  }

  /// The part that a repeat stands for. Any other stands for itself.
  const Json& resolved(const Json& part) const {
    return received_ && part.is_discarded() ? *notes_.repeats.at(&part) : part;
  }

  /// Throws if a copy of this part would lack something.
  void check_repeats(const Json& part) const {
    if (notes_.repeats.empty()) return;
    if (part.is_discarded()) throw uncopyable(part);
    if (!part.is_structured()) return;
    for (const Json& child : part) check_repeats(child);
  }

  /// Copies a part, with its annotations put back in the form that the encoder reads. With `as_views`, the copy's
  /// binary parts point into this tree.
  Json copy(const Json& part, bool as_views, std::size_t depth = 0) const {
    if (depth > 2 * depth_ceiling) throw too_deep(depth_ceiling);
    if (received_ && part.is_discarded()) throw uncopyable(part);
    if (received_ && part.is_binary()) {
      const View view{bytes(part), &type_of(part.get_binary())};
      return as_views ? make_view(view) : make_binary(view.bytes.data(), view.bytes.size(), *view.type);
    }
    Json result = part.is_structured() ? Json(part.type()) : part;
    if (part.is_structured()) {
      for (auto child = part.begin(); child != part.end(); ++child) {
        (part.is_array() ? result.emplace_back() : result[child.key()]) = copy(*child, as_views, depth + 1);
      }
    }
    const std::string_view type = mark(part);
    if (type.empty()) return result;
    if (type == "\"bigint\"") result = result.dump();
    return make_annotated(type, std::move(result));
  }

  /// An error that names the part and the channel. It searches, so that no part has to carry its path.
  Error fault(const Json& part, const std::string& why) const {
    const std::string path = path_to(part, root_).value_or("");
    return invalid_payload((path.empty() ? "The value" : "The value at " + path.substr(1)) + why + origin());
  }

 private:
  template <class Work>
  void once(std::atomic<bool>& done, Work&& work) {
    if (done.load(std::memory_order_acquire)) return;
    const std::lock_guard<std::mutex> lock(mutex_);
    if (done.load(std::memory_order_relaxed)) return;
    work();
    done.store(true, std::memory_order_release);
  }

  std::string_view mark(const Json& part) const {
    if (received_ && received_->empty()) return "\"undefined\"";
    const auto found = notes_.marks.find(&part);
    return found == notes_.marks.end() ? std::string_view() : found->second;
  }

  std::string origin() const { return role_ ? std::string(" (in ") + role_ + " of " + quote(channel_) + ')' : ""; }

  Error uncopyable(const Json& repeat) const {
    return fault(repeat, " repeats a part that cannot be copied, as it holds a cycle or is too large; "
                         "read it with [], or pass the whole value on");
  }

  static std::optional<std::string> path_to(const Json& part, const Json& from) {
    if (&from == &part) return "";
    if (!from.is_structured()) return std::nullopt;
    std::size_t index = 0;
    for (auto child = from.begin(); child != from.end(); ++child, ++index) {
      const auto rest = path_to(part, *child);
      if (rest) return '.' + (from.is_array() ? std::to_string(index) : child.key()) + *rest;
    }
    return std::nullopt;
  }

  std::shared_ptr<const void> owner_;
  std::string copied_;
  std::optional<std::string_view> received_;
  Limits limits_;
  const char* role_ = nullptr;
  std::string channel_;
  Json root_;
  Notes notes_;
  std::mutex mutex_;
  std::atomic<bool> parsed_{false};
  std::atomic<bool> filled_{false};
};

}  // namespace native_ipc::detail
