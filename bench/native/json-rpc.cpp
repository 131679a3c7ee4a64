// A JSON-RPC helper on stdio, with Content-Length headers. It answers each call with its params, which it does not parse.
// Both routes write `id` before `method`, and `params` last.
#include <unistd.h>

#include <cstdlib>
#include <string>
#include <string_view>

namespace {

std::string answer(std::string_view call) {
  const std::size_t id = call.find("\"id\":");
  std::string body = "{\"jsonrpc\":\"2.0\",";
  body.append(call.substr(id, call.find(',', id) - id)).append(",\"result\":");
  body.append(call.substr(call.find("\"params\":") + 9));
  return "Content-Length: " + std::to_string(body.size()) + "\r\n\r\n" + body;
}

}  // namespace

int main() {
  static char chunk[1 << 16];
  std::string unread, answers;
  for (ssize_t got; (got = read(0, chunk, sizeof chunk)) > 0; answers.clear()) {
    unread.append(chunk, got);
    std::size_t start = 0;
    for (std::size_t head; (head = unread.find("\r\n\r\n", start)) != std::string::npos;) {
      const std::size_t size = std::strtoul(&unread[start + sizeof "Content-Length:"], nullptr, 10);
      if (head + 4 + size > unread.size()) break;
      answers += answer({&unread[head + 4], size});
      start = head + 4 + size;
    }
    unread.erase(0, start);
    for (std::size_t done = 0; done < answers.size(); done += got) {
      if ((got = write(1, &answers[done], answers.size() - done)) < 0) return 1;
    }
  }
}
