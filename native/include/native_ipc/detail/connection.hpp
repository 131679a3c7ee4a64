// One connection to the app, from the hello to the exit.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "frame.hpp"
#include "handlers.hpp"
#include "incoming.hpp"
#include "outgoing.hpp"
#include "shared_state.hpp"
#include "wind_down.hpp"

namespace native_ipc::detail {

class Connection {
 public:
  Connection(Options options, bool has_stdio)
      : started_by_app_(options.endpoint.empty() && options.path.empty()),
        shared_(complete(std::move(options), has_stdio), [this] { return read(); }) {}

  Handlers& handlers() {
    if (started_) throw std::logic_error("native_ipc: register handlers before run()");
    return handlers_;
  }

  Outgoing& outgoing() { return outgoing_; }

  int run() {
    if (started_.exchange(true)) throw std::logic_error("native_ipc: a Helper runs once; make another to reconnect");
    bool is_connected = false;
    try {
      if (connect_to_app(shared_.socket, shared_.options, [this] { return has_ended(); })) {
        send_message(Kind::hello, protocol_version, "electron-native-ipc", {{"token", shared_.options.token}});
        shared_.outbox.start();
        is_connected = true;
        shared_.scheduler.watch();
      }
    } catch (...) {
      fail(current_error());
    }

    const bool handlers_returned = wind_down(shared_, is_connected, exit_code_ == 0);
    if (!handlers_returned && started_by_app_) {
      // Returning would destroy what the handler is using, and so would the destructors that exit() runs.
      shared_.report(Error("TIMEOUT", "A handler was still running after the connection ended; exiting without it"));
      std::fflush(stdout);
      std::_Exit(exit_code_);
    }
    shared_.scheduler.join();
    shared_.socket.close();
    return exit_code_;
  }

  void close() {
    Lock lock(shared_.mutex);
    close_once_welcomed_ = outgoing_.holds_events();
    if (close_once_welcomed_) return;
    lock.unlock();
    end(Error("LOCAL_DISCONNECT", "The helper has closed the connection"), 0);
  }

 private:
  static constexpr std::size_t encryption_overhead = 1024;

  static Options complete(Options options, bool has_stdio) {
    if (options.max_threads == 0) throw std::invalid_argument("native_ipc: max_threads must be at least 1");
    if (!options.encryption.encrypt != !options.encryption.decrypt) {
      throw std::invalid_argument("native_ipc: encryption needs both encrypt and decrypt");
    }
    if (options.endpoint.empty() && options.path.empty()) {
      options.endpoint = environment("NATIVE_IPC_ENDPOINT");
      options.path = environment("NATIVE_IPC_PATH");
      options.token = environment("NATIVE_IPC_TOKEN");
      const std::string transport = environment("NATIVE_IPC_TRANSPORT");
      if (options.endpoint.empty() && (has_stdio || options.transport == "stdio")) {
        options.endpoint = options.transport = "stdio";
      } else {
        options.transport = transport.empty() ? "pipe" : transport;
      }
    }
    if (options.transport == "stdio") take_stdio();
    return options;
  }

  bool read() {
    auto [room, size] = frames_.room();
    if (discarding_ || size < buffer_.size()) {
      room = buffer_.data();
      size = buffer_.size();
    }
    size = shared_.socket.read(room, size);
    try {
      if (size == 0 && !greeted_) {
        fail(Error("REMOTE_DISCONNECT", "The app closed the connection without a welcome. Do both sides use the typed "
                                        "format, and the same encryption?"));
      } else if (size == 0) {
        end(Error("REMOTE_DISCONNECT", "The app has closed the connection"), 0);
      } else if (!discarding_) {
        frames_.push(
            {room, size}, [this](std::uint32_t handle, std::size_t bytes) { return accept(handle, bytes); },
            [this](std::uint32_t handle, std::string_view body) { receive(handle, body); });
      }
    } catch (...) {
      discarding_ = true;
      refuse(current_error());
    }
    return size > 0;
  }

  bool accept(std::uint32_t handle, std::size_t size) {
    const std::size_t overhead = shared_.options.encryption.decrypt ? encryption_overhead : 0;
    return size <= overhead || fits(handle, size - overhead);
  }

  bool fits(std::uint32_t handle, std::size_t size) {
    if (size <= shared_.limits.max_message_bytes) return true;
    if (handle < result_bit) throw too_large("A frame from the app", size, shared_.limits);
    outgoing_.reject(handle - result_bit, too_large("The result", size, shared_.limits));
    return false;
  }

  void receive(std::uint32_t handle, std::string_view body) {
    if (!shared_.options.encryption.decrypt) return dispatch(parse_body(handle, body), frames_.owner());
    const auto plain = std::make_shared<const std::string>(decrypt(body));
    if (fits(handle, plain->size())) dispatch(parse_body(handle, *plain), plain);
  }

  std::string decrypt(std::string_view body) const {
    const Encryption& encryption = shared_.options.encryption;
    try {
      return encryption.decrypt(body);
    } catch (...) {
      if (encryption.on_compromised) encryption.on_compromised();
      throw protocol_error("A frame from the app cannot be decrypted: the key is wrong, or it was tampered with");
    }
  }

  void dispatch(const Frame& frame, const std::shared_ptr<const void>& owner) {
    if (discarding_ || frame.kind > Kind::pong) return;
    if (frame.kind == Kind::refuse) {
      discarding_ = true;
      const Error reason = Codec::read_error(frame.value, shared_.limits);
      return fail(Error(reason.code(), std::string("The app refused this helper. ") + reason.what()));
    }
    if (!greeted_) return greet(frame);

    const auto value = [&] { return Codec::read(frame.value, shared_.limits, owner); };
    switch (frame.kind) {
      case Kind::call:
      case Kind::stream:
        // The app fails a call that comes this late once the connection has closed, with the better reason.
        if (!has_ended()) handlers_.take_call(frame, value());
        return;
      case Kind::event:
        return handlers_.take_event(frame, value());
      case Kind::result:
        return outgoing_.resolve(frame.handle - result_bit, value());
      case Kind::error:
        return outgoing_.reject(frame.handle - result_bit, Codec::read_error(frame.value, shared_.limits));
      case Kind::item:
        return outgoing_.add_item(frame.id, value());
      case Kind::cancel:
        return incoming_.cancel(frame.id);
      case Kind::ack:
        return incoming_.acknowledge(frame.id, read_ack(frame.value));
      case Kind::ping:
        return shared_.outbox.push_control({0, Kind::pong, 0, {}, {}});
      default:
        throw protocol_error("The app sent a body of kind " + std::to_string(static_cast<int>(frame.kind)));
    }
  }

  void greet(const Frame& frame) {
    if (frame.kind != Kind::welcome) throw protocol_error("The app sent no welcome; is the endpoint's format 'typed'?");
    if (frame.id != protocol_version) {
      throw protocol_error("The app speaks version " + std::to_string(frame.id) + ", and this helper version 1");
    }
    // As doubles, because the app's limits may be Infinity.
    const Value welcome = Codec::read(frame.value, {});
    const auto limit = [&](const char* key, std::size_t ceiling) {
      const double value = welcome[key].get<double>();
      if (!(value >= 1)) throw protocol_error(std::string("The welcome's ") + key + " is not a positive number");
      return static_cast<std::size_t>((std::min)(value, static_cast<double>(ceiling)));
    };
    outgoing_.welcome({limit("maxMessageBytes", UINT32_MAX - encryption_overhead), limit("maxDepth", depth_ceiling)});
    greeted_ = true;
    if (close_once_welcomed_) close();
  }

  std::size_t read_ack(std::string_view bytes) const {
    if (std::size_t count = 0; parse_integer(bytes, count)) return count;
    try {
      return Codec::read(bytes, shared_.limits).get<std::size_t>();
    } catch (const Error&) {
      throw protocol_error("An ack does not hold a count");
    }
  }

  void send_message(Kind kind, std::uint32_t id, std::string_view name, const Value& value) {
    shared_.outbox.push_control({0, kind, id, name, {}}, encode(name, value, {}));
  }

  void refuse(const Error& reason) noexcept {
    try {
      send_message(Kind::refuse, 0, {}, Codec::from_error(reason));
    } catch (...) {
      // The connection ends all the same; the app only misses the reason.
    }
    fail(reason);
  }

  bool has_ended() const { return ended_; }

  void fail(const Error& reason) {
    if (has_ended()) return;
    shared_.report(reason);
    end(Error("REMOTE_DISCONNECT", reason.what()), 1);
  }

  void end(const Error& reason, int exit_code) {
    Lock lock(shared_.mutex);
    if (shared_.ended) return;
    shared_.ended = reason;
    exit_code_ = exit_code;
    ended_ = true;
    lock.unlock();
    incoming_.cancel_all();
    outgoing_.wake_all();
    shared_.scheduler.end();
  }

  const bool started_by_app_;
  SharedState shared_;
  Incoming incoming_{shared_};
  Outgoing outgoing_{shared_};
  Handlers handlers_{shared_, incoming_, outgoing_};
  std::atomic<int> exit_code_{0};
  std::atomic<bool> started_{false};
  std::atomic<bool> ended_{false};
  std::atomic<bool> close_once_welcomed_{false};  // so that the events sent before `close` still leave

  // These belong to whichever thread is reading.
  std::vector<char> buffer_ = std::vector<char>(256u << 10);
  FrameReader frames_;
  bool greeted_ = false;
  bool discarding_ = false;  // after a refuse, from either side
};

}  // namespace native_ipc::detail
