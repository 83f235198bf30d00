#pragma once

#include "model/types.h"

namespace mimocal {

// How each antenna's gain changes with the direction: by the factor 1 + weights * bumps(u), where
// bump m is exp(-|metric * u - centres[m]|^2 / 2) and u is the unit vector.
struct Patterns {
  Eigen::Matrix3d metric;
  Matrix centres;   // 3 by bumps
  CMatrix weights;  // antennas by bumps
  Matrix
      whitening;  // bumps by any: |whitening^T * bumps|^2 is the share of `prior` that was learnt
  double floor = 0, prior = 0, warp = 0;

  // Multiplies each antenna's response by its factor. Unless `rates` (antennas by `dims`) is null,
  // adds to it the derivatives of the factors' logarithms along the first columns of `along`.
  void apply(const Eigen::Vector3d& u, const Eigen::Matrix3d& along, Index dims, Complex* responses,
             Complex* rates) const;

  // The share of a target's power that the patterns leave unexplained there.
  double mismatch(const Eigen::Vector3d& u) const;
  // Of u, because the data cannot tell a pattern from a warp of the directions.
  Eigen::Matrix3d warp_covariance(const Eigen::Vector3d& u) const;

 private:
  Vector bumps(const Eigen::Vector3d& u) const;
};

}  // namespace mimocal
