#include "fit/cell.h"

namespace mimocal {
namespace {

// Larger weights would drown a prior in the rounding errors of the normal equations.
constexpr double kLargestWeight = 1e12;

// A noise estimate on fewer complex degrees of freedom than this is not relied on.
constexpr double kLeastNoiseFreedom = 10;

// Up to this many snapshots, the targets to be counted may well outnumber them, and those that
// are missed would pass for noise in the few dimensions that are left.
constexpr double kFewSnapshots = 16, kFewToSpare = 3;

}  // namespace

Index most_targets(const Layout& layout) { return std::min<Index>(64, layout.sites() - 1); }

void CellMaker::make(const Samples& x, const Sight& sight, double mismatch, Index targets,
                     Accuracy accuracy, Cell& cell) {
  cell.sight = sight;
  cell.mismatch = mismatch;
  cell.coordinates = static_cast<double>(hardware_.layout.manifold.dims);
  const Index channels = x.data.rows;
  Index signals = targets;
  if (targets < 0) {
    finder_.through_rank(x, most_targets(hardware_.layout), subspace_);
    signals = std::min(subspace_.rank(), most_targets(hardware_.layout));
  } else {
    finder_.leading(x, std::max<Index>(targets, 1), accuracy, subspace_);
  }
  const bool crowded = targets < 0 && std::isnan(x.noise) && x.snapshots <= kFewSnapshots &&
                       (signals == 0 || x.snapshots - static_cast<double>(signals) <=
                                            std::max(kFewToSpare, x.snapshots / 2));
  cell.exponent = x.exponent;
  cell.noise_known = !crowded && subspace_.noise_freedom(signals) >= kLeastNoiseFreedom;
  if (cell.noise_known) {
    weigh_subspace(std::max<Index>(signals, 1), cell);
  } else {
    if (static_cast<double>(subspace_.values.size()) < std::min<double>(channels, x.snapshots)) {
      finder_.leading(x, channels, Accuracy::kExact, subspace_);
    }
    weigh_snapshots(cell);
  }
  cell.energy = cell.y.squaredNorm();
}

void CellMaker::weigh_subspace(Index most, Cell& cell) const {
  const Vector& values = subspace_.values;
  const auto channels = static_cast<double>(subspace_.basis.rows());
  const double snapshots = subspace_.snapshots, mismatch = cell.mismatch;
  most = std::min(most, values.size());
  Index rank = std::min(most, subspace_.rank());
  // On hardware with a mismatch the noise is not quite white, nor the gains quite constant.
  while (mismatch > 0 && rank > 1 &&
         values[rank - 1] < 1.5 * subspace_.threshold(rank - 1) + square(mismatch) * values[0]) {
    --rank;
  }
  cell.rank = rank;
  cell.noise = subspace_.noise(rank);
  cell.noise_freedom = subspace_.noise_freedom(rank);

  // Near the threshold of detection, eigenvalues just under it still carry signal.
  Index kept = std::max<Index>(rank, 1);
  while (kept < most && values[kept] > 0.4 * values[0]) ++kept;
  cell.columns = static_cast<double>(kept);
  cell.y.resize(subspace_.basis.rows(), kept);
  cell.signal.resize(kept);

  const double ratio = channels / snapshots;
  double first = 0;
  for (Index j = 0; j < kept; ++j) {
    // A signal of `strength` times the noise shows as the eigenvalue
    // (strength + 1)(strength + ratio) / strength. For strong ones the weight below is the usual
    // L (lambda - sigma^2)^2 / (lambda sigma^2); for pure noise it leaves entries of variance 1.
    const double value = values[j] / cell.noise, half = (value - 1 - ratio) / 2;
    const bool detached = half > std::sqrt(ratio);
    const double strength = detached ? half + std::sqrt(square(half) - ratio) : std::sqrt(ratio);
    const double weight = snapshots * value * square(strength / (strength + 1));
    if (j == 0) first = weight;
    const double variance =
        1 + mismatch * (weight + mismatch * first) / channels + first / kLargestWeight;
    cell.y.col(j) = subspace_.basis.col(j) * std::sqrt(weight / variance);
    cell.signal[j] = std::min(strength * cell.noise, values[j]);
    if (j == 0) {
      cell.unit = cell.noise * variance;
      cell.noise_share = (1 + first / kLargestWeight) / variance;
    }
  }
}

void CellMaker::weigh_snapshots(Cell& cell) const {
  const Vector& values = subspace_.values;
  const double snapshots = subspace_.snapshots;
  const double rounding = snapshots * subspace_.trace / kLargestWeight;
  const auto channels = static_cast<double>(subspace_.basis.rows());
  cell.rank = 0;
  cell.noise = kNaN;
  cell.noise_freedom = 0;
  cell.columns = snapshots;
  cell.unit = rounding + cell.mismatch * snapshots * values[0] / channels;
  cell.noise_share = rounding / cell.unit;
  cell.signal = values;
  cell.y = subspace_.basis * (values * (snapshots / cell.unit)).cwiseSqrt().asDiagonal();
}

}  // namespace mimocal
