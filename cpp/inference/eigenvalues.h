#pragma once

#include "subspace/subspace.h"

// What the eigenvalues alone say of the number of signals: section 3 of docs/theory.md.
namespace mimocal {

// The noise, if so many eigenvalues belong to targets.
struct Floor {
  double log = -kInfinity;  // the data's marginal likelihood, with eigenvectors that point anywhere
  double power = kNaN;      // per channel; NaN if neither measured nor given
  double freedom = 0;       // complex, behind that power
  double spread = 1;  // the noise spreads its eigenvalues as this many times fewer snapshots do
  Index spikes = 0;   // eigenvalues that are set aside: the targets', then interference
};

// One Floor for each rank from 0 on, as far as the eigenvalues in hand leave it possible. Noise
// that is not white is considered if they are all there. `given` is the noise power, or NaN.
// `least` is the number of targets, or negative. `correlated`: whether the data has been whitened
// for a correlation between channels.
void weigh_ranks(const Subspace& subspace, double given, bool correlated, Index least,
                 std::vector<Floor>& floors);

// The variance of an m by n white floor's eigenvalues, over their squared mean, at so many standard
// deviations above its own mean: John's test of sphericity. From one on, a colour adds to the
// evidence. From about two on, it is the likelier.
inline double widest_white(double m, double n, double sigmas) {
  const double shape = (square(std::min(m, n)) - 1) / 2;
  return 2 * (shape + sigmas * std::sqrt(shape)) / (m * n + 1);
}

// The largest eigenvalue of an m by n noise matrix of power 1, times the snapshots.
inline double bulk_edge(double m, double n) { return m + n + 2 * std::sqrt(m * n); }

// The signal z that shows as the eigenvalue (z + m)(z + n) / z beside such a matrix, (4).
inline double spike_strength(double eigenvalue, double m, double n) {
  const double half = std::max(eigenvalue - m - n, 2 * std::sqrt(m * n)) / 2;
  return half + std::sqrt(std::max(0.0, square(half) - m * n));
}

}  // namespace mimocal
