#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>

#include "model/heartbeat.h"
#include "model/types.h"

namespace mimocal {

// Calls a worker from `make_worker()` on each of 0..items-1, with one worker and one
// heartbeat per thread. Threads
// are joined before it returns, so nothing outlives a call and a fork is safe.
template <class MakeWorker>
void parallel_for(Index items, Index threads, Heartbeat& heartbeat, MakeWorker make_worker) {
  const Index chunk = std::clamp<Index>(items / (16 * threads), 1, 64);
  std::atomic<Index> next{0};
  std::atomic<bool> failed{false};
  std::exception_ptr error;
  const auto guarded = [&](auto job) {
    try {
      job();
    } catch (...) {
      if (!failed.exchange(true)) error = std::current_exception();
    }
  };
  const auto work = [&](bool is_caller) {
    Heartbeat own([&] {
      if (failed) throw Interrupted();
      if (is_caller) heartbeat.check();
    });
    guarded([&] {
      auto worker = make_worker();
      for (Index first; (first = next.fetch_add(chunk)) < items;) {
        for (Index i = first; i < std::min(items, first + chunk) && !failed; ++i) {
          worker(i);
          if (i % 4 == 0) own();  // reading the clock takes a hundredth as long as a small cell
        }
      }
    });
  };

  std::mutex mutex;
  std::condition_variable ended;
  Index finished = 0;
  std::vector<std::thread> pool;
  pool.reserve(threads);
  try {
    while (count(pool) + 1 < std::min(threads, items)) {
      pool.emplace_back([&] {
        work(false);
        const std::lock_guard lock(mutex);
        ++finished;
        ended.notify_one();
      });
    }
  } catch (const std::system_error&) {  // no more threads to be had: the others do the work
  }
  work(true);
  guarded([&] {  // the others may have long cells left, and only the caller can hear an interrupt
    std::unique_lock lock(mutex);
    while (!ended.wait_for(lock, Heartbeat::kInterval, [&] { return finished == count(pool); }))
      heartbeat.check();
  });
  for (std::thread& thread : pool) thread.join();
  if (error) std::rethrow_exception(error);
}

}  // namespace mimocal
