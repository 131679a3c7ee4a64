// Everything on its way to the app. Frames gather in a batch, so that many share a write.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <string>
#include <thread>
#include <utility>

#include "../options.hpp"
#include "batch.hpp"
#include "exit_flush.hpp"
#include "socket.hpp"
#include "waiting.hpp"

namespace native_ipc::detail {

class Outbox {
 public:
  Outbox(Socket& socket, const Options& options) : socket_(socket), options_(options) {}

  void start() {
    writer_ = std::thread([this] { keep_writing(); });
    flush_at_exit();
  }

  /// Adds a frame with `value` at its end, once there is room. It leaves with the next flush, or at once if it points
  /// into the caller's memory. Returns false if the connection has ended.
  bool push(const Frame& frame, Encoded value) {
    Lock lock(mutex_);
    while (accepting_ && is_full()) {
      want_write();
      written_.wait(lock);
    }
    if (!accepting_) return false;
    const bool is_borrowed = value.is_borrowed;
    if (!append(frame, std::move(value)) || !is_borrowed) return true;

    const std::uint64_t batch = batches_taken_ + 1;
    while (batches_written_ < batch && (writing_ || !broken_)) {
      if (writing_) written_.wait(lock);
      else write_pending(lock);
    }
    return batches_written_ >= batch;
  }

  /// Adds a small frame that the reader cannot wait to send, and has it written.
  void push_control(const Frame& frame, Encoded value = {}) {
    const Lock lock(mutex_);
    if (!accepting_) return;
    if (frame.kind == Kind::pong && is_full()) return;  // Any bytes are a sign of life, and there are plenty.
    append(frame, std::move(value));
    want_write();
  }

  /// Writes on this thread, which saves waking another.
  void flush() {
    Lock lock(mutex_);
    if (!writing_) write_pending(lock);
    want_write();
  }

  /// Has the writer thread do it, while this one carries on.
  void flush_soon() {
    const Lock lock(mutex_);
    want_write();
  }

  /// Takes no more frames. The writer thread writes what is left, and then ends this direction of the stream.
  void finish() {
    const Lock lock(mutex_);
    stop_accepting();
  }

  bool has_finished() const { return finished_; }

  /// Gives up on what is left, and stops the socket.
  void close() {
    Lock lock(mutex_);
    broken_ = true;
    stop_accepting();
    recount();
    lock.unlock();
    socket_.shut_down();
    if (writer_.joinable()) writer_.join();
    lock.lock();
    written_.wait(lock, [this] { return !writing_; });
  }

 private:
  static constexpr std::size_t batch_bytes = 64u << 10;
  static constexpr std::size_t slice_bytes = 1u << 20;
  static constexpr std::chrono::microseconds linger{200};

  bool is_full() const { return pending_.size() > options_.max_unsent_bytes; }

  void stop_accepting() {
    accepting_ = false;
    wanted_.notify_all();
    written_.notify_all();
  }

  void recount() {
    const bool has_frames = !broken_ && (writing_ || pending_.size() > 0);
    if (has_frames != std::exchange(has_frames_, has_frames)) outboxes_with_frames += has_frames ? 1 : -1;
  }

  /// Returns whether the batch now points into the value.
  bool append(const Frame& frame, Encoded value) {
    const std::size_t before = pending_.size();
    bool points_into = false;
    if (options_.encryption.encrypt) {
      std::string head;
      append_body(head, frame);
      pending_.add_encrypted(frame.handle, options_.encryption.encrypt(value.joined(std::move(head))));
    } else {
      points_into = pending_.add(frame, std::move(value));
    }
    if (lingering_ && before < batch_bytes && pending_.size() >= batch_bytes) wanted_.notify_one();
    recount();
    return points_into;
  }

  void want_write() {
    if (pending_.size() == 0 || write_wanted_) return;
    write_wanted_ = true;
    if (!writing_ && !lingering_) wanted_.notify_one();
  }

  bool write(std::string_view bytes) {
    for (std::size_t at = 0; at < bytes.size(); at += slice_bytes) {
      const std::string_view slice = bytes.substr(at, slice_bytes);
      if (!socket_.write(slice)) return false;
      bytes_written += slice.size();
    }
    return true;
  }

  void write_pending(Lock& lock) {
    write_wanted_ = false;
    if (pending_.size() == 0 || broken_) return;
    std::swap(pending_, in_flight_);
    ++batches_taken_;
    writing_ = true;
    written_.notify_all();
    lock.unlock();
    const bool sent = in_flight_.write_with([this](std::string_view bytes) { return write(bytes); });
    in_flight_.clear();
    lock.lock();
    writing_ = false;
    if (sent) ++batches_written_;
    else broken_ = true;  // That ends nothing else: the reader may yet find a refuse that says why.
    if (broken_ || !accepting_) stop_accepting();
    recount();
    written_.notify_all();
    if (write_wanted_) wanted_.notify_one();
  }

  void keep_writing() {
    Lock lock(mutex_);
    for (;;) {
      wanted_.wait(lock, [this] { return !writing_ && (write_wanted_ || !accepting_); });
      if (broken_ || (!accepting_ && pending_.size() == 0)) break;
      write_pending(lock);
#ifndef _WIN32  // whose shortest wait is 16 ms
      // The first event of a burst has left at once. The rest get a moment to gather.
      lingering_ = true;
      wanted_.wait_for(lock, linger, [this] { return !accepting_ || pending_.size() >= batch_bytes; });
      lingering_ = false;
#endif
    }
    lock.unlock();
    socket_.end_writing();
    finished_ = true;
  }

  Socket& socket_;
  const Options& options_;
  std::mutex mutex_;
  std::condition_variable wanted_;
  std::condition_variable written_;
  Batch pending_;
  Batch in_flight_;  // belongs to the thread that set writing_
  std::uint64_t batches_taken_ = 0;
  std::uint64_t batches_written_ = 0;
  std::atomic<bool> finished_{false};
  bool has_frames_ = false;
  bool write_wanted_ = false;
  bool writing_ = false;
  bool lingering_ = false;
  bool accepting_ = true;
  bool broken_ = false;  // nothing more will be written
  std::thread writer_;
};

}  // namespace native_ipc::detail
