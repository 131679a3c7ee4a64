// The calls and events that have been read, until their handlers return. It is used under the scheduler's lock.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <deque>
#include <functional>
#include <iterator>
#include <string>
#include <utility>

#include "waiting.hpp"

namespace native_ipc::detail {

struct Job {
  /// Runs the handler, or with a `refusal` fails the call. It never throws.
  std::function<void(const std::string* refusal)> run;
  std::size_t bytes;
  bool is_event;
  std::atomic<bool>* was_slow;  // shared by the jobs of one handler
  bool may_be_awaited = false;  // it came while a handler was waiting for the app, which may be waiting for it
  bool is_late = false;         // it came after the connection had ended
};

class JobQueue {
 public:
  explicit JobQueue(std::size_t max_bytes) : max_bytes_(max_bytes) {}

  bool empty() const { return jobs_.empty(); }
  bool is_full() const { return bytes_ > max_bytes_; }
  /// No job has started for so long that the handlers are taken to be stuck.
  bool is_stalled() const { return Clock::now() - moved_ > std::chrono::seconds(2); }
  /// The jobs that are waiting or running.
  std::size_t unfinished(bool with_late) const { return unfinished_[0] + (with_late ? unfinished_[1] : 0); }

  void push(Job job) {
    job.bytes += 256;  // Even an empty payload costs memory.
    if (bytes_ == 0) moved_ = Clock::now();
    jobs_.push_back(std::move(job));
    bytes_ += jobs_.back().bytes;
    ++unfinished_[jobs_.back().is_late];
  }

  /// The job still counts as waiting until `start`.
  Job pop() {
    Job job = std::move(jobs_.front());
    jobs_.pop_front();
    return job;
  }

  /// Returns the time.
  Clock::time_point start(const Job& job) {
    bytes_ -= job.bytes;
    return moved_ = Clock::now();
  }

  void finish(const Job& job) { --unfinished_[job.is_late]; }

  /// Removes the calls that the app may be waiting for before it answers a handler.
  std::deque<Job> take_awaited() {
    const auto stays = [](const Job& job) { return job.is_event || !job.may_be_awaited; };
    const auto first = std::stable_partition(jobs_.begin(), jobs_.end(), stays);
    std::deque<Job> taken(std::make_move_iterator(first), std::make_move_iterator(jobs_.end()));
    jobs_.erase(first, jobs_.end());
    for (const Job& job : taken) {
      start(job);
      finish(job);
    }
    return taken;
  }

 private:
  std::size_t max_bytes_;
  std::deque<Job> jobs_;
  std::size_t bytes_ = 0;
  std::size_t unfinished_[2] = {0, 0};  // by is_late
  Clock::time_point moved_;
};

}  // namespace native_ipc::detail
