#pragma once

#include "inference/count.h"

// What is told of a scene: its numbers, their covariance, and the doubts about them.
namespace mimocal {

// Reasons not to trust a result. python/mimocal/_diagnostics/_doubts.py puts them into words.
enum Doubt : unsigned {
  kMisfit = 1U << 0,            // the residual is far above noise and mismatch
  kUnsupported = 1U << 1,       // the scene is likelier without one of the given targets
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
  kUncertainCount = 1U << 12,  // another count is nearly as likely
  kOutsideRanges = 1U << 13,
  kMirror = 1U << 14,       // a target's mirror image lies within the ranges too
  kWide = 1U << 15,         // a target stands for two that cancel and are not told apart
  kUnexplained = 1U << 16,  // a signal stands out that no direction explains
  // Mistakes in the input: it is far likelier once they are undone.
  kTransposed = 1U << 17,
  kRxMajor = 1U << 18,
  kConjugated = 1U << 19,
  kReciprocal = 1U << 20,
  kConjugatedReciprocal = 1U << 21,
};

// One cell's targets, by ascending angle.
struct TargetReport {
  Vector angles, angle_std, elevations, elevation_std;  // degrees
  Vector powers;                                        // per channel, at unit gain
  double noise_power = kNaN;
  double misfit = 1;  // share of the signal's energy left unexplained
  double count_probability = kNaN;
  unsigned doubts = 0;
  double suspect = kNaN;  // the azimuth of the target that a doubt is about
  Vector rival;           // the angles of kRival
  Indices order;          // each target's index in the fit

  // In the fit's order: the angles before the ranges bound them, and the coordinates' covariance.
  std::vector<Angles> fitted;
  Matrix covariance;
};

struct GainReport {
  Vector errors;      // a side with no fixed antenna is relative to its first living one
  Matrix covariance;  // of the free errors; empty if held
  Indices dead, outside;
  unsigned doubts = 0;
  double power_factor = 1;  // what making a side relative did to the targets' powers
};

// The one diagnosis, in diagnosis.cpp. Returns the targets that were reported, which are the fit's
// unless a wide one has been merged into `merged`.
const Term& report_scene(Solver& solver, const Analysis& analysis, const Inference& inference,
                         Term& merged, GainReport& gains, TargetReport& targets);
// Its doubts about the residual alone.
unsigned judge_residual(const Hardware& hardware, const Term& term, const Evidence& evidence);

// Its parts, in gains.cpp.
void report_gains(const Hardware& hardware, const Fit& fit, GainReport& report);
// Flags antennas that hear almost nothing. Any cells of the fit serve.
void find_dead_antennas(Solver& solver, const Fit& fit, GainReport& report);

// And in covariance.cpp. `variance` multiplies that of the term's own errors.
void report_targets(const Hardware& hardware, const Term& term, const GainReport& gains,
                    double variance, TargetReport& report);
// The indices of the targets by ascending azimuth, then elevation.
void order_by_angle(const std::vector<Angles>& angles, Indices& order);
// Whether two directions are within three of these standard deviations.
bool agree(const Angles& first, const Angles& second, const Angles& spread);
// The same for targets k and l, by the covariance of all coordinates.
bool is_unresolved(const Manifold& manifold, const Term& term, const Matrix& covariance, Index k,
                   Index l);
// The factor on that covariance because a mismatch grows with each target's own amplitude, however
// much they cancel.
double mismatch_growth(const Term& term);
// The share of the signal's energy that a term leaves unexplained.
double misfit_of(const Term& term);

}  // namespace mimocal
