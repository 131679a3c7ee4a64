#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <utility>

namespace native_ipc {

class Value;

/// Throw it from a handler to give the caller a code. Everything that the SDK throws is one too.
class Error : public std::runtime_error {
 public:
  Error(std::string code, const std::string& message) : std::runtime_error(message), code_(std::move(code)) {}
  inline Error(std::string code, const std::string& message, Value data);

  // Copies cross threads, so each has its own message: libstdc++ would share it by a count that TSan cannot see.
  Error(const Error& other) : std::runtime_error(other.what()), code_(other.code_), data_(other.data_) {}
  Error(Error&&) = default;
  Error& operator=(const Error& other) { return *this = Error(other); }
  Error& operator=(Error&&) = default;

  const std::string& code() const noexcept { return code_; }
  /// `undefined` if there is none.
  inline Value data() const;

 private:
  std::string code_;
  std::shared_ptr<const Value> data_;  // Values throw Errors, so value.hpp defines the members that need one.
};

}  // namespace native_ipc
