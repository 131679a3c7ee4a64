#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace native_ipc::detail {

/// A value's bytes, with the large parts left where they are: `text`, then `received`, then the `attachments`.
struct Encoded {
  std::string text;
  std::string_view received;  // a whole value from the app, which is passed on as it came
  std::vector<std::string_view> attachments;
  std::shared_ptr<const void> owner;  // of what the views point to, unless `is_borrowed`
  bool is_borrowed = false;           // some bytes are the caller's, so the caller must wait for the write

  template <class Visit>
  void each_piece(Visit&& visit) const {
    visit(std::string_view(text));
    visit(received);
    for (const std::string_view bytes : attachments) visit(bytes);
  }

  std::size_t size() const {
    std::size_t total = 0;
    each_piece([&](std::string_view bytes) { total += bytes.size(); });
    return total;
  }

  std::string joined(std::string start = {}) const {
    start.reserve(start.size() + size());
    each_piece([&](std::string_view bytes) { start += bytes; });
    return start;
  }
};

}  // namespace native_ipc::detail
