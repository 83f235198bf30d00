#pragma once

#include "fit/joint_start.h"
#include "fit/report.h"

namespace mimocal {

struct JointInput {
  Rows data;
  Index targets;  // negative: count them
  Vector known;   // sines; empty if unknown
  double noise_power;
};

struct JointResult {
  GainReport gains;
  int iterations = 0;
  bool converged = false;
  double misfit = 1;  // the mean over the cells that were used

  // By cell. One with a defect has no targets.
  Eigen::VectorXi defects, doubts, targets, columns;
  Vector noise_power, cell_misfit, weights, suspects;

  // The cells' targets and signal subspaces, back to back.
  Vector angles, angle_std, powers;
  CMatrix subspaces;
};

// One set of gains for all cells. `settles_ramp`: whether the hardware does without known angles.
JointResult calibrate(const Hardware& hardware, const std::vector<JointInput>& inputs,
                      bool settles_ramp, Heartbeat& heartbeat);

}  // namespace mimocal
