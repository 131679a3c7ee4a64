// Parts that the app wrote once, with null in their other places.
#pragma once

#include <string>

#include "check.hpp"

struct Named {
  std::string name;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Named, name)

struct Kid {
  Named parent;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Kid, parent)

inline Value with_meta(const std::string& text, const std::string& meta, const std::string& binary = {}) {
  return decoded(text + '\0' + meta + '\0' + binary);
}

inline void test_repeats(const json&) {
  const Value shared = with_meta(R"({"a":{"n":"5","b":{"type":"Uint8Array","offset":0,"length":2}},"c":null})",
                                 R"({"values":{"a.n":["bigint"],"a.b":[["custom","binary"]],"c":["shared"]},)"
                                 R"("referentialEqualities":{"a":["c"]}})",
                                 "xy");
  CHECK(encoded(shared["c"]) == encoded(shared["a"]) && shared.json()["c"] == shared.json()["a"]);
  CHECK(shared["c"]["b"].bytes() == "xy" && encoded(shared["c"]["n"]) == encoded(bigint(5)));

  // `selected` is a copy of `tree.kid`, with a null that no path lists.
  const Value cyclic =
      with_meta(R"({"tree":{"name":"t","kid":{"name":"k","parent":null}},"selected":{"name":"k","parent":null}})",
                R"({"referentialEqualities":{"tree":["tree.kid.parent"],"tree.kid":["selected"]}})");
  CHECK(cyclic["selected"].has("parent") && cyclic["selected"]["parent"]["kid"]["name"].get<std::string>() == "k");
  CHECK(cyclic["selected"].get<Named>().name == "k" && !cyclic.json()["selected"]["parent"].is_null());
  CHECK_FAILS(cyclic["selected"].get<Kid>(), "INVALID_PAYLOAD: The value at selected.parent repeats a part");
  CHECK_FAILS(cyclic["tree"].get<json>(), "at tree.kid.parent repeats");
  CHECK_FAILS(encoded(cyclic["tree"]), "at tree.kid.parent repeats");
  CHECK_FAILS(encoded(cyclic.json()), "at selected.parent is a repeat");
  const auto walk = [](Value part) {
    for (;;) part = part["self"];
  };
  CHECK_FAILS(walk(with_meta(R"({"self":null})", R"({"referentialEqualities":[["self"]]})")), "at self is in a cycle");

  // Each level holds the one before it twice, so copies would double 60 times.
  json levels = json::array({json::array({1})}), homes;
  for (int n = 1; n <= 60; ++n) {
    levels.push_back({nullptr, nullptr});
    homes[std::to_string(n - 1)] = {std::to_string(n) + ".0", std::to_string(n) + ".1"};
  }
  const Value doubling = decoded(levels.dump() + '\0' + json{{"referentialEqualities", homes}}.dump(), {1 << 16, 256});
  Value part = doubling[60];
  for (int n = 0; n < 60; ++n) part = part[n % 2];
  CHECK(part[0].get<int>() == 1);
  CHECK_FAILS(json(doubling), "repeats a part");

  CHECK_FAILS(with_meta("[null]", R"({"values":{"0":["shared"]}})").json(), "written nowhere");
  CHECK_FAILS(with_meta("[null]", R"({"referentialEqualities":{"1":["0"]}})").json(), "does not exist");
  CHECK_FAILS(with_meta("[null]", R"({"referentialEqualities":[1]})").json(), "not valid");
}
