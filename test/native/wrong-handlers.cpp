// Each line that ends in a comment must fail to compile, with a static_assert that holds those words.
#include <native_ipc/native_ipc.hpp>

using namespace native_ipc;

struct Opaque {};

void serve(Helper& helper) {
  helper.on_invoked("a", [](int number) { return number; });          // must take (const Value&, Call&)
  helper.on_invoked("b", [](const Value&, Stream&) {});               // serve a stream with on_stream
  helper.on_invoked("c", [count = 0]() mutable { return ++count; });  // cannot be mutable
  helper.on_invoked("d", [] { return Opaque(); });                    // Give your type a to_json
  helper.on_stream("e", [](const Value&) {});                         // must take (const Value&, Stream&)
  helper.on_received("f", [](const std::string&) {});                 // on_received handler must take (const Value&)
  helper.stream("g", {}, [](const Value&) {});                        // return true to go on
}
