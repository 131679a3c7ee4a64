// The handlers of conformance.cpp that have no twin in Node.
#pragma once

#include <atomic>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <iostream>
#include <memory>
#include <native_ipc/native_ipc.hpp>
#include <thread>
#include <utility>
#include <vector>

namespace cpp_only {

using namespace native_ipc;
using nlohmann::json;
using std::chrono::milliseconds;

inline std::atomic<int> steps{0};

struct Sized {
  int size;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Sized, size)

inline void serve_limits(Helper& helper) {
  helper.on_invoked("int64", [](const Value& input) { return std::to_string(input.get<std::int64_t>()); });
  helper.on_invoked("latin1", [] { return json{{"files", json::array({"caf\xe9"})}}; });
  helper.on_invoked("throwLatin1", [] { throw std::runtime_error("caf\xe9"); });
  helper.on_invoked("close", [&] {
    helper.close();
    return "closing";
  });
  helper.on_invoked("threads", [&](const Value& input) {
    std::vector<std::thread> threads;
    for (int thread = 0; thread < input["threads"].get<int>(); ++thread) {
      threads.emplace_back([&, thread] {
        for (int n = 0; n < input["count"].get<int>(); ++n) helper.send("tick", {thread, n});
        helper.invoke("done", thread);
      });
    }
    for (std::thread& thread : threads) thread.join();
  });
  // They report on stderr, for an app that has stopped reading.
  static std::atomic<int> flooded{0};
  helper.on_invoked("flood", [&](const Value& count) {
    const Value mebibyte = std::string(1 << 20, 'x');
    while (flooded < count.get<int>() && helper.send("bulk", mebibyte)) ++flooded;
  });
  helper.on_received("printFlooded", [](const Value&) {
    std::fprintf(stderr, "%d ", flooded.load());
    std::fflush(stderr);
  });
  helper.on_invoked("chatter", [&](const Value&, Call& call) {
    helper.send("started", "chatter");
    call.sleep_for(milliseconds(60000));
    while (helper.send("noted", "anyone there?")) std::this_thread::yield();
    std::puts("anyone there?");
    std::fflush(stdout);
  });
}

inline void serve_order(Helper& helper) {
  static std::atomic<int> slow_steps{0};
  helper.on_received("step", [&](const Value& input) {
    static auto last_ended = std::chrono::steady_clock::now();
    std::this_thread::sleep_for(milliseconds(input.get("ms", 0)));
    if (input.has("ask")) helper.invoke(input["ask"].get<std::string>());
    const auto now = std::chrono::steady_clock::now();
    if (now - std::exchange(last_ended, now) > milliseconds(50)) ++slow_steps;
    ++steps;
  });
  helper.on_invoked("slowSteps", [] { return slow_steps.load(); });
  helper.on_invoked("steps", [] { return steps.load(); });
  helper.on_invoked("burst", [&](const Value& count) {
    for (int n = 0; n < count.get<int>(); ++n) helper.send("tick", n);
    helper.close();
    return "last";
  });
  helper.on_invoked("sendAndExit", [&](const Value& size) {
    helper.send("bulk", std::string(size.get<std::size_t>(), 'x'));
    std::exit(4);
  });
}

inline void serve_prints(Helper& helper) {
  helper.on_invoked("print", [](const Value& input) {
    std::printf("by printf\n");
    std::cout << "by " << "cout\n";
    if (input.get("crash", false)) std::_Exit(3);  // Like a crash, it flushes nothing.
    return std::getchar() == EOF;
  });
  helper.on_invoked("throwNested", [] {
    try {
      throw std::runtime_error("disk full");
    } catch (...) {
      std::throw_with_nested(Error("NOT_SAVED", "Cannot save"));
    }
  });
}

inline void serve_parts(Helper& helper) {
  helper.on_invoked("sized", [](const Value& input) { return input.get<std::vector<Sized>>(); });
  helper.on_invoked("follow", [](const Value& input) {
    Value part = input["value"];
    for (const auto& key : input["keys"].get<std::vector<std::string>>()) part = part[key];
    return part;
  });
  helper.on_invoked("lastByte", [](const Value& input) { return int{input["bytes"].bytes().back()}; });
  // One buffer is filled anew for each item, so an item that was written late would show the next one's bytes.
  helper.on_stream("views", [](const Value& input, Stream& stream) {
    std::vector<char> pixels;
    for (int n = 0; n < input["count"].get<int>(); ++n) {
      pixels.assign(input["size"].get<std::size_t>(), static_cast<char>(n));
      if (!stream.yield({{"n", n}, {"pixels", binary_view(pixels.data(), pixels.size())}})) return;
    }
  });
  helper.on_invoked("view", [](const Value& count, Call& call) {
    const auto floats = std::make_shared<std::vector<float>>(count.get<std::size_t>(), 1.5f);
    call.keep(floats);
    return binary_view(floats->data(), floats->size() * sizeof(float), "Float32Array");
  });
}

inline void serve(Helper& helper) {
  serve_limits(helper);
  serve_order(helper);
  serve_prints(helper);
  serve_parts(helper);
}

}  // namespace cpp_only
