#pragma once

#include "subspace/rank.h"

namespace mimocal {

// What a cell's first `signals` eigenvectors leave of it, and the signs of colour in that. Each
// sign is so clear that white noise shows it about once in 10,000 cells.
class Residual {
 public:
  // Only about `rows` of the channels are read.
  Residual(const Samples& x, const Subspace& subspace, Index signals, Index rows);

  // The logarithm of each channel's noise power, less their mean; 0 for one that is muted.
  Vector levels() const;
  bool are_unequal(const Vector& levels) const;

  // The correlation of each channel with the one `lag` before it, and its square in units of the
  // variance that white noise gives it.
  struct Link {
    Complex correlation;
    double strength;
    bool is_clear() const;
  };
  Link link(Index lag) const;

  // By channel: the share of its noise that is left. Far less than the others have means that one
  // of the signals is that channel's own noise.
  Vector shares() const;
  bool has_loud_channel() const;

  // Whether each snapshot resembles the one before it.
  bool lingers() const;

  double snapshots() const { return x_.snapshots - static_cast<double>(signals_); }

 private:
  Complex covariance(Index row, Index column) const;
  Complex projector(Index row, Index column) const;

  const Samples& x_;
  const Subspace& subspace_;
  Index signals_, stride_;
};

// The share under which `Residual::shares` marks a loud channel. Targets reach all channels, whose
// gains differ by a few decibels; their shares are that far below the median in 1 cell of 100.
double loud_share(const Vector& shares);

// How many times more the noise moves each signal's eigenvector than it would if the snapshots were
// independent, from sums over blocks of time. `white` is the data, channels by snapshots.
struct Persistence {
  Vector factors;
  double freedom = kInfinity;  // complex; infinite if all factors are 1
};
Persistence persistence_in(const CMatrix& white, const CMatrix& signals);

}  // namespace mimocal
