#pragma once

#include "fit/fit.h"

namespace mimocal {

// How far one cell of a joint fit is believed.
struct Trust {
  double variance = 1;  // of its entries, going by all cells like it
  double share = 1;     // of its weight that it keeps, by its own residual
  bool outlier = false;
};

// Compares each cell's residual with those of the others. The variance never falls below what was
// measured or stated, except that `below_mismatch` lets it fall to the noise.
std::vector<Trust> judge_cells(const Hardware& hardware, const Fit& fit, bool below_mismatch);

// Returns the mean relative change. With `reject`, outliers get no weight at all, unless their
// angles are known: they may be all that settles the ramp.
double apply_weights(const std::vector<Trust>& trust, bool reject, Fit& fit);

}  // namespace mimocal
