// Decides which thread reads and which runs a handler.
//
// Most handlers take less time than waking a thread, so the thread that read a batch of calls runs them itself, writes
// their results in one piece and reads again. The thread inside `run` watches it. If it stays away from reading for a
// whole tick, the work is shared: one thread takes over reading, and more take the waiting jobs until none is left.
// A handler that was slow last time, or that is about to wait inside the SDK, shares the work at once.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <string>
#include <utility>

#include "../options.hpp"
#include "job_queue.hpp"
#include "outbox.hpp"
#include "threads.hpp"

namespace native_ipc::detail {

class Scheduler {
 public:
  /// `read` blocks for one read and adds its jobs. It returns false at the end of the input.
  Scheduler(const Options& options, Outbox& outbox, std::function<bool()> read)
      : options_(options), outbox_(outbox), read_(std::move(read)) {}

  /// Lives through any wait that might be inside a handler.
  class Wait {
   public:
    Wait(Scheduler& scheduler, WaitingFor what) : scheduler_(scheduler) {
      if (current() != &scheduler && what != WaitingFor::app_in_handler) return;
      const Lock lock(scheduler.mutex_);
      if ((is_counted_ = what != WaitingFor::time)) ++scheduler.waiting_;
      scheduler.share();
    }
    Wait(const Wait&) = delete;
    ~Wait() { scheduler_.waiting_ -= is_counted_ ? 1 : 0; }

   private:
    Scheduler& scheduler_;
    bool is_counted_ = false;
  };

  /// Holds up the reading while too much is waiting. Returns false if the handlers are stuck as well.
  bool add(Job job) {
    Lock lock(mutex_);
    while (queue_.is_full()) {
      if (queue_.is_stalled() || threads_.stopped()) return false;
      share();
      // The app's pings are among what is not being read.
      if (Clock::now() - last_pong_ > slow_tick) {
        last_pong_ = Clock::now();
        outbox_.push_control({0, Kind::pong, 0, {}, {}});
      }
      room_.wait_for(lock, slow_tick);
    }
    job.may_be_awaited = waiting_ > 0;
    job.is_late = ended_;
    queue_.push(std::move(job));
    if (!has_free_thread()) wake_watcher();
    return true;
  }

  /// Starts reading, and keeps watch until `end`.
  void watch() {
    Lock lock(mutex_);
    if (!threads_.reserve(2)) throw Error("BUSY", "The system gives this helper no threads");
    input_open_ = true;
    threads_.wake();
    while (!ended_) {
      if (watch_one_tick(lock)) continue;
      watching_ = false;  // Nothing to watch until the next job starts.
      const auto is_wanted = [this] { return ended_ || watching_; };
      if (queue_.empty()) watcher_.wait(lock, is_wanted);
      else watcher_.wait_for(lock, slow_tick, is_wanted);
    }
  }

  /// Keeps watch for a moment more, after `end`.
  void tick_once() {
    Lock lock(mutex_);
    watch_one_tick(lock);
  }

  void end() {
    const Lock lock(mutex_);
    ended_ = true;
    watcher_.notify_one();
  }

  std::size_t unfinished(bool with_late) {
    const Lock lock(mutex_);
    return queue_.unfinished(with_late);
  }

  bool input_open() const { return input_open_; }

  void join() {
    Lock lock(mutex_);
    threads_.join(lock);
  }

 private:
  static constexpr std::chrono::milliseconds tick{2};
  static constexpr std::chrono::milliseconds slow_tick{50};
  /// A call usually relies on the events sent before it, so it waits for them, but no longer than this for any one.
  static constexpr std::chrono::milliseconds event_head_start{100};
  /// Handlers that may wait for the app without counting toward `max_threads`.
  static constexpr std::size_t max_waiting = 4096;

  static const Scheduler*& current() {
    static thread_local const Scheduler* scheduler = nullptr;
    return scheduler;
  }

  // Beside the handlers, one thread must be left to read.
  bool has_free_thread() const {
    const std::size_t uncounted = options_.max_threads == 1 ? 0 : (std::min)({waiting_.load(), running_, max_waiting});
    return running_ - uncounted < options_.max_threads && threads_.may_have(running_ + 2);
  }

  bool holds_calls_back() const { return !events_.empty() && !calls_overtake_; }
  bool has_job() const { return !queue_.empty() && has_free_thread() && !holds_calls_back(); }
  bool needs_reader() const { return !reading_ && input_open_; }
  bool needs_thread() const { return needs_reader() || has_job(); }

  void wake_watcher() {
    if (!std::exchange(watching_, true)) watcher_.notify_one();
  }

  void share() {
    if (!needs_thread()) return;
    sharing_ = true;
    threads_.wake();
  }

  /// Returns whether there is more to watch.
  bool watch_one_tick(Lock& lock) {
    const std::uint64_t reads = reads_;
    watcher_.wait_for(lock, tick, [this, had_ended = ended_] { return ended_ != had_ended; });
    const bool may_overtake = holds_calls_back() && !options_.strict_order;
    // In a much longer tick the whole process stood still, which says nothing of the handler.
    const auto now = Clock::now();
    event_ran_ += (std::min<Clock::duration>)(now - std::exchange(event_timed_to_, now), slow_tick / 2);
    if (may_overtake && event_ran_ > event_head_start) calls_overtake_ = true;
    if (!queue_.empty() && !has_free_thread() && waiting_ >= running_ && queue_.is_stalled()) refuse_awaited(lock);
    if (reads_ != reads) return true;
    outbox_.flush_soon();
    if (queue_.empty()) threads_.forget_refusal();
    share();
    return needs_thread() || (may_overtake && !calls_overtake_);
  }

  // Every thread waits for the app, and the app may be waiting for these calls, which would then never start.
  void refuse_awaited(Lock& lock) {
    const std::deque<Job> refused = queue_.take_awaited();
    const std::string why =
        "was refused: the helper is out of threads, with " + std::to_string(running_) + " waiting for the app. " +
        (threads_.may_have(running_ + 2) ? "Raise max_threads, or make" : "The system gives no more, so make") +
        " fewer calls at once";
    lock.unlock();
    for (const Job& job : refused) job.run(&why);
    lock.lock();
  }

  void work(Lock& lock) {
    current() = this;
    for (bool unflushed = false; !threads_.stopped();) {
      if (!has_job()) sharing_ = false;
      if (unflushed && (sharing_ || !has_job())) {
        unflushed = false;
        lock.unlock();
        outbox_.flush();
        lock.lock();
      } else if (needs_reader() && (sharing_ || !has_job())) {
        read(lock);
      } else if (!has_job()) {
        return;
      } else if (threads_.reserve(running_ + 2)) {
        run_next(lock);
        unflushed = true;
      }
    }
  }

  void read(Lock& lock) {
    reading_ = true;
    ++reads_;
    if (has_job()) threads_.wake();
    lock.unlock();
    const bool has_more = read_();
    lock.lock();
    reading_ = false;
    input_open_ = has_more;
  }

  void run_next(Lock& lock) {
    Job job = queue_.pop();
    if (!job.is_event) return run(job, lock);
    // Events run one at a time: whoever runs one also runs those that are passed over meanwhile.
    events_.push_back(std::move(job));
    if (events_.size() > 1) return;
    for (; !events_.empty(); events_.pop_front()) {
      run(events_.front(), lock);
      calls_overtake_ = false;
    }
  }

  void run(Job& job, Lock& lock) {
    if (queue_.is_full()) room_.notify_one();
    const auto start = queue_.start(job);
    if (job.is_event) {
      event_ran_ = {};
      event_timed_to_ = start;
    }
    ++running_;
    const bool was_slow = job.was_slow->load(std::memory_order_relaxed);
    if (sharing_ || was_slow) share();
    wake_watcher();
    lock.unlock();

    if (was_slow) outbox_.flush_soon();
    std::exchange(job.run, nullptr)(nullptr);
    job.was_slow->store(Clock::now() - start > tick, std::memory_order_relaxed);

    lock.lock();
    --running_;
    queue_.finish(job);
  }

  const Options& options_;
  Outbox& outbox_;
  std::function<bool()> read_;

  std::mutex mutex_;
  std::condition_variable watcher_;
  std::condition_variable room_;
  Threads threads_{mutex_, [this](Lock& lock) { work(lock); }};
  JobQueue queue_{options_.max_queued_bytes};
  std::deque<Job> events_;  // the one that is running, and those that calls have passed over
  std::size_t running_ = 0;
  std::atomic<std::size_t> waiting_{0};  // of those, for the app
  std::uint64_t reads_ = 0;
  Clock::duration event_ran_{};
  Clock::time_point event_timed_to_;
  Clock::time_point last_pong_;
  std::atomic<bool> input_open_{false};
  bool reading_ = false;
  bool sharing_ = false;
  bool watching_ = true;
  bool calls_overtake_ = false;
  bool ended_ = false;
};

}  // namespace native_ipc::detail
