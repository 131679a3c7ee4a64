// Numbers inside structs and containers.
#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <random>
#include <set>
#include <variant>
#include <vector>

#include "check.hpp"

namespace narrowing {

enum class Level : std::uint8_t { low, high };

struct Mixed {
  int size = 0;
  double ratio = 0;
  float gain = 0;
  std::uint8_t alpha = 0;
  unsigned count = 0;
  Level level = Level::low;
  bool on = false;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Mixed, size, ratio, gain, alpha, count, level, on)

// None of the types below has a to_json.
struct Request {
  std::string name;
  std::optional<short> retries;
  double ratio = 0;
  std::vector<Request> kids;
};
inline void from_json(const json& from, Request& to) {
  if (from.contains("retries")) to.retries = from["retries"].get<short>();
  to.ratio = from.value("ratio", 0.0);
  if (from.contains("kids")) from["kids"].get_to(to.kids);
}

struct Converted {
  int percent, milliseconds;
};
inline void from_json(const json& from, Converted& to) {
  to = {std::clamp(from.at("percent").get<int>(), 0, 100), static_cast<int>(from.at("seconds").get<double>() * 1000)};
}

// Members that are hard or impossible to list must not stop a type from compiling or being read.
struct Base {
  double id = 0;
};
struct Derived : Base {
  int more = 0;
};
struct WithArray {
  double id;
  int corners[2];
};
struct WithUnion {
  double id;
  union {
    int whole;
    float real;
  };
};
struct Odd {
  double id;
  unsigned bits : 3;
  std::unique_ptr<int> owned;
  std::function<void()> callback;
  std::variant<int, std::string> choice;
  std::filesystem::path file;
  std::chrono::seconds wait;
  std::vector<bool> flags;
  std::map<std::string, Base> named;
  const char* label;
  json extra;
  Value more;
};
template <class T, class = decltype(T::id)>
void from_json(const json& from, T& to) {
  from.at("id").get_to(to.id);
}

template <class T>
void check_range() {
  std::mt19937_64 random(5);
  for (int round = 0; round < 300; ++round) {
    const auto number = static_cast<std::int64_t>(random()) >> (random() % 64);
    const json part = round % 3 == 0 && !detail::is_large_number(number) ? json(number / 4.0) : json(number);
    const Value list = json::array({7, part, 0});
    const bool alone = failure_of([&] { list[1].get<T>(); }) == "no error";
    check_contains(failure_of([&] { list.get<std::vector<T>>(); }), alone ? "no error" : "at 1,", part.dump());
  }
}

}  // namespace narrowing

inline void test_narrowing(const json&) {
  using namespace narrowing;
  using namespace std::string_literals;
  CHECK_FAILS(decoded(R"({"size":3e9})").get<Mixed>(), "INVALID_PAYLOAD: The value at size, 3000000000.0, cannot");
  CHECK_FAILS(decoded(R"({"size":3000000000})").get<Mixed>(), "at size,");
  CHECK_FAILS(decoded(R"({"size":1e300})").get<Mixed>(), "at size,");
  CHECK_FAILS(decoded(R"({"ratio":1.5,"size":1.5})").get<Mixed>(), "at size,");
  CHECK_FAILS(decoded(R"({"size":-0.5})").get<Mixed>(), "at size,");
  CHECK_FAILS(decoded(R"({"size":true,"on":true})").get<Mixed>(), "at size,");
  CHECK_FAILS(decoded(R"({"size":256,"alpha":256})").get<Mixed>(), "at alpha,");
  CHECK_FAILS(decoded(R"({"count":-1})").get<Mixed>(), "at count,");
  CHECK_FAILS(decoded(R"({"level":257})").get<Mixed>(), "at level,");
  CHECK_FAILS(decoded(R"({"gain":1e300})").get<Mixed>(), "at gain,");
  CHECK_FAILS(decoded(R"({"gain":16777217})").get<Mixed>(), "at gain,");
  CHECK_FAILS(decoded("{\"size\":\"NaN\"}\0{\"values\":{\"size\":[\"number\"]}}"s).get<Mixed>(), "at size, nan");
  CHECK_FAILS(decoded("1e300").get<float>(), "cannot be read exactly");
  CHECK_FAILS(decoded("257").get<Level>(), "cannot be read exactly");
  CHECK_FAILS(decoded("[1.9]").get<std::vector<int>>(), "at 0, 1.9,");
  CHECK_FAILS(decoded("[1,1.9]").get<std::set<int>>(), "at 1,");
  CHECK_FAILS((decoded("[1.5,1.5]").get<std::pair<double, int>>()), "at 1,");
  using Points = std::map<std::string, std::vector<std::array<short, 2>>>;
  CHECK_FAILS(decoded(R"({"a":[[1,70000]]})").get<Points>(), "at a.0.1,");
  CHECK_FAILS((decoded(R"([[1.5,"a"]])").get<std::map<int, std::string>>()), "at 0.0,");
  CHECK_FAILS(decoded(R"({"kids":[{"ratio":2.5},{"retries":2.5}]})").get<Request>(), "at kids.1.retries,");
  CHECK_FAILS(decoded(R"({"percent":1.5,"seconds":1})").get<Converted>(), "at percent,");

  CHECK(decoded(R"({"size":3.0,"gain":0.1,"ratio":0.1,"on":true})").get<Mixed>().gain == 0.1f);
  CHECK(decoded(R"({"size":3,"gain":3.0000000000000004})").get<Mixed>().gain == 3);
  CHECK(decoded(R"({"size":1,"ratio":1.5,"unread":[1.5,256,3e9,true]})").get<Mixed>().size == 1);
  CHECK(decoded(R"({"percent":-256,"seconds":0.5})").get<Converted>().milliseconds == 500);
  CHECK(decoded("[0.5,0.5,0.25,0]").get<std::set<double>>().size() == 3);
  CHECK(decoded("[300,300,44]").get<std::set<int>>().size() == 2);
  CHECK(decoded("[16777217,16777217,16777216]").get<std::set<double>>().size() == 2);
  CHECK(decoded("[1.5,1]").get<json>()[0] == 1.5);
  CHECK(decoded(R"({"id":0.5})").get<Derived>().id == 0.5);
  CHECK(decoded(R"({"id":0.5})").get<WithArray>().id == 0.5);
  CHECK(decoded(R"({"id":0.5})").get<WithUnion>().id == 0.5);
  CHECK(decoded(R"({"id":0.5})").get<Odd>().id == 0.5);
  CHECK_FAILS(decoded(R"({"id":9007199254740993})").get<Derived>(), "to_json");

  json records = json::array();
  for (int n = 0; n < 1000; ++n) records.push_back({{"size", n}, {"ratio", 0.5}, {"unread", 0.5}});
  CHECK(Value(records).get<std::vector<Mixed>>().size() == 1000);
  records[777]["size"] = 0.5;
  CHECK_FAILS(Value(records).get<std::vector<Mixed>>(), "at 777.size,");

  check_range<std::int8_t>();
  check_range<std::uint16_t>();
  check_range<int>();
  check_range<std::uint64_t>();
  check_range<float>();
}
