#include "subspace/subspace.h"

#include <random>

#include "model/simd.h"
#include "subspace/decompositions.h"

namespace mimocal {
namespace {

constexpr int kMostPasses = 300;

Index dimensions_of(const Samples& x) {
  return static_cast<Index>(std::min(static_cast<double>(x.data.rows), x.snapshots));
}

// How many passes of the block iteration cost as much as the dense route.
double passes_per_dense(const Samples& x, Index dimensions) {
  const auto rows = static_cast<double>(x.data.rows), cols = static_cast<double>(x.data.cols);
  const auto block = static_cast<double>(dimensions);
  const double order = std::min(rows, cols);
  const double dense = order * (rows * cols / 2 + 12 * square(order) + 500 * order);
  return dense / (block * (2 * rows * cols + 8 * block * (rows + cols) + 1500 * block));
}

}  // namespace

void SubspaceFinder::leading(const Samples& x, Index dimensions, Accuracy accuracy,
                             Subspace& result, Route route) {
  result.trace = x.trace;
  result.snapshots = x.snapshots;
  result.channels = x.channels;
  result.given_noise = x.noise;
  result.exponent = x.exponent;
  dimensions = std::min(dimensions, dimensions_of(x));
  const double affordable = passes_per_dense(x, dimensions);
  if (route == Route::kCheapest && (affordable < 4 || dimensions == dimensions_of(x))) {
    route = Route::kDense;
  }
  if (route != Route::kDense) {
    const bool only_way = route == Route::kIterative || affordable > kMostPasses;
    const int passes = only_way ? kMostPasses : static_cast<int>(affordable);
    // What has not converged in kMostPasses is tied with the noise, and any such vector serves.
    if (iterate(x, dimensions, accuracy, passes, result) || only_way) return;
  }
  dense(x, dimensions, result);
}

void SubspaceFinder::through_rank(const Samples& x, Index most, Subspace& result) {
  const Index all = std::min(most + 1, dimensions_of(x));
  for (Index block = 6;; block *= 2) {
    if (block >= all || passes_per_dense(x, block) < 8) block = all;
    leading(x, block, Accuracy::kStatistical, result);
    if (block == all || result.rank() < block) return;
  }
}

void SubspaceFinder::dense(const Samples& x, Index dimensions, Subspace& result) {
  const auto data = x.data.matrix();
  const bool tall = x.data.cols < x.data.rows;  // then the snapshots' Gram matrix is smaller
  if (x.is_covariance) {
    small_ = data;
  } else if (x.data.cols == 1) {
    small_.setConstant(1, 1, x.trace);
  } else if (tall) {
    small_.noalias() = data.adjoint() * data / x.snapshots;
  } else {
    small_.noalias() = data * data.adjoint() / x.snapshots;
  }
  hermitian_eigen(small_, last_values_);
  result.values = last_values_.head(dimensions).cwiseMax(0);
  if (!tall) {
    result.basis = small_.leftCols(dimensions);
    return;
  }
  mixed_ = small_.leftCols(dimensions);
  multiply(x.data, mixed_, result.basis, scratch_);
  orthonormalize(result.basis, small_, 1e-12, 2);
}

bool SubspaceFinder::iterate(const Samples& x, Index dimensions, Accuracy accuracy, int passes,
                             Subspace& result) {
  // A fixed, real start among the channels: the result then depends on neither the order nor the
  // phase of the snapshots, and is conjugated with them.
  if (start_.rows() != x.data.rows || start_.cols() != dimensions) {
    start_.resize(x.data.rows, dimensions);
    std::minstd_rand random(20131);
    for (Complex& value : start_.reshaped()) {
      value = static_cast<double>(random()) / std::minstd_rand::max() - 0.5;
    }
  }
  result.basis = start_;
  last_change_.setOnes(dimensions);
  for (int done = 1; done <= passes; ++done) {
    previous_.swap(result.basis);
    last_values_.swap(result.values);
    pass(x, result);
    if (done > 1 && has_converged(result, accuracy, done)) return true;
  }
  return false;
}

// One multiplication by the covariance, from `previous_`, and the Ritz pairs that follow from it.
void SubspaceFinder::pass(const Samples& x, Subspace& result) {
  multiply_adjoint(x.data, previous_, mixed_, scratch_);
  orthonormalize(mixed_, small_, 1e-15, 2);
  multiply(x.data, mixed_, product_, scratch_);
  const Index n = product_.cols();
  const CMatrix& left = x.is_covariance ? mixed_ : product_;
  for (Index j = 0; j < n; ++j) {
    for (Index i = j; i < n; ++i) small_(i, j) = simd::dot(left.col(i), product_.col(j));
  }
  hermitian_eigen(small_, result.values);
  result.values = result.values.cwiseMax(0) / (x.is_covariance ? 1 : x.snapshots);
  result.basis.setZero(x.data.rows, n);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i)
      simd::add_scaled(result.basis.col(j), small_(i, j), product_.col(i));
  }
  orthonormalize(result.basis, small_, 1e-15, 1);
}

bool SubspaceFinder::has_converged(const Subspace& result, Accuracy accuracy, int passes_done) {
  const Index n = result.values.size(), rank = result.rank();
  const double channels = result.channels;
  const double noise = result.noise(rank);
  const double edge = noise * square(1 + std::sqrt(channels / result.snapshots));
  bool converged = true;
  for (Index j = 0; j < n; ++j) {
    const double value = result.values[j];
    if (value <= 10 * kRoundingShare * result.trace) break;
    if (accuracy == Accuracy::kStatistical && j >= rank && value < 0.4 * result.values[0]) {
      // Noise, unless it is still growing fast enough to become a signal.
      const double growth = (value - last_values_[j]) * (passes_done == 2 ? 1.5 : 4);
      return converged && value + growth < result.threshold(j);
    }
    outside_ = result.basis.col(j);
    for (Index i = 0; i < n; ++i) simd::remove_along(outside_, previous_.col(i));
    const double change = std::sqrt(simd::energy(outside_));
    const double rate = std::min(0.9, std::max(edge / value, change / last_change_[j]));
    last_change_[j] = change;
    const double statistical = std::sqrt(channels * noise / (result.snapshots * value));
    const double allowed = accuracy == Accuracy::kExact ? 1e-8 : 0.03 * statistical + 1e-11;
    converged = converged && change * rate / (1 - rate) <= allowed;
  }
  return converged;
}

}  // namespace mimocal
