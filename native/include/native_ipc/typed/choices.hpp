// Codecs for unions, and for the structs and enums that generated code describes.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

#include "scalars.hpp"

namespace native_ipc::typed {

/// `Nothing` is what an empty one stands for.
template <class Optional, class Nothing>
struct OptionalCodec {
  using T = typename Optional::value_type;

  static std::string name() { return Codec<T>::name() + " or " + Codec<Nothing>::name(); }
  static bool fits(const Part& part) { return Codec<Nothing>::fits(part) || Codec<T>::fits(part); }
  static Optional read(const Part& part) {
    if (Codec<Nothing>::fits(part)) return {};
    return Optional(std::in_place, Codec<T>::read(part));
  }
  static Json write(const Optional& value, const Path& path) {
    return value ? Codec<T>::write(*value, path) : Codec<Nothing>::write({}, path);
  }
};

template <class T>
struct Codec<std::optional<T>> : OptionalCodec<std::optional<T>, Undefined> {};

template <class T>
struct Codec<Nullable<T>> : OptionalCodec<Nullable<T>, Null> {};

template <class T>
struct Codec<Box<T>> {
  static std::string name() { return Codec<T>::name(); }
  static bool fits(const Part& part) { return Codec<T>::fits(part); }
  static Box<T> read(const Part& part) { return Codec<T>::read(part); }
  static Json write(const Box<T>& value, const Path& path) {
    if (!value) path.refuse("is an empty Box. Give it a value");
    return Codec<T>::write(*value, path);
  }
};

template <class... T>
struct Codec<std::variant<T...>> {
  using Variant = std::variant<T...>;

  static std::string name() { return ((" or " + Codec<T>::name()) + ...).substr(4); }
  static bool fits(const Part& part) { return (Codec<T>::fits(part) || ...); }
  static Variant read(const Part& part) { return choose(part, std::index_sequence_for<T...>()); }
  static Json write(const Variant& value, const Path& path) {
    return std::visit([&](const auto& held) { return Codec<std::decay_t<decltype(held)>>::write(held, path); }, value);
  }

 private:
  struct Choice {
    std::optional<Variant> best;
    std::size_t unread = 0;
    /// Of the type that got furthest.
    std::optional<Error> error;
    /// The type of `best`, or else of `error`.
    std::size_t winner = 0;
    std::size_t attempts = 0;
  };

  template <std::size_t... Index>
  static Variant choose(const Part& part, std::index_sequence<Index...>) {
    static char this_union;
    auto& winners = part.reading.winners;
    const auto found = winners.find({&this_union, &part.json});
    const bool is_known = found != winners.end();
    const std::size_t before = part.reading.unread;
    Choice choice;
    ((is_known && found->second != Index ? void() : attempt<Index, T>(part, choice)), ...);
    if (choice.attempts > 1) winners[{&this_union, &part.json}] = choice.winner;
    if (!choice.best) throw *choice.error;
    part.reading.unread = before + choice.unread;
    return std::move(*choice.best);
  }

  template <std::size_t Index, class Member>
  static void attempt(const Part& part, Choice& choice) {
    if ((choice.best && choice.unread == 0) || !Codec<Member>::fits(part)) return;
    ++choice.attempts;
    part.reading.unread = 0;
    try {
      Member value = Codec<Member>::read(part);
      if (choice.best && choice.unread <= part.reading.unread) return;
      choice.best.emplace(std::in_place_index<Index>, std::move(value));
      choice.unread = part.reading.unread;
    } catch (const Error& error) {
      if (choice.best || (choice.error && error.data()["path"].size() <= choice.error->data()["path"].size())) return;
      choice.error = error;
    }
    choice.winner = Index;
  }
};

/// A type that contains itself cannot be a `using`, so it is a struct that derives from its `Alias`.
template <class T>
struct Codec<T, std::enable_if_t<std::is_base_of_v<typename T::Alias, T>>> {
  static std::string name() { return Codec<typename T::Alias>::name(); }
  static bool fits(const Part& part) { return Codec<typename T::Alias>::fits(part); }
  static T read(const Part& part) {
    T value;
    static_cast<typename T::Alias&>(value) = Codec<typename T::Alias>::read(part);
    return value;
  }
  static Json write(const T& value, const Path& path) { return Codec<typename T::Alias>::write(value, path); }
};

/// Picks the overload of `members` or `literals`, which generated code has for each struct and enum.
template <class T>
struct Of {};

template <class Enum>
using Literals = std::vector<std::pair<Enum, Json>>;

template <class Enum>
struct Codec<Enum, std::enable_if_t<std::is_enum_v<Enum>>> {
  static std::string name() {
    std::string text;
    for (const auto& entry : table()) text += " or " + entry.second.dump();
    return text.substr(4);
  }
  static bool fits(const Part& part) { return find(part) != nullptr; }
  static Enum read(const Part& part) { return *find(part); }
  static Json write(Enum value, const Path& path) {
    for (const auto& entry : table()) {
      if (entry.first == value) return entry.second;
    }
    path.refuse("must be " + name() + ", but is a value that its enum does not have");
  }

 private:
  static const Literals<Enum>& table() {
    static const Literals<Enum> entries = literals(Of<Enum>());
    return entries;
  }
  static const Enum* find(const Part& part) {
    for (const auto& entry : table()) {
      if (part.is_plain() && entry.second == part.json) return &entry.first;
    }
    return nullptr;
  }
};

/// A member with one possible value. The struct does not hold it.
struct Tag {
  const char* key;
  Json value;

  std::string name() const { return std::string(" with ") + key + ' ' + value.dump(); }
  bool fits(const Part& object) const { return object.member(key).is_plain() && object.member(key).json == value; }
  void require(const Part&) const {}
  void read(const Part&, const void*) const {}
  void write(const void*, const Path&, Json& object) const { object[key] = value; }
};

template <class Struct, class T>
struct Member {
  const char* key;
  T Struct::*field;
  /// Whether `undefined` is sent by leaving the member out.
  bool is_optional;

  std::string name() const { return ""; }
  bool fits(const Part&) const { return true; }
  void require(const Part& object) const {
    if (const Part part = object.member(key); !Codec<T>::fits(part)) part.refuse(Codec<T>::name());
  }
  void read(const Part& object, Struct* into) const { into->*field = Codec<T>::read(object.member(key)); }
  void write(const Struct* from, const Path& path, Json& object) const {
    Json part = Codec<T>::write(from->*field, {path, key});
    if (!is_optional || annotation_of(part) != "undefined") object[key] = std::move(part);
  }
};

inline Tag tag(const char* key, Json value) { return {key, std::move(value)}; }

template <class Struct, class T>
Member<Struct, T> member(const char* key, T Struct::*field) {
  return {key, field, false};
}

template <class Struct, class T>
Member<Struct, T> optional_member(const char* key, T Struct::*field) {
  return {key, field, true};
}

template <class Struct>
struct Codec<Struct, std::void_t<decltype(members(Of<Struct>()))>> {
  static std::string name() {
    std::string text = "an object";
    each([&](const auto& entry) { text += entry.name(); });
    return text;
  }
  static bool fits(const Part& part) {
    bool result = part.is_plain() && part.json.is_object();
    each([&](const auto& entry) { result = result && entry.fits(part); });
    return result;
  }
  static Struct read(const Part& part) {
    // Every surface first, so that a union gives up on the wrong struct before it goes deep.
    each([&](const auto& entry) { entry.require(part); });
    Struct value;
    std::size_t unread = part.json.size();
    each([&](const auto& entry) {
      entry.read(part, &value);
      unread -= part.json.count(entry.key);
    });
    part.reading.unread += unread;
    return value;
  }
  static Json write(const Struct& value, const Path& path) {
    Json object = Json::object();
    each([&](const auto& entry) { entry.write(&value, path, object); });
    return object;
  }

 private:
  template <class Visit>
  static void each([[maybe_unused]] const Visit& visit) {
    std::apply([&](const auto&... entry) { (visit(entry), ...); }, table());
  }
  static const auto& table() {
    static const auto entries = members(Of<Struct>());
    return entries;
  }
};

}  // namespace native_ipc::typed
