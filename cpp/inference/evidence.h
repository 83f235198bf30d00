#pragma once

#include "fit/fit.h"
#include "inference/priors.h"
#include "inference/special.h"

// The one criterion: a scene's marginal likelihood, (E) in section 4 of docs/theory.md.
namespace mimocal {

struct Evidence {
  // Of the data, times the scene's prior and less the loss of a false alarm for each target. It is
  // comparable between any counts, ranks, noise shapes and gains of one cell's data.
  double log = -kInfinity;
  double holds = 0;         // the probability that noise and stated mismatch explain the residual
  double variance = 1;      // of the errors in y, given that residual
  double freedom = 0;       // complex, behind that variance
  double scale = 1;         // the variance that the likeliest hypothesis was judged at
  double target_price = 0;  // what one more target must gain, in units of that

  // The gains' share: their prior and Occam factor at `scale`, and how many the data determines.
  struct Gains {
    double log = 0, determined = 0, surprise = 0;
  } gains;
};

// Of a single cell's fit, swept with all unknowns.
Evidence evidence_of(const Hardware& hardware, const Fit& fit);
// Of a term that was swept under the gains of another fit, whose share is taken as it was.
Evidence evidence_of(const Hardware& hardware, const Term& term, const Evidence::Gains& gains);

// What so many targets could reach at best, if from column `first` on that share of each column
// lies outside their span.
double hoped_evidence(const Hardware& hardware, const Cell& cell, Index targets, Index first,
                      double outside, const Evidence::Gains& gains);

// What the evidence would rise by if one more target took `energy` from the residual.
double gain_of_target(const Evidence& evidence, double energy);

// Whether the fitted gains are within `z` standard deviations of their tolerance.
bool suits_prior(const Hardware& hardware, const Fit& fit, double z = prior::kUnusual);
// Whether the residual is down at the noise, with gains that suit their prior.
inline bool explains_data(const Hardware& hardware, const Fit& fit, const Evidence& evidence) {
  return evidence.holds > prior::kExplained && suits_prior(hardware, fit);
}

// The factor by which standard deviations widen because the variance is itself an estimate.
double student_factor(const Cell& cell, const Evidence& evidence);

// How many real errors the data can determine: all of them, or those without a tolerance.
double determinable(const Hardware& hardware, bool with_prior_too);
// Complex degrees of freedom left in a cell's residual by its amplitudes and directions,
double cell_freedom(const Cell& cell, Index targets);
// and by the errors without a tolerance too.
double cost_freedom(const Hardware& hardware, const Cell& cell, Index targets);

// For a fit of many cells. The largest residual that the cell's errors explain, at `z` sigma,
double residual_limit(const Cell& cell, double freedom, double z);
// and about what one more target must gain in it, where the variance is 1.
double detection_threshold(const Hardware& hardware, const Cell& cell);

}  // namespace mimocal
