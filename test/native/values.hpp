// The rules of Value that are particular to C++.
#pragma once

#include <chrono>
#include <cmath>
#include <cstdint>
#include <map>
#include <random>
#include <set>
#include <vector>

#include "check.hpp"

using namespace std::string_literals;

struct Signed {
  std::int64_t id;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Signed, id)

struct ReadOnly {
  double id = 0;
};
inline void from_json(const json& from, ReadOnly& to) { from.at("id").get_to(to.id); }

inline void test_numbers(const json&) {
  CHECK(decoded("9223372036854775807").get<std::int64_t>() == INT64_MAX);
  CHECK(decoded("-9223372036854775808").get<std::int64_t>() == INT64_MIN);
  CHECK(decoded("18446744073709551615").get<std::uint64_t>() == UINT64_MAX);
  CHECK(decoded("\"-5\"\0{\"values\":[\"bigint\"]}"s).get<int>() == -5);
  CHECK(decoded("3.0").get<int>() == 3);
  CHECK(decoded("9007199254740991").get<double>() == 9007199254740991.0);
  CHECK(decoded("1e300").get<double>() == 1e300);

  CHECK_FAILS(decoded("18446744073709551616").json(), "does not fit in 64 bits");
  CHECK_FAILS(decoded("[-9223372036854775809]").json(), "does not fit in 64 bits");
  CHECK_FAILS(decoded("\"18446744073709551616\"\0{\"values\":[\"bigint\"]}"s).json(), "does not fit in 64 bits");
  CHECK_FAILS(decoded("9.007199254740992e+15").get<std::int64_t>(), "as a BigInt");
  CHECK_FAILS(decoded("9007199254740993").get<double>(), "cannot be read exactly");
  CHECK_FAILS(decoded("9223372036854775808").get<std::int64_t>(), "cannot be read exactly");
  CHECK_FAILS(decoded("-1").get<std::uint64_t>(), "cannot be read exactly");
  CHECK_FAILS(decoded("256").get<std::uint8_t>(), "cannot be read exactly");
  CHECK_FAILS(decoded("0.5").get<int>(), "cannot be read exactly");
  CHECK_FAILS(Value(NAN).get<int>(), "cannot be read exactly");
  CHECK_FAILS(decoded("true").get<int>(), "must be a number");

  CHECK(decoded(R"({"id":9007199254740993,"unread":1e300})").get<Signed>().id == 9007199254740993);
  CHECK(decoded("[9007199254740995,9007199254740993]").get<std::set<std::int64_t>>().count(9007199254740993) == 1);
  CHECK(decoded("[1e300]").get<std::vector<double>>().at(0) == 1e300);
  CHECK(decoded(R"({"id":2})").get<ReadOnly>().id == 2);
  CHECK_FAILS(decoded(R"({"id":18446744073709551615})").get<Signed>(), "at id");
  CHECK_FAILS(decoded(R"({"id":1e17})").get<Signed>(), "as a BigInt");
  CHECK_FAILS(decoded("[1,9007199254740993]").get<std::vector<double>>(), "at 1");
  CHECK_FAILS(decoded(R"({"id":9007199254740993})").get<ReadOnly>(), "at id");

  CHECK(encoded(UINT64_MAX) == "18446744073709551615");
  CHECK(encoded(9007199254740992.0).find_first_of(".e") != std::string::npos);
}

inline void test_parts(const json&) {
  const Value value = decoded("{\"a\":[{\"when\":\"2020-01-01T00:00:00.000Z\"}],\"none\":null}\0"
                              "{\"values\":{\"a.0.when\":[\"Date\"]},\"v\":1}"s);
  CHECK(value["a"][0]["when"].get<std::string>() == "2020-01-01T00:00:00.000Z");
  CHECK(encoded(value["a"][0]) ==
        "{\"when\":\"2020-01-01T00:00:00.000Z\"}\0{\"values\":{\"when\":[\"Date\"]},\"v\":1}"s);
  CHECK(value.has("a") && !value.has("none") && !value.has("b") && !Value().has("a"));
  CHECK(value.get("none", 7) == 7 && value["a"].size() == 1);
  CHECK_FAILS(value["a"][0]["size"], "INVALID_PAYLOAD: The value at a.0 has no \"size\"");
  CHECK_FAILS(value["a"][1], "has no element 1");
  CHECK_FAILS(value["a"].get<std::string>(), "INVALID_PAYLOAD: The value at a cannot be read");
  CHECK_FAILS(Value()["a"], "has no \"a\"");

  const Value outlives = decoded("[[1,2]]")[0];
  CHECK(outlives[1].get<int>() == 2);
  CHECK(encoded(decoded("not parsed")) == "not parsed");
  CHECK(encoded(json::binary({1}, 5)) == encoded(json::binary({1})));

  const std::string reserved = "{\"constructor\":\"1\"}\0{\"values\":{\"\\\\constructor\":[\"bigint\"]},\"v\":1}"s;
  CHECK(encoded(json{{"constructor", bigint(1)}}) == reserved && decoded(reserved)["constructor"].get<int>() == 1);

  const std::string bytes = encoded(json{{"a", binary_view("abcd", 4, "Int16Array")}});
  CHECK(bytes == encoded(json{{"a", binary("abcd", 4, "Int16Array")}}));
  CHECK(decoded(bytes)["a"].bytes() == "abcd" && decoded(bytes).json()["a"].get_binary().size() == 4);
  CHECK(encoded(decoded(bytes)["a"]) == encoded(binary("abcd", 4, "Int16Array")));
  CHECK_FAILS(decoded(bytes).bytes(), "must be binary, but is object");
  // Bytes that only look like a view are sent as bytes.
  const json forged = json::binary(std::vector<std::uint8_t>(sizeof(detail::View), 1), detail::view_subtype);
  CHECK(decoded(encoded(forged)).bytes() == std::string(sizeof(detail::View), 1));

  CHECK_FAILS(encoded(annotated("set", bigint(1))), "two annotations");
  CHECK_FAILS(encoded(binary("abc", 3, "Int16Array")), "whole number of elements");
  CHECK_FAILS(binary("abc", 3, "Buffer"), "is not a typed array");
}

inline void test_text(const json&) {
  CHECK_FAILS(encoded(json{{"files", {"ok", "caf\xe9"}}}), "INVALID_PAYLOAD: The value at files.1 is not UTF-8");
  CHECK_FAILS(encoded(json{{"caf\xe9", 1}}), "caf\\xe9 is not UTF-8");

  // nlohmann's writer is the second opinion on what UTF-8 is.
  const unsigned char edges[] = {0, 0x22, 0x5c, 0x7f, 0x80, 0x8f, 0x90, 0x9f, 0xa0,
                                 0xbf, 0xc1, 0xc2, 0xe0, 0xed, 0xef, 0xf0, 0xf4, 0xf5};
  std::mt19937 random(8);
  for (int round = 0; round < 20000; ++round) {
    std::string text(1 + random() % 4, ' '), quoted;
    for (char& byte : text) byte = static_cast<char>(edges[random() % std::size(edges)]);
    const bool valid = json::parse(json(text).dump(-1, ' ', false, json::error_handler_t::ignore)) == text;
    check(detail::append_quoted(quoted, text) == valid && (!valid || json::parse(quoted) == text), "quoting " + text);
    check(detail::is_utf8(text) == valid && detail::is_utf8(detail::printable(text)), "checking " + text);
  }
}

inline void test_limits(const json&) {
  const auto nested = [](std::size_t depth) { return std::string(depth, '[') + std::string(depth, ']'); };
  const detail::Limits widest{1 << 20, detail::depth_ceiling};
  CHECK(encoded(json(decoded(nested(256)))) == nested(256));
  CHECK(encoded(json(decoded(nested(512), widest)), widest) == nested(512));
  CHECK_FAILS(decoded(nested(1000000)).json(), "more than 256 levels");
  CHECK_FAILS(decoded("1\0"s + nested(1000000)).json(), "levels deep");

  const Value deep = json::parse(nested(200000));
  CHECK_FAILS(encoded(deep), "more than 256 levels");
  CHECK_FAILS(json(deep), "levels deep");

  json refs = json::array(), paths;
  for (int index = 0; index < 2000; ++index) {
    refs.push_back({{"type", "Uint8Array"}, {"offset", 0}, {"length", 1000}});
    paths[std::to_string(index)] = json::parse(R"([["custom","binary"]])");
  }
  const std::string repeats = refs.dump() + '\0' + json{{"values", paths}}.dump() + '\0' + std::string(1000, 'x');
  CHECK_FAILS(decoded(repeats, widest).json(), "TOO_LARGE");
}

inline void test_dates(const json&) {
  const auto iso = [](std::int64_t ms) {
    using Time = std::chrono::time_point<std::chrono::system_clock, std::chrono::milliseconds>;
    return decoded(encoded(date(Time(std::chrono::milliseconds(ms))))).get<std::string>();
  };
  CHECK(iso(0) == "1970-01-01T00:00:00.000Z");
  CHECK(iso(-1) == "1969-12-31T23:59:59.999Z");
  CHECK(iso(951782400000) == "2000-02-29T00:00:00.000Z");
  CHECK(iso(4107542400000) == "2100-03-01T00:00:00.000Z");
  CHECK(iso(-11644473600000) == "1601-01-01T00:00:00.000Z");
  CHECK(iso(253402300800000) == "+010000-01-01T00:00:00.000Z");
  CHECK(iso(-62198755200000) == "-000001-01-01T00:00:00.000Z");
  CHECK_FAILS(iso(9000000000000000), "out of a Date's range");
}

inline void test_errors(const json&) {
  const Error original("BUSY", "Try later", 7);
  Error copied(original), assigned("OTHER", "Other");
  assigned = original;
  for (const Error* error : {&copied, &assigned}) {
    CHECK(error->what() != original.what());
    CHECK(error->code() == "BUSY" && error->data().get<int>() == 7);
    CHECK(std::string(std::runtime_error(*error).what()) == "Try later");
  }
}
