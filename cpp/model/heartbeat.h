#pragma once

#include <chrono>
#include <functional>
#include <utility>

namespace mimocal {

struct Interrupted {};

// Lets the caller interrupt long work: `check` throws if it should stop. Call it as often as you
// like, from the thread that made it; `check` runs about 20 times a second.
class Heartbeat {
 public:
  static constexpr std::chrono::milliseconds kInterval{50};

  explicit Heartbeat(std::function<void()> check) : check_(std::move(check)) {}

  void check() { check_(); }
  void operator()() {
    const auto now = std::chrono::steady_clock::now();
    if (now - last_ < kInterval) return;
    last_ = now;
    check_();
  }

 private:
  std::function<void()> check_;
  std::chrono::steady_clock::time_point last_ = std::chrono::steady_clock::now();
};

}  // namespace mimocal
