// Frames and typed bodies, free of I/O: "Frames" and "Typed bodies" in docs/protocol.md.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include "../error.hpp"
#include "text.hpp"

namespace native_ipc::detail {

inline constexpr std::size_t header_size = 8;  // of a frame, and of a typed body
inline constexpr std::uint32_t result_bit = 0x80000000;
inline constexpr std::uint32_t protocol_version = 1;

enum class Kind : std::uint8_t {
  hello = 1, welcome, refuse, event, call, stream, result, error, cancel, item, ack, ping, pong
};

struct Frame {
  std::uint32_t handle;
  Kind kind;
  std::uint32_t id;
  std::string_view name;
  std::string_view value;

  std::size_t body_size() const { return header_size + name.size() + value.size(); }
};

inline Error protocol_error(const std::string& message) { return Error("PROTOCOL", message); }

inline std::uint32_t read_u32(const char* bytes) {
  std::uint32_t value = 0;
  for (int i = 0; i < 4; ++i) value |= std::uint32_t{static_cast<unsigned char>(bytes[i])} << (8 * i);
  return value;
}

/// Both kinds of header are two little-endian words.
inline void append_header(std::string& out, std::size_t first, std::size_t second) {
  char bytes[header_size];
  for (int i = 0; i < 4; ++i) {
    bytes[i] = static_cast<char>(first >> (8 * i));
    bytes[i + 4] = static_cast<char>(second >> (8 * i));
  }
  out.append(bytes, header_size);
}

inline void append_body(std::string& out, const Frame& frame) {
  append_header(out, static_cast<std::size_t>(frame.kind) | frame.name.size() << 16, frame.id);
  out += frame.name;
  out += frame.value;
}

inline bool travels_in(Kind kind, std::uint32_t handle) {
  if (handle >= result_bit) return kind == Kind::result || kind == Kind::error;
  if (handle != 0) return kind == Kind::call || kind == Kind::stream;
  return kind >= Kind::hello && (kind < Kind::call || kind > Kind::error);
}

inline Frame parse_body(std::uint32_t handle, std::string_view body) {
  if (body.size() < header_size) throw protocol_error("A body is too short; is the endpoint's format 'typed'?");
  const std::uint32_t first = read_u32(body.data());
  const auto kind = static_cast<Kind>(first & 0xff);
  const std::size_t name_size = first >> 16;
  if (name_size > body.size() - header_size) throw protocol_error("A name is longer than its body");
  if (!travels_in(kind, handle)) {
    throw protocol_error("A body of kind " + std::to_string(first & 0xff) + " came in the wrong sort of frame");
  }
  const std::string_view name = body.substr(header_size, name_size);
  if (!is_utf8(name)) throw protocol_error("A name is not UTF-8");
  return {handle, kind, read_u32(body.data() + 4), name, body.substr(header_size + name_size)};
}

/// Cuts a stream into frames, wherever the reads happen to end.
class FrameReader {
 public:
  /// `accept(handle, size)` sees each header before anything is allocated, and returns false to skip that body.
  /// `deliver(handle, body)` gets a view that lasts until it returns, or for as long as it keeps `owner()`.
  template <class Accept, class Deliver>
  void push(std::string_view bytes, Accept&& accept, Deliver&& deliver) {
    while (!bytes.empty()) {
      if (missing_ == 0) {
        header_ += take(bytes, header_size - header_.size());
        if (header_.size() < header_size) return;
        handle_ = read_u32(header_.data());
        missing_ = size_ = read_u32(header_.data() + 4);
        header_.clear();
        skipping_ = !accept(handle_, size_);
      }

      const std::string_view piece = take(bytes, missing_);
      if (skipping_ || (!body_ && piece.size() == size_)) {
        missing_ -= piece.size();
        if (!skipping_) deliver(handle_, piece);
        continue;
      }
      if (!body_) body_.reset(new char[size_], std::default_delete<char[]>());
      if (piece.data() != room().first) piece.copy(room().first, piece.size());
      missing_ -= piece.size();
      if (missing_ > 0) return;
      deliver(handle_, std::string_view(body_.get(), size_));
      body_.reset();
    }
  }

  /// Where the rest of a body that has begun belongs. Bytes that are read there and then pushed are not copied.
  std::pair<char*, std::size_t> room() const {
    if (!body_) return {nullptr, 0};
    return {body_.get() + (size_ - missing_), missing_};
  }

  /// Holds the body that is being delivered. Null if that body lies in the bytes that were pushed.
  const std::shared_ptr<char>& owner() const { return body_; }

 private:
  static std::string_view take(std::string_view& bytes, std::size_t count) {
    const std::string_view taken = bytes.substr(0, count);
    bytes.remove_prefix(taken.size());
    return taken;
  }

  std::string header_;
  std::shared_ptr<char> body_;
  std::uint32_t handle_ = 0;
  std::size_t size_ = 0;
  std::size_t missing_ = 0;
  bool skipping_ = false;
};

}  // namespace native_ipc::detail
