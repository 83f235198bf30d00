#include <cstdio>
#include <random>

#include "checks.h"

namespace mimocal::checks {

static int passed = 0, failed = 0;

void expect(bool holds, const char* what, Index size) {
  ++(holds ? passed : failed);
  if (!holds) std::printf("FAILED: %s (%d)\n", what, static_cast<int>(size));
}

double gaussian() {
  static std::mt19937 generator(1);
  const auto uniform = [] { return (static_cast<double>(generator()) + 0.5) * 0x1p-32; };
  const double radius = std::sqrt(-std::log(uniform()));
  return radius * std::cos(2 * kPi * uniform());
}

}  // namespace mimocal::checks

int main() {
  using namespace mimocal::checks;
  std::printf("The core with %s\n", Eigen::SimdInstructionSetsInUse());
  algebra();
  scenes();
  std::printf("%d passed, %d failed\n", passed, failed);
  return failed > 0;
}
