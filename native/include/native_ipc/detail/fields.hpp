// Reaches the members of a plain struct. C++17 can do that only by a structured binding of exactly the right size, and
// a wrong one does not compile, so a struct whose size is in any doubt is left alone.
#pragma once

#include <cstddef>
#include <type_traits>
#include <utility>

namespace native_ipc::detail {

inline constexpr std::size_t max_fields = 16;

/// Initialises any member but a base class or a union, since those can keep a struct from being bound.
template <class Struct>
struct AnyField {
  template <class T, std::enable_if_t<!std::is_base_of_v<T, Struct> && !std::is_union_v<T>, int> = 0>
  operator T() const;

 private:  // If it were deleted, Clang would go on to initialise that part's own members.
  template <class T, std::enable_if_t<std::is_base_of_v<T, Struct> || std::is_union_v<T>, int> = 0>
  operator T() const;
};

#ifdef __clang__
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Wmissing-braces"
#pragma clang diagnostic ignored "-Wmissing-field-initializers"
#endif
template <class T, std::size_t... Index>
auto takes(std::index_sequence<Index...>) -> decltype(T{(void(Index), AnyField<T>())...}, std::true_type());
template <class T>
std::false_type takes(...);

template <class T, std::size_t Count = max_fields>
constexpr std::size_t count_initialisers() {
  if constexpr (Count == 0 || decltype(takes<T>(std::make_index_sequence<Count>()))::value) return Count;
  else return count_initialisers<T, Count - 1>();
}

template <std::size_t Count>
struct Fields;

// An array member takes an AnyField for each element, but only one `{}`. So the two counts must agree.
#define NATIVE_IPC_SPREAD(...) __VA_ARGS__
#define NATIVE_IPC_FIELDS(count, braces, ...)                                                 \
  template <>                                                                                 \
  struct Fields<count> {                                                                      \
    template <class T>                                                                        \
    static auto at_least(int) -> decltype(T{NATIVE_IPC_SPREAD braces}, std::true_type());     \
    template <class T>                                                                        \
    static std::false_type at_least(long);                                                    \
    template <class T>                                                                        \
    static auto more(int) -> decltype(T{NATIVE_IPC_SPREAD braces, {}}, std::true_type());     \
    template <class T>                                                                        \
    static std::false_type more(long);                                                        \
    template <class T, class Visit>                                                           \
    static void visit(const T& object, Visit& visitor) {                                      \
      const auto& [__VA_ARGS__] = object;                                                     \
      visitor(__VA_ARGS__);                                                                   \
    }                                                                                         \
  };
NATIVE_IPC_FIELDS(1, ({}), a)
NATIVE_IPC_FIELDS(2, ({},{}), a, b)
NATIVE_IPC_FIELDS(3, ({},{},{}), a, b, c)
NATIVE_IPC_FIELDS(4, ({},{},{},{}), a, b, c, d)
NATIVE_IPC_FIELDS(5, ({},{},{},{},{}), a, b, c, d, e)
NATIVE_IPC_FIELDS(6, ({},{},{},{},{},{}), a, b, c, d, e, f)
NATIVE_IPC_FIELDS(7, ({},{},{},{},{},{},{}), a, b, c, d, e, f, g)
NATIVE_IPC_FIELDS(8, ({},{},{},{},{},{},{},{}), a, b, c, d, e, f, g, h)
NATIVE_IPC_FIELDS(9, ({},{},{},{},{},{},{},{},{}), a, b, c, d, e, f, g, h, i)
NATIVE_IPC_FIELDS(10, ({},{},{},{},{},{},{},{},{},{}), a, b, c, d, e, f, g, h, i, j)
NATIVE_IPC_FIELDS(11, ({},{},{},{},{},{},{},{},{},{},{}), a, b, c, d, e, f, g, h, i, j, k)
NATIVE_IPC_FIELDS(12, ({},{},{},{},{},{},{},{},{},{},{},{}), a, b, c, d, e, f, g, h, i, j, k, l)
NATIVE_IPC_FIELDS(13, ({},{},{},{},{},{},{},{},{},{},{},{},{}), a, b, c, d, e, f, g, h, i, j, k, l, m)
NATIVE_IPC_FIELDS(14, ({},{},{},{},{},{},{},{},{},{},{},{},{},{}), a, b, c, d, e, f, g, h, i, j, k, l, m, n)
NATIVE_IPC_FIELDS(15, ({},{},{},{},{},{},{},{},{},{},{},{},{},{},{}), a, b, c, d, e, f, g, h, i, j, k, l, m, n, o)
NATIVE_IPC_FIELDS(16, ({},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{}), a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p)
#undef NATIVE_IPC_FIELDS
#undef NATIVE_IPC_SPREAD
#ifdef __clang__
#pragma clang diagnostic pop
#endif

/// Calls `visitor` with all the members. Returns false if it cannot tell what they are.
template <class T, class Visit>
bool visit_fields([[maybe_unused]] const T& object, [[maybe_unused]] Visit visitor) {
  if constexpr (std::is_aggregate_v<T> && std::is_class_v<T>) {
    if constexpr (constexpr std::size_t count = count_initialisers<T>(); count > 0) {
      using Exact = Fields<count>;
      if constexpr (decltype(Exact::template at_least<T>(0))::value && !decltype(Exact::template more<T>(0))::value) {
        Exact::visit(object, visitor);
        return true;
      }
    }
  }
  return false;
}

}  // namespace native_ipc::detail
