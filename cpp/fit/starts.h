#pragma once

#include "fit/solver.h"

// Starts that work for phase errors of any size. Each gives gains and directions that fit the data
// together but share an unknown ramp, and that ignore which antennas are calibrated.
namespace mimocal {

struct Start {
  Vector errors;
  Directions directions;
};

// Takes the strongest column for one target at `direction`.
Start start_from_lead(const Hardware& hardware, const Cell& cell, const Direction& direction);

// Pairs of antennas whose channels can separate `targets` independent targets, likeliest first.
std::vector<Pair> separating_pairs(const Hardware& hardware, Index targets, Index most);

// The paper's start, taken further. The rotation across any pair, calibrated or not, separates the
// targets' responses. The ratio of two responses is free of gains and gives the difference of their
// directions with the whole aperture. Needs one column per target. On a curved manifold it gives
// only the strongest target.
Start start_by_separation(const Hardware& hardware, const Cell& cell, const Pair& pair);

// For coherent targets too. The larger side sees the other side's antennas as more snapshots. Two
// targets `d` apart leave a vector h in its signal subspace with h * steering(d) in it as well, and
// h is the gains. Each start has two directions. There are none on a curved manifold.
std::vector<Start> starts_from_differences(const Hardware& hardware, const Cell& cell,
                                           Index targets);

// No gains change the rank of a column as a table of transmitters by receivers, and each target
// adds one to it. So this many targets at least are needed to leave no more than the noise.
Index fewest_targets(const Hardware& hardware, const Cell& cell);

// Antennas that are flipped by 180 degrees turn one target into two equal coherent ones, whose
// responses differ only in sign. If a fit looks like that: the single targets that it may be, with
// those antennas released.
std::vector<Fit> starts_from_flips(Solver& solver, const Fit& pair);

}  // namespace mimocal
