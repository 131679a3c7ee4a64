// A helper on the bare wire, for the end-to-end tests and the benchmark. It takes only the socket from the SDK.
//
// A call is answered with its own payload, and a message is sent back. These messages do something else:
//   flood COUNT SIZE   sends that many messages of that size
//   ask TEXT           calls the app with TEXT, and sends the result as a message
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <native_ipc/detail/socket.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace {

constexpr std::uint32_t result_bit = 0x80000000;
native_ipc::detail::Socket app;
std::string outgoing;

void flush() {
  if (!outgoing.empty()) app.write(outgoing);
  outgoing.clear();
}

void put(std::uint32_t handle, std::string_view body) {
  const std::uint32_t header[] = {handle, static_cast<std::uint32_t>(body.size())};
  outgoing.append(reinterpret_cast<const char*>(header), sizeof header);
  if (body.size() > 65536) {
    flush();
    app.write(body);
  } else if (outgoing.append(body).size() > 65536) {
    flush();
  }
}

void receive(std::uint32_t handle, std::string_view body) {
  static std::uint32_t last_id = 0;
  unsigned long count = 0, size = 0;
  if (handle >= result_bit) return put(0, body);
  if (handle > 0) return put(handle + result_bit, body);
  if (body.substr(0, 4) == "ask ") return put(++last_id, body.substr(4));
  if (std::sscanf(std::string(body.substr(0, 64)).c_str(), "flood %lu %lu", &count, &size) != 2) return put(0, body);
  for (const std::string event(size, 'x'); count > 0; --count) put(0, event);
}

}  // namespace

int main() {
  const char* endpoint = std::getenv("NATIVE_IPC_ENDPOINT");
  if (!endpoint || !app.connect_pipe(endpoint).empty()) return 1;
  std::vector<char> buffer(1 << 20);
  std::size_t filled = 0;
  while (const std::size_t got = app.read(buffer.data() + filled, buffer.size() - filled)) {
    filled += got;
    std::size_t at = 0;
    std::uint32_t header[2] = {0, 0};
    for (; filled - at >= 8; at += 8 + header[1]) {
      std::memcpy(header, buffer.data() + at, 8);
      if (filled - at - 8 < header[1]) break;
      receive(header[0], {buffer.data() + at + 8, header[1]});
    }
    flush();
    if (at > 0) std::memmove(buffer.data(), buffer.data() + at, filled -= at);
    if (buffer.size() < header[1] + 16) buffer.resize(header[1] + 16);
  }
}
