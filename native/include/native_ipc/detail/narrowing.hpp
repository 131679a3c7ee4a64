// Finds a number that a struct or a container did not read exactly.
//
// nlohmann reads those out of our sight, so we compare the numbers that were sent with those that the result holds. One
// that is missing may only be a member that nobody reads, or one that a from_json converts on purpose. It was narrowed
// if sending its cast gives the same result, and sending its neighbour gives another.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <initializer_list>
#include <iterator>
#include <limits>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include "held_numbers.hpp"
#include "number.hpp"

namespace native_ipc::detail {

class NarrowingSearch {
 public:
  /// Reads a tree as the C++ type once more.
  using Read = HeldNumbers (*)(const Json&);

  NarrowingSearch(const Json& sent, const HeldNumbers& held, Read read) : sent_(sent), held_(held), read_(read) {
    each_number(sent, [this](const Json& number) { numbers_.push_back(&number); });
    find_missing();
  }

  const Json* find_narrowed() {
    if (missing_.empty()) return nullptr;
    held_keys_ = sorted_keys(held_.list, exact_key);
    // The widest come first, since a narrower type reads a wider one's cast as it reads the number.
    const Json* found = search({cast_to<std::int64_t>, cast_to<std::uint64_t>, cast_to<std::int32_t>,
                                cast_to<std::uint32_t>, cast_to<std::int16_t>, cast_to<std::uint16_t>,
                                cast_to<std::int8_t>, cast_to<std::uint8_t>});
    const Cast others[] = {cast_to<double>,         cast_to<float>,          overflow_to<0>,
                           overflow_to<-1>,         overflow_to<UINT8_MAX>,  overflow_to<UINT16_MAX>,
                           overflow_to<INT32_MIN>,  overflow_to<INT32_MAX>,  overflow_to<UINT32_MAX>,
                           overflow_to<INT64_MIN>,  overflow_to<INT64_MAX>,  overflow_to<UINT64_MAX>,
                           overflow_to<(1ull << 63)>};
    for (const Cast cast : others) found = found ? found : search({cast});
    return found;
  }

  /// A number past 2^53 that may have gone into a class whose members are out of sight.
  const Json* find_unchecked() const {
    if (held_.is_complete) return nullptr;
    for (const std::size_t index : missing_) {
      if (is_large_number(*numbers_[index])) return numbers_[index];
    }
    return nullptr;
  }

 private:
  enum class Sort { boolean, negative, positive, real };
  using Cast = Json (*)(const Json&);
  using Key = std::pair<Sort, std::uint64_t>;

  struct Suspect {
    std::size_t index;  // in numbers_
    Json cast;
  };

  template <class Tree, class Visit>
  static void each_number(Tree& part, const Visit& visit) {
    if (part.is_number() || part.is_boolean()) return visit(part);
    if (!part.is_structured()) return;
    for (Tree& child : part) each_number(child, visit);
  }

  static Key real_key(double real) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &real, sizeof bits);
    return {Sort::real, bits};
  }

  static Key exact_key(const Json& number) {
    if (number.is_boolean()) return {Sort::boolean, number.get<bool>()};
    if (number.is_number_float()) return real_key(number.get<double>());
    return {number.get<double>() < 0 ? Sort::negative : Sort::positive, number.get<std::uint64_t>()};
  }

  /// The same for a number and for what an exact read makes of it: 2 and 2.0, or 0.1 and 0.1f.
  static Key value_key(const Json& number) {
    if (!number.is_number_float()) return exact_key(number);
    if (const auto integer = exact_number<std::int64_t>(number)) return exact_key(*integer);
    const auto rounded = exact_number<float>(number);
    return real_key(rounded ? *rounded : number.get<double>());
  }

  static std::vector<Key> sorted_keys(const std::vector<Json>& numbers, Key (*key_of)(const Json&)) {
    std::vector<Key> keys;
    for (const Json& number : numbers) keys.push_back(key_of(number));
    std::sort(keys.begin(), keys.end());
    return keys;
  }

  void find_missing() {
    const auto is_same = [](const Json* sent, const Json& held) { return value_key(*sent) == value_key(held); };
    if (std::equal(numbers_.begin(), numbers_.end(), held_.list.begin(), held_.list.end(), is_same)) return;

    const std::vector<Key> held = sorted_keys(held_.list, value_key);
    std::vector<Key> sent;
    for (const Json* number : numbers_) sent.push_back(value_key(*number));
    std::vector<Key> sorted = sent, lost;
    std::sort(sorted.begin(), sorted.end());
    std::set_difference(sorted.begin(), sorted.end(), held.begin(), held.end(), std::back_inserter(lost));
    for (std::size_t index = 0; index < sent.size(); ++index) {
      if (std::binary_search(lost.begin(), lost.end(), sent[index])) missing_.push_back(index);
    }
  }

  /// The number as a `T` holds it. Null if that is exactly, or if C++ leaves it to the processor.
  template <class T>
  static Json cast_to(const Json& number) {
    if (number.is_boolean()) return static_cast<T>(number.get<bool>());
    if (exact_number<T>(number)) return {};
    const double real = number.get<double>();
    if constexpr (std::is_floating_point_v<T>) {
      return std::fabs(real) > (std::numeric_limits<T>::max)() ? real * HUGE_VAL : static_cast<T>(real);
    } else {
      if (number.is_number_float() && !(real >= -0x1p63 && real < 0x1p64)) return {};
      return real < 0 ? static_cast<T>(number.get<std::int64_t>()) : static_cast<T>(number.get<std::uint64_t>());
    }
  }

  /// One of the results that processors give for a double that is out of an integer type's range.
  template <auto Result>
  static Json overflow_to(const Json& number) {
    if (!number.is_number_float()) return {};
    const double real = number.get<double>();
    return real > -1 && real <= INT32_MAX ? Json() : Json(Result);
  }

  /// A number close enough for a clamp or a threshold to treat alike, which a cast still tells apart.
  static Json neighbour(const Json& number, const Json& cast) {
    if (number.is_boolean()) return !number.get<bool>();
    const double real = number.get<double>();
    if (cast.is_number_float()) return is_large_number(number) ? 1 : 3 * number.get<std::int64_t>();
    if (number.is_number_unsigned()) return number.get<std::uint64_t>() ^ 1;
    if (number.is_number_integer()) return number.get<std::int64_t>() ^ 1;
    return std::fabs(real) < INT32_MAX ? real + std::copysign(1, real) : cast == 1 ? 2 : 1;
  }

  /// The integers, or the reals, that the type holds with the suspects replaced. Nothing if it refuses them.
  template <class Replace>
  std::optional<std::vector<Key>> read_with(const Suspect* suspects, std::size_t count, Replace replace) {
    if (slots_.empty()) each_number(trial_ = sent_, [this](Json& number) { slots_.push_back(&number); });
    const Suspect* const end = suspects + count;
    for (auto* one = suspects; one != end; ++one) *slots_[one->index] = replace(*numbers_[one->index], one->cast);
    std::optional<std::vector<Key>> keys;
    try {
      keys = keys_like(suspects->cast, read_(trial_));
    } catch (...) {
      // A from_json may check its numbers.
    }
    for (auto* one = suspects; one != end; ++one) *slots_[one->index] = *numbers_[one->index];
    return keys;
  }

  static std::vector<Key> keys_like(const Json& cast, const HeldNumbers& held) {
    std::vector<Key> keys;
    for (const Json& number : held.list) {
      if (number.is_number() && number.is_number_float() == cast.is_number_float()) keys.push_back(exact_key(number));
    }
    return keys;
  }

  // A set that is sent an integer twice loses one, but shows that it has room for its like.
  bool holds_neighbour(const Suspect& suspect, const std::vector<Key>& nudged) const {
    const Json& number = *numbers_[suspect.index];
    const Json other = neighbour(number, suspect.cast);
    if (!number.is_number_integer() || other == 1) return false;
    const Key key = suspect.cast.is_number_float() ? real_key(other.get<double>()) : exact_key(other);
    const std::vector<Key> original = keys_like(suspect.cast, held_);
    return std::count(nudged.begin(), nudged.end(), key) > std::count(original.begin(), original.end(), key);
  }

  /// A missing number is a suspect if the result holds one of these casts of it.
  const Json* search(std::initializer_list<Cast> casts) {
    std::vector<Suspect> suspects;
    for (const std::size_t index : missing_) {
      for (const Cast cast : casts) {
        Json result = cast(*numbers_[index]);
        if (result.is_null() || !std::binary_search(held_keys_.begin(), held_keys_.end(), exact_key(result))) continue;
        suspects.push_back({index, std::move(result)});
        break;
      }
    }
    return bisect(suspects.data(), suspects.size());
  }

  // All the suspects are tried at once, and halved only if one of them may be the culprit.
  const Json* bisect(const Suspect* suspects, std::size_t count) {
    if (count == 0) return nullptr;
    const std::vector<Key> original = keys_like(suspects->cast, held_);
    const auto nudged = read_with(suspects, count, neighbour);
    if (nudged == original) return nullptr;
    const auto cast = read_with(suspects, count, [](const Json&, const Json& result) { return result; });
    if (count == 1) {
      const bool is_narrowed = cast == original && !(nudged && holds_neighbour(*suspects, *nudged));
      return is_narrowed ? numbers_[suspects->index] : nullptr;
    }

    bool may_hold_it = !nudged || !cast || nudged->size() != original.size() || cast->size() != original.size();
    for (std::size_t at = 0; !may_hold_it && at < original.size(); ++at) {
      may_hold_it = (*cast)[at] == original[at] && (*nudged)[at] != original[at];
    }
    if (!may_hold_it) return nullptr;
    const Json* found = bisect(suspects, count / 2);
    return found ? found : bisect(suspects + count / 2, count - count / 2);
  }

  const Json& sent_;
  const HeldNumbers& held_;
  Read read_;
  std::vector<const Json*> numbers_;
  std::vector<std::size_t> missing_;
  std::vector<Key> held_keys_;
  Json trial_;                // a copy of what was sent, to try other numbers in
  std::vector<Json*> slots_;  // its numbers
};

}  // namespace native_ipc::detail
