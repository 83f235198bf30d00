#pragma once

#include "fit/explorer.h"

namespace mimocal {

// Reasons not to trust a result. python/mimocal/_diagnostics/_doubts.py puts them into words.
enum Doubt : unsigned {
  kMisfit = 1U << 0,            // the residual is far above noise and mismatch
  kUnsupported = 1U << 1,       // the fit does as well without one of the targets
  kUnresolved = 1U << 2,        // two targets are not told apart
  kOutsideTolerance = 1U << 3,  // the gains are far from their prior
  kDeadAntenna = 1U << 4,       // one whose gain is taken as known
  kRival = 1U << 5,             // other angles fit as well
  kGratingLobe = 1U << 6,       // a target has an exact alias
  kEndfire = 1U << 7,
  kNotConverged = 1U << 8,
  kUndetermined = 1U << 9,     // more unknowns than the data pins down
  kLowRank = 1U << 10,         // fewer independent signals than the method needs
  kOutlier = 1U << 11,         // a cell that a joint fit set aside
  kUncertainCount = 1U << 12,  // what is left may be targets as well as noise
  kOutsideRanges = 1U << 13,
  kMirror = 1U << 14,  // a target's mirror image lies within the ranges too
  kWide = 1U << 15,    // a target stands for two that cancel and are not told apart
};

// One cell's targets, by ascending angle.
struct TargetReport {
  Vector angles, angle_std, elevations, elevation_std;  // degrees
  Vector powers;                                        // per channel, at unit gain
  double noise_power = kNaN;
  double misfit = 1;  // share of the signal's energy left unexplained
  unsigned doubts = 0;
  double suspect = kNaN;  // the azimuth of the target that a doubt is about
  Vector rival;           // the angles of kRival
  Indices order;          // each target's index in the fit
};

struct GainReport {
  Vector errors;      // a side with no fixed antenna is relative to its first living one
  Matrix covariance;  // of the free errors; empty if held
  Indices dead, outside;
  unsigned doubts = 0;
  double power_factor = 1;  // what making a side relative did to the targets' powers
};

void report_gains(const Hardware& hardware, const Fit& fit, GainReport& report);

// Flags antennas that are silent though their gain is taken as known. Any cells of the fit serve.
void find_dead_antennas(Solver& solver, const Fit& fit, GainReport& report);

// The indices of the targets by ascending azimuth, then elevation.
void order_by_angle(const std::vector<Angles>& angles, Indices& order);

// Whether targets k and l are within 3 standard deviations, by the covariance of all coordinates.
bool is_unresolved(const Manifold& manifold, const Term& term, const Matrix& covariance, Index k,
                   Index l);
// The factor on that covariance because a mismatch grows with each target's own amplitude, however
// much they cancel.
double mismatch_growth(const Term& term);

// `widen` multiplies the standard deviations.
void report_targets(const Hardware& hardware, const Term& term, const GainReport& gains,
                    double widen, TargetReport& report);

// The doubts that apply to a cell fitted alone.
void judge_residual(const Hardware& hardware, const Term& term, double residual,
                    TargetReport& report);
void judge_rivals(const Layout& layout, const Solution& solution, TargetReport& report);

}  // namespace mimocal
