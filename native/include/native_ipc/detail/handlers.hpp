// The handlers by name, and the jobs that run them.
#pragma once

#include <atomic>
#include <cstddef>
#include <functional>
#include <map>
#include <set>
#include <string>
#include <utility>

#include "../call.hpp"
#include "incoming.hpp"
#include "outgoing.hpp"
#include "shared_state.hpp"

namespace native_ipc::detail {

class Handlers {
 public:
  using Handler = std::function<Value(const Value&, Stream&)>;
  using Listener = std::function<void(const Value&)>;

  Handlers(SharedState& shared, Incoming& incoming, Outgoing& outgoing)
      : shared_(shared), incoming_(incoming), outgoing_(outgoing) {}

  void add(const std::string& name, Kind kind, Handler handler) {
    CallEntry& entry = calls_[name];
    entry.kind = kind;
    entry.handler = std::move(handler);
  }

  void add(const std::string& name, Listener listener) { events_[name].listener = std::move(listener); }

  void take_call(const Frame& frame, Value input) {
    IncomingCall& call = incoming_.open(frame.handle);
    const auto found = calls_.find(frame.name);
    if (found == calls_.end()) {
      return refuse(call, frame.name, "UNKNOWN_CHANNEL", "has no handler in the helper, which serves " + list(calls_));
    }
    if (found->second.kind != frame.kind) {
      const bool is_call = found->second.kind == Kind::call;
      return refuse(call, frame.name, "UNSUPPORTED", is_call ? "is a call: use invoke" : "is a stream: use stream");
    }
    input = Codec::from(std::move(input), "the input", frame.name);
    auto run = [this, found, &call, input = std::move(input)](const std::string* refusal) {
      if (refusal) refuse(call, found->first, "BUSY", *refusal);
      else serve(found->second, call, input);
    };
    if (!shared_.scheduler.add({std::move(run), frame.value.size(), false, &found->second.was_slow})) {
      refuse(call, frame.name, "BUSY", "was refused: the helper has more than max_queued_bytes waiting");
    }
  }

  void take_event(const Frame& frame, Value payload) {
    const auto found = events_.find(frame.name);
    if (found == events_.end()) return note_unheard(frame.name);
    payload = Codec::from(std::move(payload), "the payload", frame.name);
    auto run = [this, found, payload = std::move(payload)](const std::string*) {
      try {
        found->second.listener(payload);
      } catch (...) {
        const Error error = current_error();
        const std::string cause = current_cause();
        const std::string message = "The handler of " + found->first + " failed. " + error.what();
        shared_.report(Error(error.code(), cause.empty() ? message : message + ": " + cause, error.data()));
      }
    };
    if (!shared_.scheduler.add({std::move(run), frame.value.size(), true, &found->second.was_slow})) {
      shared_.report(Error("BUSY", found->first + " was dropped: the helper has more than max_queued_bytes waiting"));
    }
  }

 private:
  /// The most names that a message lists, and the most unheard events that are remembered.
  static constexpr std::size_t max_names = 100;

  struct CallEntry {
    Kind kind = Kind::call;
    Handler handler;
    std::atomic<bool> was_slow{false};
  };

  struct EventEntry {
    Listener listener;
    std::atomic<bool> was_slow{false};
  };

  template <class Entries>
  static std::string list(const Entries& entries) {
    std::string names;
    std::size_t count = 0;
    for (const auto& entry : entries) {
      if (count == max_names) return names + " and " + std::to_string(entries.size() - count) + " more";
      names += (count++ == 0 ? "" : ", ") + entry.first;
    }
    return count == 0 ? "none" : names;
  }

  // It is no error, since an app may send the same events to helpers that want only some.
  void note_unheard(std::string_view name) {
    if (unheard_.size() == max_names || !unheard_.insert(quote(name)).second) return;
    print("The event " + quote(name) + " has no handler in the helper, which listens to " + list(events_));
  }

  void serve(const CallEntry& entry, IncomingCall& call, const Value& input) {
    Stream context(shared_, incoming_, outgoing_, call);
    try {
      context.throw_if_cancelled();
      const Value result = entry.handler(input, context);
      if (entry.kind == Kind::stream) context.throw_if_cancelled();  // A stream that was cut short is not complete.
      incoming_.resolve(call.id, result);
    } catch (...) {
      incoming_.reject(call.id, current_error(), current_cause());
    }
  }

  void refuse(const IncomingCall& call, std::string_view name, const char* code, const std::string& why) {
    incoming_.reject(call.id, Error(code, quote(name) + ' ' + why));
    shared_.outbox.flush_soon();
  }

  SharedState& shared_;
  Incoming& incoming_;
  Outgoing& outgoing_;
  std::map<std::string, CallEntry, std::less<>> calls_;
  std::map<std::string, EventEntry, std::less<>> events_;
  std::set<std::string> unheard_;  // belongs to whichever thread is reading
};

}  // namespace native_ipc::detail
