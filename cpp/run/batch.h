#pragma once

#include "run/estimator.h"

namespace mimocal {

// One column per cell, with a row for each target of the fullest cell. What a cell lacks is NaN.
struct BatchResult {
  Matrix angles, angle_std, elevations, elevation_std, powers;
  Matrix errors;  // no columns if the gains are held
  Vector noise_power, misfit, count_probability;
  Eigen::VectorXi counts, defects, doubts, iterations, converged;
  std::vector<Diagnosis> diagnoses;  // of the cells that have doubts, in order
};

// Each of `input(0)` to `input(cells - 1)` alone. It is quickest if their data lie in a row.
BatchResult estimate_batch(const Hardware& hardware, const Options& options, Index cells,
                           const std::function<Input(Index)>& input, Index threads,
                           Heartbeat& heartbeat);

}  // namespace mimocal
