#pragma once

#include "joint/joint_start.h"
#include "joint/weights.h"

namespace mimocal {

struct JointFit {
  Fit fit;  // one term per member, weighted for an honest uncertainty
  std::vector<Trust> trust;
  bool ambiguous = false;
};

// Fits all members with one set of errors, and sets aside those that do not fit.
JointFit fit_jointly(Solver& solver, const std::vector<Member>& members, bool settles_ramp);

}  // namespace mimocal
