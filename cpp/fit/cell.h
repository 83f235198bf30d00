#pragma once

#include "model/response.h"
#include "noise/noise.h"

namespace mimocal {

// One cell's data in the form that is fitted: the signal subspace, each column scaled so that its
// entries have errors of variance 1. Then |y - model|^2 is a negative log-likelihood.
//
// With too few snapshots to measure the noise, y is the data itself. Variance 1 is then only a
// floor (the mismatch, or rounding), and the residual of the fit tells the rest.
struct Cell {
  CMatrix y;  // after the sight's whitener
  Sight sight;
  double mismatch;     // share of the signal's power that the model does not explain
  double coordinates;  // of one direction
  Vector signal;       // each column's signal power, summed over the channels
  double columns;    // of independent errors; more than y has if snapshots were compressed into it
  Index rank;        // columns that are surely signal
  bool noise_known;  // whether it was measured or given
  double noise;      // mean power per channel, if known
  double noise_freedom;  // complex degrees of freedom behind it
  double leeway = 1;     // the factor by which it may be too low all the same
  double unit;           // the noise power that variance 1 stands for
  double noise_share;    // of variance 1, in the first column; the rest is mismatch
  double energy;         // |y|^2
  int exponent;          // see Samples
};

// Turns samples into cells, and keeps its working memory from one to the next.
class CellMaker {
 public:
  explicit CellMaker(const Hardware& hardware);

  // `targets` < 0 if they are still to be counted. `x` has been through the sight's whitener.
  // An exact subspace for a given number of targets is that of `x`, whatever its noise.
  void make(const Samples& x, const Sight& sight, double mismatch, Index targets, Accuracy accuracy,
            Cell& cell);

  // An eigenvalue is a target only if a direction explains it. Given what a fit of `fitted` targets
  // left of each column of the last cell, makes that cell again if its noise was misjudged.
  bool reconsider(const Vector& column_residuals, Index fitted, bool explained, Cell& cell);
  // Whether that took for noise a signal which directions explained nearly, but not quite.
  bool dropped_a_likely_target() const { return dropped_likely_; }

  const Subspace& subspace() const { return finder_.noise().subspace(); }
  Index signals() const { return std::min(finder_.noise().rank, most_); }
  // Orthonormal, for the data as it was received.
  CMatrix signal_subspace(Index dimensions) const;

 private:
  void weigh(Cell& cell);
  void weigh_subspace(Index most, Cell& cell) const;
  void weigh_snapshots(Cell& cell) const;

  Index most_;
  double coordinates_;
  NoiseFinder finder_;

  // Of the last cell.
  std::shared_ptr<const Whitener> given_;
  Index targets_ = 0;
  double given_noise_ = kNaN;
  bool dropped_likely_ = false;
};

// Before the directions are known. What patterns measured replaces what a tolerance states.
inline double usual_mismatch(const Hardware& hardware) {
  return hardware.layout.patterns ? hardware.layout.patterns->floor : hardware.mismatch;
}

// No cell is fitted with more targets than this.
Index most_targets(const Layout& layout);

}  // namespace mimocal
