#pragma once

#include "model/types.h"

// Tests of the core that need no Python, so that they run wherever it compiles.
namespace mimocal::checks {

void expect(bool holds, const char* what, Index size = 0);

// Of mean 0 and variance 1/2, and the same on every platform.
double gaussian();

template <class M>
M noise(Index rows, Index cols) {
  M m(rows, cols);
  std::generate_n(reinterpret_cast<double*>(m.data()), m.size() * sizeof(*m.data()) / 8, gaussian);
  return m;
}

void algebra();
void scenes();

}  // namespace mimocal::checks
