#pragma once

#include "fit/solver.h"
#include "joint/sectors.h"

namespace mimocal::joint {

// How far one cell of a joint fit is believed.
struct Trust {
  double shown = 1;      // the variance of its entries, going by all cells like it
  double variance = 1;   // the same, but no less than was measured or stated
  double share = 1;      // of its weight that it keeps, by its own residual
  double repeats = 1;    // how many cells' worth of weight stands behind its error
  bool crowded = false;  // see mark_crowded
  bool outlier = false;

  // By which its weight is less for the gains than for its own directions.
  double discount() const;
};

// Compares each cell's residual with those of the others. Every sector has an equal vote on what is
// usual; with none, every cell. `below_mismatch` lets the variance fall to the noise.
std::vector<Trust> judge_cells(const Hardware& hardware, const Fit& fit, const Sectors& sectors,
                               bool below_mismatch);

// Sets `repeats`. A stated mismatch is common to a sector, and so is whatever part of its cells'
// variance their scatter about each other does not show.
void find_repeats(Solver& solver, const Fit& fit, const Sectors& sectors,
                  std::vector<Trust>& trust);

// Returns the mean relative change. With `reject`, outliers get no weight at all, unless their
// directions are known: they may be all that settles the ramp.
double apply_weights(const std::vector<Trust>& trust, bool reject, Fit& fit);

}  // namespace mimocal::joint
