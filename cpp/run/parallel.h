#pragma once

#include <atomic>
#include <exception>
#include <system_error>
#include <thread>

#include "model/heartbeat.h"
#include "model/types.h"

namespace mimocal {

// Calls a worker from `make_worker()` on each of 0..items-1, with one worker per thread. Threads
// are joined before it returns, so nothing outlives a call and a fork is safe.
template <class MakeWorker>
void parallel_for(Index items, Index threads, Heartbeat& heartbeat, MakeWorker make_worker) {
  const Index chunk = std::clamp<Index>(items / (16 * threads), 1, 64);
  std::atomic<Index> next{0};
  std::atomic<bool> failed{false};
  std::exception_ptr error;
  const auto work = [&](bool is_caller) {
    try {
      auto worker = make_worker();
      for (Index first; !failed && (first = next.fetch_add(chunk)) < items;) {
        for (Index i = first; i < std::min(items, first + chunk) && !failed; ++i) {
          worker(i);
          if (is_caller) heartbeat();
        }
      }
    } catch (...) {
      if (!failed.exchange(true)) error = std::current_exception();
    }
  };

  std::vector<std::thread> pool;
  pool.reserve(threads);
  try {
    while (count(pool) + 1 < std::min(threads, items)) pool.emplace_back(work, false);
  } catch (const std::system_error&) {  // no more threads to be had: the others do the work
  }
  work(true);
  for (std::thread& thread : pool) thread.join();
  if (error) std::rethrow_exception(error);
}

}  // namespace mimocal
