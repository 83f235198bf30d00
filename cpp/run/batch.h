#pragma once

#include "run/estimator.h"
#include "run/parallel.h"

namespace mimocal {

// Cells of one shape, back to back.
struct Stack {
  const Complex* data;
  Index cells, channels, snapshots;
};

// One column per cell. A cell with a defect has NaN throughout.
struct BatchResult {
  Matrix angles, angle_std, powers;
  Matrix errors;  // no columns if the gains are held
  Vector noise_power, misfit;
  Eigen::VectorXi defects, doubts, iterations, converged;
};

// Each cell alone, for a given number of targets. `noise_powers` has one per cell, NaN if unknown.
BatchResult estimate_batch(const Hardware& hardware, const Options& options, const Stack& stack,
                           const Vector& noise_powers, Index threads, Heartbeat& heartbeat);

}  // namespace mimocal
