#pragma once

#include "subspace/rank.h"

namespace mimocal {

// An eigenvalue this far over the mean of those after it is a signal in noise of any likely colour.
constexpr double kSureSignal = 30;

// The eigenvalues that are left when some are taken for signals. Any colour, in space or in time,
// spreads them as fewer snapshots of white noise would.
struct Floor {
  Subspace spectrum;  // with every eigenvalue
  double spent = 0;   // real unknowns that were fitted to make it even

  // How many times fewer the snapshots seem, and the real degrees of freedom behind that figure.
  double spread(Index signals) const;
  double freedom(Index signals) const;

  // Whether white noise spreads as far, once in 2,000 cells.
  bool is_even(Index signals) const;
  // Whether its largest eigenvalue suits white noise as well.
  bool is_white(Index signals) const;

  // Whether eigenvalue `i` stands out from those after it, however they came to be spread.
  bool stands_out(Index i) const;
  Index rank(Index most) const;
};

}  // namespace mimocal
