#pragma once

#include "model/types.h"

namespace mimocal {

// No channel, and no combination of them, is trusted to be quieter than this share of the mean.
constexpr double kQuietest = 1e-8;

// What makes a cell's noise white: W = mixing * diag(scales). The cell holds W times its data, and
// the fit puts its responses through W as well. Only a measured covariance needs a dense mixing;
// correlated neighbours need two diagonals.
class Whitener {
 public:
  // One power per channel, with the correlation of each with the one before it; or a covariance.
  // W then leaves noise of the mean of those powers.
  explicit Whitener(const Vector& powers, Complex pole = 0);
  explicit Whitener(const CMatrix& covariance);

  Vector scales;  // by channel

  bool mixes() const { return is_dense() || below_ != Complex(); }
  bool is_dense() const { return mixing_.size() > 0; }
  CMatrix apply(const CMatrix& columns) const;
  CMatrix undo(const CMatrix& columns) const;
  // The same as `apply` on the transposes, as data is stored by channel. Not for a dense one.
  void apply_to_rows(const Complex* rows, Index length, Complex* out) const;

  // So many columns times the mixing, or its adjoint. `out` must not overlap them.
  void mix(const Complex* columns, Index width, Complex* out) const;
  void mix_back(const Complex* columns, Index width, Complex* out) const;

  // The mixing's adjoint times itself: all of it if dense, and else an entry on or beside the
  // diagonal.
  const CMatrix& metric() const { return metric_; }
  Complex metric(Index row, Index column) const {
    if (row != column) return own_ * (row > column ? below_ : std::conj(below_));
    return (row > 0 ? square(own_) : 1) + (row + 1 < scales.size() ? power_of(below_) : 0);
  }

 private:
  double own_ = 1;  // the diagonal after its first entry, which is 1,
  Complex below_;   // and the entries under it
  CMatrix mixing_, inverse_, metric_;
};

}  // namespace mimocal
