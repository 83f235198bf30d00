#pragma once

#include "model/layout.h"

namespace mimocal {

// The eigenpairs of the least-squares rotation that takes `first` to `second`, two sets of rows of
// a signal subspace. Each value is a target's phase factor between the sets, and the subspace
// times its vector is that target's response.
struct Rotation {
  Rotation(const CMatrix& first, const CMatrix& second);
  CVector values;
  CMatrix vectors;

  // Ascending, for sets that lie `slope` apart and differ by the gain `ratio`. Of aliases, each
  // is the one that suits the manifold's ranges best.
  Vector sines(const Manifold& manifold, double slope, Complex ratio = 1) const;
};

// Channels and their copies one fixed step further along the array.
struct Shift {
  Indices from, to;
  double slope = 0;
};

// The smallest step between two antennas of a side. Transmitters win a tie, as in the paper.
Shift smallest_shift(const Layout& layout);

// ESPRIT on an array with known channel gains. Needs as many shifted channels as targets.
Vector esprit(const Manifold& manifold, const Shift& shift, const CVector& gains,
              const CMatrix& signal_subspace);

}  // namespace mimocal
