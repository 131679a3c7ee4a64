// The app's calls and streams, from their arrival to their one answer.
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <list>
#include <string>
#include <unordered_map>
#include <utility>

#include "shared_state.hpp"

namespace native_ipc::detail {

struct IncomingCall {
  std::uint32_t id = 0;
  std::atomic<bool> cancelled{false};
  std::condition_variable changed;
  std::list<std::size_t> unacked;  // item sizes; unlike a deque it costs a plain call nothing
  std::size_t unacked_bytes = 0;
};

class Incoming {
 public:
  explicit Incoming(SharedState& shared) : shared_(shared) {}

  /// The call lives until it is answered.
  IncomingCall& open(std::uint32_t id) {
    const Lock lock(shared_.mutex);
    const auto [entry, is_new] = calls_.try_emplace(id);
    if (!is_new) throw protocol_error("The app reused promise ID " + std::to_string(id) + " while it was pending");
    entry->second.id = id;
    entry->second.cancelled.store(shared_.ended.has_value(), std::memory_order_relaxed);
    return entry->second;
  }

  void resolve(std::uint32_t id, const Value& result) noexcept {
    forget(id);
    try {
      answer(id, Kind::result, result, shared_.limits);
    } catch (...) {
      answer_error(id, current_error(), {});
    }
  }

  /// `cause` is for the app's log.
  void reject(std::uint32_t id, const Error& error, const std::string& cause = {}) noexcept {
    forget(id);
    answer_error(id, error, cause);
  }

  /// Sends an item once the window has room. Returns false if the stream is cancelled first.
  bool yield(IncomingCall& call, const Value& item) {
    Encoded encoded = encode({}, item, shared_.limits);
    const auto has_room = [&] { return call.unacked.size() < window_items && call.unacked_bytes < window_bytes; };

    Lock lock(shared_.mutex);
    shared_.wait(lock, call.changed, std::nullopt, WaitingFor::app, [&] { return call.cancelled || has_room(); });
    if (call.cancelled) return false;
    call.unacked.push_back(encoded.size());
    call.unacked_bytes += encoded.size();
    const bool fills_window = !has_room();
    lock.unlock();

    if (!shared_.outbox.push({0, Kind::item, call.id, {}, {}}, std::move(encoded))) return false;
    if (fills_window) shared_.outbox.flush();  // Nothing more can join this write.
    else shared_.outbox.flush_soon();
    return true;
  }

  void acknowledge(std::uint32_t id, std::size_t count) {
    const Lock lock(shared_.mutex);
    const auto found = calls_.find(id);
    if (found == calls_.end()) return;
    IncomingCall& call = found->second;
    for (; count > 0 && !call.unacked.empty(); --count) {
      call.unacked_bytes -= call.unacked.front();
      call.unacked.pop_front();
    }
    call.changed.notify_all();
  }

  void cancel(std::uint32_t id) {
    const Lock lock(shared_.mutex);
    if (const auto found = calls_.find(id); found != calls_.end()) cancel(found->second);
  }

  void cancel_all() {
    const Lock lock(shared_.mutex);
    for (auto& entry : calls_) cancel(entry.second);
  }

 private:
  static void cancel(IncomingCall& call) {
    call.cancelled = true;
    call.changed.notify_all();
  }

  // Before the answer leaves, because the app may then use the ID again.
  void forget(std::uint32_t id) {
    const Lock lock(shared_.mutex);
    calls_.erase(id);
  }

  void answer(std::uint32_t id, Kind kind, const Value& value, const Limits& limits) {
    shared_.outbox.push({result_bit | id, kind, 0, {}, {}}, encode({}, value, limits));
  }

  // If the error itself cannot be sent, the caller gets the reason for that.
  void answer_error(std::uint32_t id, const Error& error, const std::string& cause) noexcept {
    try {
      try {
        answer(id, Kind::error, Codec::from_error(error, cause), shared_.limits);
      } catch (...) {
        const Error why = current_error();
        const Error stand_in(why.code(), "Cannot send the error " + error.code().substr(0, 40) + ". " + why.what());
        answer(id, Kind::error, Codec::from_error(stand_in), {});
      }
    } catch (...) {
      shared_.report(current_error());
    }
  }

  SharedState& shared_;
  std::unordered_map<std::uint32_t, IncomingCall> calls_;
};

}  // namespace native_ipc::detail
