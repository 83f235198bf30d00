#pragma once

#include "model/hardware.h"

// Adding `shift` to every sine and the opposite ramp to the antennas' phases leaves the data
// unchanged. Only what is known about the antennas tells such shifts apart.
namespace mimocal {

struct RampShift {
  double shift;
  double cost;  // roughly what the calibrated antennas and the prior charge for it
};

// The locally best shifts for errors that fit the data, cheapest first. `energy` is the weighted
// signal energy behind those errors, which says how precise they are.
std::vector<RampShift> ramp_shifts(const Hardware& hardware, const Vector& errors, double energy);

// The errors after a shift, centred on what is known, with those that are not free set to 0.
Vector shifted_errors(const Hardware& hardware, Vector errors, double shift, double energy);

}  // namespace mimocal
