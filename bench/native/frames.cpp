// Makes 1080p frames, each marked with its number.
#include <cstdint>
#include <native_ipc/native_ipc.hpp>
#include <vector>

using namespace native_ipc;

int main() {
  std::vector<std::uint8_t> pixels(1920 * 1080 * 4);
  for (std::size_t at = 0; at < pixels.size(); ++at) pixels[at] = static_cast<std::uint8_t>(at % 251);
  const auto frame = [&](int n) {
    pixels[0] = static_cast<std::uint8_t>(n);
    return binary(pixels.data(), pixels.size());
  };

  Helper helper;
  helper.on_invoked("frame", [&](const Value& n) { return frame(n.get<int>()); });
  helper.on_stream("frames", [&](const Value& count, Stream& stream) {
    for (int n = 0; n < count.get<int>() && stream.yield(frame(n)); ++n) {}
  });
  return helper.run();
}
