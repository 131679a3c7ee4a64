// The helper that the conformance suite, the end-to-end tests and the benchmark call. conformance.mjs is its twin.
//
//   --encrypt KEY   scrambles every body as test/conformance/cipher.mjs does
//   --threads N, --queued BYTES, --endpoint NAME, --path PATH, --strict 1, --exit MS   set those options
//   --early BYTES   sends the events `early` (a string of that size) and `ready` before it connects
//   --burst COUNT   sends that many `tick` events and closes, before it connects
//   --banner TEXT   prints it first, and at the end how many `step` events it has handled
#include <atomic>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <iostream>
#include <map>
#include <mutex>
#include <native_ipc/native_ipc.hpp>
#include <numeric>
#include <string>
#include <thread>
#include <vector>

#include "cpp_only.hpp"

#ifndef _WIN32
#include <unistd.h>
#endif

using namespace native_ipc;
using nlohmann::json;
using std::chrono::milliseconds;

namespace {

std::atomic<std::uint64_t> produced{0};
std::atomic<int> cleanups{0};
std::atomic<int> running{0};

struct Running {
  bool is_stream;
  explicit Running(bool stream = false) : is_stream(stream) { ++running; }
  ~Running() {
    --running;
    if (is_stream) ++cleanups;
  }
};

Value member(const Value& input, const char* key) { return input.json().contains(key) ? input[key] : Value(); }

/// No cipher, only a stand-in with a cipher's failures: each byte is XORed with the key, and a checksum follows.
Encryption scramble(char key) {
  const auto mask = [key](std::string bytes) {
    for (char& byte : bytes) byte ^= key;
    return bytes;
  };
  const auto checksum = [key](std::string_view plain) {
    return std::string{key, static_cast<char>(std::accumulate(plain.begin(), plain.end(), 0u))};
  };
  return {
      [=](std::string_view plain) { return mask(std::string(plain)) + checksum(plain); },
      [=](std::string_view body) {
        const std::string plain = mask(std::string(body.substr(0, body.size() - 2)));
        if (body.substr(plain.size()) != checksum(plain)) throw std::runtime_error("bad checksum");
        return plain;
      },
      [] { std::fputs("compromised\n", stderr); },
  };
}

void serve_calls(Helper& helper) {
  helper.on_invoked("echo", [](const Value& input) { return input; });
  helper.on_invoked("add", [](const Value& input) { return input["a"].get<double>() + input["b"].get<double>(); });
#ifdef _WIN32
  helper.on_invoked("pid", [] { return GetCurrentProcessId(); });
#else
  helper.on_invoked("pid", [] { return getpid(); });
#endif
  helper.on_invoked("fail", [](const Value& input) {
    throw Error(input["code"].get<std::string>(), input.get<std::string>("message", ""), member(input, "data"));
  });
  helper.on_invoked("sleep", [&](const Value& input, Call& call) {
    const Running guard;
    const Value tag = member(input, "tag");
    helper.send("started", tag);
    if (!call.sleep_for(milliseconds(input["ms"].get<std::int64_t>()))) helper.send("cancelled", tag);
    return tag;
  });
  helper.on_invoked("block", [](const Value& input) {
    const Running guard;
    std::this_thread::sleep_for(milliseconds(input["ms"].get<std::int64_t>()));
  });
  helper.on_invoked("ask", [](const Value& input, Call& call) {
    Timeout timeout;
    if (input.has("timeoutMs")) timeout = milliseconds(input["timeoutMs"].get<std::int64_t>());
    return call.invoke(input["name"].get<std::string>(), member(input, "input"), timeout);
  });
  helper.on_invoked("emit", [&](const Value& input) {
    const auto name = input["name"].get<std::string>();
    const Value value = member(input, "value");
    for (int left = input.get("count", 1); left > 0; --left) helper.send(name, value);
  });
  helper.on_invoked("stats", [] {
    return json{{"produced", produced.load()}, {"cleanups", cleanups.load()}, {"running", running.load()}};
  });
  helper.on_invoked("exit", [](const Value& input) { std::_Exit(input.get("code", 0)); });
}

void serve_streams_and_events(Helper& helper) {
  helper.on_stream("count", [](const Value& input, Stream& stream) {
    const Running guard(true);
    const auto to = input.get<std::int64_t>("to", INT64_MAX);
    const auto fail_at = input.get<std::int64_t>("failAt", -1);
    const std::string pad(input.get<std::size_t>("size", 0), 'x');
    for (std::int64_t n = 0; n < to; ++n) {
      if (n == fail_at) throw Error("MID_STREAM", "Failed at " + std::to_string(n));
      ++produced;
      if (!stream.yield({{"n", n}, {"pad", pad}})) return;
    }
  });
  helper.on_invoked("collect", [&](const Value& input, Call& call) {
    json items = json::array();
    const auto limit = input.get<std::size_t>("limit", SIZE_MAX);
    helper.stream(input["name"].get<std::string>(), member(input, "input"), [&](const Value& item) {
      items.push_back(item);
      return items.size() < limit && call.sleep_for(milliseconds(input.get("pauseMs", 0)));
    });
    return items;
  });
  helper.on_received("note", [&](const Value& payload) { helper.send("noted", payload); });
  helper.on_received("slowNote", [&](const Value& payload) {
    std::this_thread::sleep_for(milliseconds(payload["ms"].get<std::int64_t>()));
    helper.send("noted", payload["value"]);
  });
}

/// Values that are taken apart or made here, where `echo` would never parse them.
void serve_values(Helper& helper) {
  helper.on_invoked("wrap", [](const Value& input) { return json{{"wrapped", input}}; });
  helper.on_invoked("text", [](const Value& input) { return std::string(input.get<std::size_t>(), 'x'); });
  helper.on_invoked("nest", [](const Value& input) {
    json value = 0;
    for (int left = input.get<int>(); left > 0; --left) value = json::array({std::move(value)});
    return value;
  });
  helper.on_invoked("sum", [](const Value& input) {
    const auto& bytes = input["deep"][0]["bytes"].json().get_binary();
    return std::accumulate(bytes.begin(), bytes.end(), 0);
  });
  helper.on_invoked("make", [] {
    const float floats[] = {1.5f, -2.0f};
    return json{{"date", date(std::chrono::system_clock::time_point(milliseconds(1582979696789)))},
                {"small", bigint(5)},
                {"min", INT64_MIN},
                {"max", UINT64_MAX},
                {"double", 9007199254740994.0},
                {"odd", {NAN, INFINITY, -INFINITY, -0.0}},
                {"set", annotated("set", json::array({bigint(1), "two"}))},
                {"a.b",
                 {{"bytes", json::binary({1, 2, 3})}, {"floats", binary(floats, sizeof floats, "Float32Array")}}}};
  });
  helper.on_invoked("throwOdd", [] { throw 0; });
  helper.on_invoked("throwPlain", [] { throw std::runtime_error("plain failure"); });
}

}  // namespace

int main(int argc, char** argv) {
  std::map<std::string, std::string> flags;
  for (int i = 1; i + 1 < argc; i += 2) flags[argv[i]] = argv[i + 1];

  if (flags.count("--banner")) {
    std::ios::sync_with_stdio(false);
    std::cout << flags["--banner"] << '\n';
  }

  Options options;
  options.strict_order = flags.count("--strict") > 0;
  options.path = flags["--path"];
  if (flags.count("--encrypt")) options.encryption = scramble(static_cast<char>(std::stoi(flags["--encrypt"])));
  if (flags.count("--threads")) options.max_threads = std::stoul(flags["--threads"]);
  if (flags.count("--queued")) options.max_queued_bytes = std::stoul(flags["--queued"]);
  if (flags.count("--exit")) options.exit_timeout = milliseconds(std::stoi(flags["--exit"]));
  if (flags.count("--endpoint")) options.endpoint = flags["--endpoint"];

  Helper helper(options);
  serve_calls(helper);
  serve_streams_and_events(helper);
  serve_values(helper);
  cpp_only::serve(helper);
  if (flags.count("--early")) {
    helper.send("early", std::string(std::stoul(flags["--early"]), 'x'));
    helper.send("ready");
  }
  if (flags.count("--burst")) {
    for (int n = 0; n < std::stoi(flags["--burst"]); ++n) helper.send("tick", n);
    helper.close();
  }
  const int exit_code = helper.run();
  if (flags.count("--banner")) std::fprintf(stderr, "%d steps\n", cpp_only::steps.load());
  return exit_code;
}
