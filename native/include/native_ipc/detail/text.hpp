// UTF-8 and JSON strings.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace native_ipc::detail {

/// The length of the character that starts at `at`, or 0 if it is not UTF-8.
inline std::size_t character_length(std::string_view text, std::size_t at) {
  const auto lead = static_cast<unsigned char>(text[at]);
  if (lead < 0x80) return 1;
  if (lead < 0xc2 || lead > 0xf4) return 0;
  const std::size_t length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  if (text.size() - at < length) return 0;

  // The second byte's range rules out overlong forms, surrogates and anything past U+10FFFF.
  const auto second = static_cast<unsigned char>(text[at + 1]);
  if (second < (lead == 0xe0 ? 0xa0 : lead == 0xf0 ? 0x90 : 0x80)) return 0;
  if (second > (lead == 0xed ? 0x9f : lead == 0xf4 ? 0x8f : 0xbf)) return 0;
  for (std::size_t i = 2; i < length; ++i) {
    if ((static_cast<unsigned char>(text[at + i]) & 0xc0) != 0x80) return 0;
  }
  return length;
}

inline bool is_utf8(std::string_view text) {
  for (std::size_t at = 0, length = 0; at < text.size(); at += length) {
    length = character_length(text, at);
    if (length == 0) return false;
  }
  return true;
}

inline void append_hex(std::string& out, unsigned char byte) {
  out += "0123456789abcdef"[byte >> 4];
  out += "0123456789abcdef"[byte & 15];
}

/// Spells each byte that is not UTF-8 as `\xff`, so that an error message can always be sent.
inline std::string printable(std::string_view text) {
  std::string out;
  for (std::size_t at = 0; at < text.size();) {
    if (const std::size_t length = character_length(text, at)) {
      out += text.substr(at, length);
      at += length;
    } else {
      out += "\\x";
      append_hex(out, static_cast<unsigned char>(text[at++]));
    }
  }
  return out;
}

/// A channel's name, for a message.
inline std::string quote(std::string_view name) { return '"' + std::string(name.substr(0, 200)) + '"'; }

/// Appends `text` as a JSON string. Returns false if it is not UTF-8.
inline bool append_quoted(std::string& out, std::string_view text) {
  out += '"';
  std::size_t copied = 0;
  for (std::size_t at = 0; at < text.size();) {
    const auto byte = static_cast<unsigned char>(text[at]);
    if (byte >= 0x20 && byte != '"' && byte != '\\') {
      const std::size_t length = byte < 0x80 ? 1 : character_length(text, at);
      if (length == 0) return false;
      at += length;
      continue;
    }
    out += text.substr(copied, at - copied);
    if (byte < 0x20) {
      out += "\\u00";
      append_hex(out, byte);
    } else {
      out += '\\';
      out += text[at];
    }
    copied = ++at;
  }
  out += text.substr(copied);
  out += '"';
  return true;
}

}  // namespace native_ipc::detail
