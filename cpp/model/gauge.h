#pragma once

#include "model/hardware.h"

// The changes of the errors that the data cannot see, and what settles them.
namespace mimocal {

// Adding `shift` to every direction and the opposite ramp to the antennas' phases leaves the data
// unchanged. Only what is known about the antennas tells such shifts apart; and on a curved
// manifold, that the shifted directions must still exist.
struct RampShift {
  Direction shift;
  double cost;  // roughly what the calibrated antennas and the prior charge for it
};

// The locally best shifts for errors that fit the data, cheapest first. `energy` is the weighted
// signal energy behind those errors, which says how precise they are. On a curved manifold the
// shifts are those that keep `anchor`, one of the targets, on it.
std::vector<RampShift> ramp_shifts(const Hardware& hardware, const Vector& errors, double energy,
                                   const Direction& anchor);

// The errors after a shift, centred on what is known, with those that are not free set to 0.
Vector shifted_errors(const Hardware& hardware, Vector errors, const Direction& shift,
                      double energy);
Directions shifted(const Manifold& manifold, Directions directions, const Direction& shift);

// The targets' amplitudes absorb a factor common to one side. Reports fix it by the side's first
// living antenna; this is its index within the gauge.
Index reference_of(const Hardware& hardware, const Hardware::Gauge& gauge, const Vector& errors);
// Refers errors to the antennas that a report of `final_errors` refers to.
void make_relative(const Hardware& hardware, const Vector& final_errors, Eigen::Ref<Vector> errors);

// In power, of a typical antenna's: under this an antenna counts as dead.
constexpr double kDeadLevel = 0.1;

}  // namespace mimocal
