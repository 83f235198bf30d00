#pragma once

#include "fit/explorer.h"

namespace mimocal {

// A cell of a joint fit, and what the caller knows about it.
struct Member {
  Cell cell;
  Index targets = -1;  // negative: count them
  Directions known;    // the targets' directions, if known; else empty
};

struct JointStart {
  Vector errors;
  bool ambiguous = false;  // another ramp suits as well
};

// Errors from which the fit of all members converges, whatever the size of the phase errors. Only
// a sample of the members is looked at, so the cost does not grow with their number.
// `settles_ramp`: whether the hardware does that without the known angles.
JointStart start_jointly(const Hardware& hardware, const std::vector<Member>& members,
                         bool settles_ramp, Heartbeat& heartbeat);

}  // namespace mimocal
