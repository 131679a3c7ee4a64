// Values and errors, to and from the bytes in a body.
#pragma once

#include <exception>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include "../value.hpp"
#include "encode.hpp"
#include "limits.hpp"
#include "text.hpp"
#include "tree.hpp"

namespace native_ipc::detail {

struct Codec {
  /// Parses nothing yet. Without an `owner` to hold the bytes, it copies them.
  static Value read(std::string_view bytes, const Limits& limits, std::shared_ptr<const void> owner = {}) {
    return Value(std::make_shared<Tree>(bytes, limits, std::move(owner)), nullptr, 0);
  }

  /// Has a value that was just read name its channel in errors.
  static Value from(Value value, const char* role, std::string_view channel) {
    value.tree_->set_origin(role, channel);
    return value;
  }

  static Encoded encode(const Value& value, const Limits& limits) {
    Encoded encoded;
    if (!value.tree_) return encoded;
    encoded.owner = value.tree_;
    const auto& received = value.tree_->received();
    if (!received) {
      Encoder(encoded, limits.max_depth).encode(value.node());
    } else if (value.part_) {
      Encoder(encoded, limits.max_depth).encode(value.tree_->copy(*value.part_, true));
      encoded.is_borrowed = false;  // The views point into the tree.
    } else {
      encoded.received = *received;
    }
    return encoded;
  }

  static Error read_error(std::string_view bytes, const Limits& limits) {
    try {
      const Value error = read(bytes, limits);
      return Error(error["code"].get<std::string>(), error["message"].get<std::string>(),
                   error.node().contains("data") ? error["data"] : Value());
    } catch (const Error& cause) {
      return Error("PROTOCOL", std::string("The app sent an error that cannot be read. ") + cause.what());
    }
  }

  static Value from_error(const Error& error, const std::string& cause = {}) {
    Json object = {{"code", printable(error.code())}, {"message", printable(error.what())}};
    if (!cause.empty()) object["cause"] = printable(cause);
    const Value data = error.data();
    if (data.tree_ && data.tree_->received() != std::string_view()) object["data"] = data.to_send();
    return Value(std::move(object));
  }
};

/// What is being handled in a `catch (...)`, as an Error.
inline Error current_error() {
  try {
    throw;
  } catch (const Error& error) {
    return error;
  } catch (const std::exception& error) {
    return Error("REMOTE_ERROR", error.what());
  } catch (const std::string& text) {
    return Error("REMOTE_ERROR", text);
  } catch (const char* text) {
    return Error("REMOTE_ERROR", text ? text : "The handler threw a null pointer");
  } catch (...) {
    return Error("REMOTE_ERROR", "The handler threw something that is not a std::exception");
  }
}

/// The messages that `std::throw_with_nested` has put inside what is being handled.
inline std::string current_cause() {
  try {
    throw;
  } catch (const std::nested_exception& outer) {
    if (!outer.nested_ptr()) return {};
    try {
      outer.rethrow_nested();
    } catch (...) {
      const std::string deeper = current_cause();
      return current_error().what() + (deeper.empty() ? "" : ": " + deeper);
    }
  } catch (...) {
    // It has none.
  }
  return {};
}

}  // namespace native_ipc::detail
