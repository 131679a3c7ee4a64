// Written by electron-native-ipc generate, from AppContract["disk"] in contract.ts. Do not edit.
#pragma once

#include <native_ipc/typed.hpp>

namespace contract::disk {

namespace ipc = native_ipc::typed;

enum class Language { C_plus_plus, Node };

/// A folder that was picked, and the way down from it. Names travel as bytes, since they need not be UTF-8.
struct Place {
  std::string root{};
  std::vector<ipc::Uint8Array> names{};
};

/// The totals so far of entry `index` of the `count` in a folder. A large one is sent again as it grows.
struct Entry {
  std::int64_t index{};
  std::int64_t count{};
  ipc::Uint8Array name{};
  bool isFolder{};
  std::int64_t bytes{};
  std::int64_t files{};
  std::int64_t unreadable{};
};

class App;
using Call = ipc::Call<App>;
template <class Item>
using Stream = ipc::Stream<App, Item>;

/// What the helper must implement. Several methods may run at once, on different threads.
class Handlers {
 public:
  virtual ~Handlers() = default;
  virtual Language language(Call& call) = 0;
  virtual void scan(Place place, Stream<Entry>& stream) = 0;
};

inline ipc::Literals<Language> literals(ipc::Of<Language>) {
  return {{Language::C_plus_plus, "C++"}, {Language::Node, "Node"}};
}
inline auto members(ipc::Of<Place>) {
  return std::make_tuple(ipc::member("root", &Place::root), ipc::member("names", &Place::names));
}
inline auto members(ipc::Of<Entry>) {
  return std::make_tuple(
      ipc::member("index", &Entry::index),
      ipc::member("count", &Entry::count),
      ipc::member("name", &Entry::name),
      ipc::member("isFolder", &Entry::isFolder),
      ipc::member("bytes", &Entry::bytes),
      ipc::member("files", &Entry::files),
      ipc::member("unreadable", &Entry::unreadable)
  );
}

/// Calls the app, reads its streams and sends it events. In a handler, use `call.app`.
class App {
 public:
  explicit App(native_ipc::Helper& helper, const native_ipc::Call* call = nullptr) : caller_(helper, call) {}
  bool countHidden(const ipc::Uint8Array& firstFound, native_ipc::Timeout timeout = {}) const {
    return caller_.invoke<bool>("countHidden", firstFound, timeout);
  }

 private:
  ipc::Caller caller_;
};

/// Call it before `helper.run()`. `handlers` must live until that returns.
inline void serve(native_ipc::Helper& helper, Handlers& handlers) {
  const ipc::Server<App, Handlers> server(helper, handlers);
  server.call("language", &Handlers::language);
  server.stream<Entry>("scan", &Handlers::scan);
}

}  // namespace contract::disk
