#include "model/patterns.h"

#include "model/simd.h"

namespace mimocal {

Vector Patterns::bumps(const Eigen::Vector3d& u) const {
  const Eigen::Vector3d at = metric * u;
  Vector result(centres.cols());
  for (Index m = 0; m < result.size(); ++m)
    result[m] = std::exp(-(at - Eigen::Vector3d(centres.col(m))).squaredNorm() / 2);
  return result;
}

void Patterns::apply(const Eigen::Vector3d& u, const Eigen::Matrix3d& along, Index dims,
                     Complex* responses, Complex* rates) const {
  const Index antennas = weights.rows(), slopes = rates ? dims : 0;
  const Eigen::Vector3d at = metric * u;
  const Eigen::Matrix3d moves = metric * along;
  const Vector heights = bumps(u);
  CMatrix sums = CMatrix::Zero(antennas, 1 + slopes);
  for (Index m = 0; m < heights.size(); ++m) {
    simd::add_scaled(sums.col(0), heights[m], weights.col(m));
    for (Index i = 0; i < slopes; ++i) {
      const double rise = (Eigen::Vector3d(centres.col(m)) - at).dot(moves.col(i));
      simd::add_scaled(sums.col(1 + i), heights[m] * rise, weights.col(m));
    }
  }
  for (Index a = 0; a < antennas; ++a) {
    const Complex factor = 1.0 + sums(a, 0);
    responses[a] *= factor;
    const Complex inverse = std::conj(factor) / (power_of(factor) + 1e-300);
    for (Index i = 0; i < slopes; ++i) rates[i * antennas + a] += sums(a, 1 + i) * inverse;
  }
}

double Patterns::mismatch(const Eigen::Vector3d& u) const {
  const Vector heights = bumps(u);
  double learnt = 0;
  for (Index j = 0; j < whitening.cols(); ++j) learnt += square(whitening.col(j).dot(heights));
  return floor + prior * std::max(0.0, 1 - learnt);
}

Eigen::Matrix3d Patterns::warp_covariance(const Eigen::Vector3d&) const {
  return warp * Eigen::Matrix3d::Identity();
}

}  // namespace mimocal
