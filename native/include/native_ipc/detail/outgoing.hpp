// The helper's own events, calls and streams.
#pragma once

#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <vector>

#include "incoming.hpp"
#include "shared_state.hpp"

namespace native_ipc::detail {

/// Returns false to stop the stream.
using OnItem = std::function<bool(const Value&)>;

class Outgoing {
 public:
  explicit Outgoing(SharedState& shared) : shared_(shared) {}

  bool send(std::string_view name, const Value& payload) {
    Lock lock(shared_.mutex);
    if (!shared_.welcomed) return hold(name, payload);
    lock.unlock();
    return send_now(name, payload);
  }

  /// Sends the events that were waiting for the app's limits, ahead of any new ones.
  void welcome(const Limits& limits) {
    Lock lock(shared_.mutex);
    shared_.limits = limits;
    while (!held_.empty()) {
      const auto events = std::exchange(held_, {});
      held_bytes_ = 0;
      lock.unlock();
      for (const auto& [name, payload] : events) {
        try {
          send_now(name, payload);
        } catch (...) {
          shared_.report(current_error());
        }
      }
      lock.lock();
    }
    shared_.welcomed = true;
    shared_.state_changed.notify_all();
  }

  /// Whether events are waiting for the welcome. Call it under the lock.
  bool holds_events() const { return has_held_ && !shared_.welcomed; }

  /// Makes a call, or with `on_item` reads a stream. A cancel of `parent` cancels it too.
  Value call(std::string_view name, const Value& input, Timeout timeout, IncomingCall* parent, const OnItem* on_item) {
    const auto deadline = timeout && timeout->count() != 0 ? deadline_after(*timeout) : std::nullopt;
    Lock lock(shared_.mutex);
    if (!shared_.welcomed) await_welcome(lock, name, deadline);
    const auto is_aborted = [&] { return shared_.ended || (parent && parent->cancelled); };
    if (is_aborted()) throw aborted(name);

    std::condition_variable own;
    Pending pending{name, parent ? parent->changed : own, on_item != nullptr, {}, {}, {}};
    const std::uint32_t id = next_id();
    pending_.emplace(id, &pending);
    try {
      lock.unlock();
      const Kind kind = on_item ? Kind::stream : Kind::call;
      shared_.outbox.push({id, kind, timeout_field(timeout), name, {}}, encode(name, input, shared_.limits));
      shared_.outbox.flush();
      lock.lock();
    } catch (...) {
      lock.lock();
      pending_.erase(id);
      throw;
    }

    try {
      const auto has_news = [&] { return !pending.items.empty() || pending.is_settled() || is_aborted(); };
      const WaitingFor what = parent ? WaitingFor::app_in_handler : WaitingFor::app;
      for (;;) {
        if (!shared_.wait(lock, pending.changed, deadline, what, has_news)) {
          throw Error("TIMEOUT", "The app did not answer " + std::string(name) + " in time");
        }
        if (pending.items.empty() || (parent && parent->cancelled)) break;
        if (!consume(lock, id, pending, *on_item)) {
          abandon(lock, id, pending);
          return {};
        }
      }
      if (pending.error) throw *pending.error;
      if (!pending.result || !pending.items.empty()) throw aborted(name);
      return *pending.result;
    } catch (...) {
      abandon(lock, id, pending);
      throw;
    }
  }

  void resolve(std::uint32_t id, Value result) {
    settle(id, [&](Pending& pending) { pending.result = Codec::from(std::move(result), "the result", pending.name); });
  }

  void reject(std::uint32_t id, const Error& error) {
    settle(id, [&](Pending& pending) { pending.error = error; });
  }

  void add_item(std::uint32_t id, Value item) {
    Lock lock(shared_.mutex);
    const auto found = pending_.find(id);
    if (found == pending_.end() || !found->second->is_stream) return;
    if (found->second->items.size() < window_items) {
      found->second->items.push_back(Codec::from(std::move(item), "an item", found->second->name));
      return found->second->changed.notify_all();
    }
    lock.unlock();
    reject(id, protocol_error("The app sent more items than the window allows"));
    shared_.outbox.push_control({0, Kind::cancel, id, {}, {}});
  }

  /// Call it once the connection has ended.
  void wake_all() {
    const Lock lock(shared_.mutex);
    for (const auto& entry : pending_) entry.second->changed.notify_all();
    shared_.state_changed.notify_all();
  }

 private:
  /// Lives on its caller's stack.
  struct Pending {
    std::string_view name;
    std::condition_variable& changed;
    bool is_stream;
    std::deque<Value> items;
    std::optional<Value> result;
    std::optional<Error> error;

    bool is_settled() const { return result || error; }
  };

  bool send_now(std::string_view name, const Value& payload) {
    const bool sent = shared_.outbox.push({0, Kind::event, 0, name, {}}, encode(name, payload, shared_.limits));
    shared_.outbox.flush_soon();
    return sent;
  }

  // Blocking here would deadlock a main() that sends before it calls run().
  bool hold(std::string_view name, const Value& payload) {
    if (shared_.ended) return false;
    if (held_bytes_ > shared_.options.max_unsent_bytes) {
      throw Error("BUSY", "Cannot send " + std::string(name) + ": max_unsent_bytes are waiting for run() to connect");
    }
    const Limits widest{SIZE_MAX, depth_ceiling};
    const Encoded encoded = encode(name, payload, widest);
    held_.emplace_back(name, encoded.is_borrowed ? Codec::read(encoded.joined(), widest) : payload);
    held_bytes_ += header_size + name.size() + encoded.size();
    has_held_ = true;
    return true;
  }

  void await_welcome(Lock& lock, std::string_view name, Deadline deadline) {
    if (!deadline) deadline = deadline_after(shared_.options.connect_timeout + std::chrono::seconds(5));
    const auto is_decided = [this] { return shared_.welcomed || shared_.ended; };
    if (shared_.wait(lock, shared_.state_changed, deadline, WaitingFor::app, is_decided)) return;
    throw Error("TIMEOUT", std::string(name) + " found no connection to the app. Is run() running?");
  }

  /// The `id` of a call: 0 for the endpoint's own timeout, all ones for none.
  static std::uint32_t timeout_field(Timeout timeout) {
    if (!timeout) return 0;
    if (timeout->count() < 0) return 1;
    return timeout->count() == 0 || timeout->count() >= result_bit ? UINT32_MAX : std::uint32_t(timeout->count());
  }

  std::uint32_t next_id() {
    do last_id_ = last_id_ % (result_bit - 1) + 1;
    while (pending_.count(last_id_));
    return last_id_;
  }

  Error aborted(std::string_view name) const {
    if (shared_.ended) return *shared_.ended;
    return Error("ABORTED", std::string(name) + " was cancelled with the call that made it");
  }

  bool consume(Lock& lock, std::uint32_t id, Pending& pending, const OnItem& on_item) {
    const Value item = pending.items.front();
    lock.unlock();
    if (!on_item(item)) return false;
    lock.lock();
    pending.items.pop_front();
    if (!pending.is_settled()) shared_.outbox.push_control({0, Kind::ack, id, {}, "1"});
    return true;
  }

  void abandon(Lock& lock, std::uint32_t id, const Pending& pending) {
    if (!lock) lock.lock();
    if (pending.is_settled()) return;
    pending_.erase(id);
    shared_.outbox.push_control({0, Kind::cancel, id, {}, {}});
  }

  template <class Settle>
  void settle(std::uint32_t id, Settle&& apply) {
    const Lock lock(shared_.mutex);
    const auto found = pending_.find(id);
    if (found == pending_.end()) return;
    apply(*found->second);
    found->second->changed.notify_all();
    pending_.erase(found);
  }

  SharedState& shared_;
  std::unordered_map<std::uint32_t, Pending*> pending_;
  std::uint32_t last_id_ = 0;
  std::vector<std::pair<std::string, Value>> held_;
  std::size_t held_bytes_ = 0;
  bool has_held_ = false;
};

}  // namespace native_ipc::detail
