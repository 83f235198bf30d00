#pragma once

#include "fit/fit.h"

// What a residual should be, and how fits compare. Costs are negative log-likelihoods, and degrees
// of freedom are complex: a residual with d of them is Gamma(d) distributed.
namespace mimocal {

// Limits, in standard deviations of a normal variable that is exceeded as rarely.
constexpr double kUnusual = 3.3;     // once in 2,000: worth more work
constexpr double kUnbelievable = 4;  // once in 30,000: worth a warning

// How many real errors the data can determine: all of them, or those without a prior.
double determinable(const Hardware& hardware, bool with_prior_too);

// Left in a cell's residual by its amplitudes and directions.
double cell_freedom(const Cell& cell, Index targets);
// Left in the cost of a cell fitted alone, by the errors too. A prior gives its share back.
double cost_freedom(const Hardware& hardware, const Cell& cell, Index targets);

// The largest residual that noise, mismatch and the errors of held gains explain, at `z` sigma.
double residual_limit(const Hardware& hardware, const Cell& cell, double freedom, double z);
double prior_limit(const Hardware& hardware, double z);

// The test for a misfit: whether a residual is beyond all that, with room for doubt about each.
bool is_misfit(const Hardware& hardware, const Cell& cell, double residual, double freedom);

// The margin within which another fit is at least a hundredth as likely.
constexpr double kRivalOdds = 4.6;

// The rest is for the fits of a single cell.

bool suits_prior(const Hardware& hardware, const Fit& fit);
// Whether the residual is down at the noise, with gains that suit their prior.
bool explains_data(const Hardware& hardware, const Fit& fit);

// The same, but stricter where the noise is in doubt.
bool bears_out_noise(const Hardware& hardware, const Fit& fit);

// Orders fits with equal numbers of targets: lower is better, by the log of the odds.
double score(const Hardware& hardware, const Fit& fit);

// How much `larger`'s extra targets explain: 0 is usual for noise, and above 1 they are real.
double evidence(const Hardware& hardware, const Fit& smaller, const Fit& larger);
// The most that any fit of so many targets could show against `smaller`.
double most_evidence(const Hardware& hardware, const Fit& smaller, Index targets);
// What one more target must gain, where the variance is 1.
double detection_threshold(const Hardware& hardware, const Cell& cell);

// The variance that the residual shows, or 1 if that is what it looks like.
double shown_variance(const Hardware& hardware, const Fit& fit, const Matrix& precision);

// The factor by which standard deviations widen because that variance is itself an estimate.
double student_factor(const Hardware& hardware, const Term& term);

}  // namespace mimocal
