// Frames that will share a write. Small pieces are copied into one buffer, and large ones are written where they lie.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "encoded.hpp"
#include "frame.hpp"

namespace native_ipc::detail {

class Batch {
 public:
  std::size_t size() const { return buffer_.size() + large_bytes_; }

  /// Adds a frame with `value` at its end. Returns whether the batch now points into the value.
  bool add(const Frame& frame, Encoded value) {
    // All allocation comes first, so that running out of memory cannot leave half a frame behind.
    std::shared_ptr<const Encoded> kept;
    std::size_t copied = header_size + frame.body_size(), large_count = 0;
    value.each_piece([&](std::string_view bytes) { is_large(bytes) ? ++large_count : copied += bytes.size(); });
    if (large_count > 0) kept = std::make_shared<const Encoded>(std::move(value));
    make_room(buffer_, copied);
    make_room(large_, large_count);

    const Encoded& source = kept ? *kept : value;
    append_header(buffer_, frame.handle, frame.body_size() + source.size());
    append_body(buffer_, frame);
    source.each_piece([&](std::string_view bytes) {
      if (!is_large(bytes)) return void(buffer_ += bytes);
      large_.push_back({buffer_.size(), bytes, kept});
      large_bytes_ += bytes.size();
    });
    return large_count > 0;
  }

  void add_encrypted(std::uint32_t handle, std::string_view body) {
    make_room(buffer_, header_size + body.size());
    append_header(buffer_, handle, body.size());
    buffer_ += body;
  }

  /// Stops at the first piece for which `write` returns false.
  template <class Write>
  bool write_with(Write&& write) const {
    const std::string_view buffer = buffer_;
    std::size_t done = 0;
    for (const Large& piece : large_) {
      if (!write(buffer.substr(done, piece.at - done)) || !write(piece.bytes)) return false;
      done = piece.at;
    }
    return write(buffer.substr(done));
  }

  /// Keeps the buffer's memory, unless that is a lot.
  void clear() {
    if (buffer_.capacity() > (4u << 20)) std::string().swap(buffer_);
    buffer_.clear();
    large_.clear();
    large_bytes_ = 0;
  }

 private:
  struct Large {
    std::size_t at;  // in the buffer
    std::string_view bytes;
    std::shared_ptr<const Encoded> owner;
  };

  static bool is_large(std::string_view bytes) { return bytes.size() >= (64u << 10); }

  template <class Container>
  static void make_room(Container& container, std::size_t more) {
    if (container.size() + more > container.capacity()) container.reserve(2 * container.size() + more);
  }

  std::string buffer_;
  std::vector<Large> large_;
  std::size_t large_bytes_ = 0;
};

}  // namespace native_ipc::detail
