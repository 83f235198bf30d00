#include "subspace/transformed.h"

#include "linalg/products.h"

namespace mimocal {

Transformed::Transformed(const Samples& x) : x_(x) {
  constexpr Index kMostChannels = 64;  // a covariance takes half as many passes over the data
  if (x.is_covariance || x.data.cols <= x.data.rows || x.data.rows > kMostChannels) return;
  transposed_.setZero(x.data.rows, x.data.rows);
  add_adjoint_times(transposed_, 1 / x.snapshots, x.data.transposed(), x.data.transposed());
  adopt(x.snapshots);
}

Transformed::Transformed(const Samples& x, const Whitener& whitener) : x_(x) {
  if (whitener.is_dense() || x.is_covariance) {
    CMatrix white = whitener.apply(x.data.matrix());
    if (x.is_covariance) white = whitener.apply(white.adjoint());
    transposed_ = white.transpose();
  } else {
    transposed_.resize(x.data.cols, x.data.rows);
    whitener.apply_to_rows(x.data.data, x.data.cols, transposed_.data());
  }
  adopt(x.is_covariance ? x.snapshots : 0);
}

void Transformed::adopt(double covariance_snapshots) {
  own_.emplace(Rows{transposed_.data(), transposed_.cols(), transposed_.rows()},
               covariance_snapshots, x_.noise, true);
  own_->exponent = x_.exponent;
}

}  // namespace mimocal
