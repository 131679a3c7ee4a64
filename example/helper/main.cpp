// Serves the `disk` endpoint of ../contract.ts.
#include <filesystem>

#include "disk.hpp"

namespace fs = std::filesystem;
using namespace contract::disk;
using native_ipc::Error;

constexpr int report_every = 500;

// Bytes, because a string must be UTF-8 and a file name need not be.
ipc::Uint8Array name_of(const fs::path& path) try {
  const std::string name = path.filename().u8string();
  return {name.begin(), name.end()};
} catch (const std::system_error&) {  // Windows allows half of a surrogate pair, which has no such bytes.
  return {'?'};
}

std::vector<fs::path> list(const fs::path& folder, std::error_code& error) {
  std::vector<fs::path> paths;
  for (fs::directory_iterator it(folder, error), end; !error && it != end; it.increment(error)) paths.push_back(*it);
  return paths;
}

class Scan {
 public:
  explicit Scan(Stream<Entry>& stream) : stream_(stream) {}

  void run(const fs::path& folder) {
    std::error_code error;
    const auto children = list(folder, error);
    if (error) throw Error("UNREADABLE", "The folder cannot be read: " + error.message());
    const std::int64_t count = children.size();
    for (std::int64_t index = 0; index < count; ++index) {
      Entry entry{index, count, name_of(children[index])};
      add(children[index], entry);
      report(entry);
    }
  }

 private:
  void add(const fs::path& path, Entry& entry) {
    std::error_code error;
    // symlink_status does not follow a link, so a loop of them is harmless.
    const auto status = fs::symlink_status(path, error);
    if (fs::is_regular_file(status)) {
      const auto size = fs::file_size(path, error);
      entry.files += 1;
      entry.bytes += error ? 0 : size;
    } else if (fs::is_directory(status)) {
      entry.isFolder = true;
      if (path.filename().native()[0] == '.' && !count_hidden(path)) return;
      for (const auto& child : list(path, error)) add(child, entry);
    }
    if (error) entry.unreadable += 1;
    if (++visited_ % report_every == 0) report(entry);
  }

  // Asks the page, once. A person answers, so there is no timeout.
  bool count_hidden(const fs::path& path) {
    if (!answer_) answer_ = stream_.app.countHidden(name_of(path), std::chrono::milliseconds(0));
    return *answer_;
  }

  void report(const Entry& entry) {
    if (!stream_.yield(entry)) throw Error("ABORTED", "The scan was cancelled");
  }

  Stream<Entry>& stream_;
  std::optional<bool> answer_;
  std::size_t visited_ = 0;
};

struct Disk : Handlers {
  Language language(Call&) override { return Language::C_plus_plus; }

  void scan(Place place, Stream<Entry>& stream) override {
    fs::path folder = fs::u8path(place.root);
    for (const auto& name : place.names) folder /= fs::u8path(std::string(name.begin(), name.end()));
    Scan(stream).run(folder);
  }
};

int main() {
  native_ipc::Helper helper;
  Disk disk;
  serve(helper, disk);
  return helper.run();
}
