// The scheduler's threads. Every member is called under the scheduler's lock.
#pragma once

#include <condition_variable>
#include <cstddef>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

#include "waiting.hpp"

namespace native_ipc::detail {

class Threads {
 public:
  /// A thread that is woken runs `work` until there is none left.
  Threads(std::mutex& mutex, std::function<void(Lock&)> work) : mutex_(mutex), work_(std::move(work)) {}

  bool stopped() const { return stopped_; }

  /// Whether there are `count` threads, or may be, as far as is known.
  bool may_have(std::size_t count) const { return count <= threads_.size() || !refused_; }

  /// Returns false if the system will not give that many.
  bool reserve(std::size_t count) {
    while (threads_.size() < count && spawn()) continue;
    return threads_.size() >= count;
  }

  /// Asks the system again, next time.
  void forget_refusal() { refused_ = false; }

  /// One at a time: each thread that finds more work than it can take wakes the next.
  void wake() {
    if (waking_ || (idle_ == 0 && !spawn())) return;
    waking_ = true;
    wanted_.notify_one();
  }

  void join(Lock& lock) {
    stopped_ = true;
    wanted_.notify_all();
    lock.unlock();
    for (std::thread& thread : threads_) thread.join();
  }

 private:
  bool spawn() {
    if (refused_ || stopped_) return false;
    try {
      threads_.emplace_back([this] { live(); });
      ++idle_;
    } catch (const std::exception&) {
      refused_ = true;
    }
    return !refused_;
  }

  void live() {
    Lock lock(mutex_);
    for (;; ++idle_) {
      wanted_.wait(lock, [this] { return waking_ || stopped_; });
      if (stopped_) return;
      waking_ = false;
      --idle_;
      work_(lock);
    }
  }

  std::mutex& mutex_;
  std::function<void(Lock&)> work_;
  std::condition_variable wanted_;
  std::vector<std::thread> threads_;
  std::size_t idle_ = 0;
  bool waking_ = false;  // an idle thread is on its way
  bool refused_ = false;
  bool stopped_ = false;
};

}  // namespace native_ipc::detail
