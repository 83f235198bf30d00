#include "run/estimator.h"

#include "fit/count.h"
#include "fit/per_target.h"
#include "fit/statistics.h"
#include "fit/wide.h"
#include "model/gauge.h"

namespace mimocal {
namespace {

// A cell is fitted again if its directions have this many times the mismatch that was assumed.
// Below that the count is little affected, and the error bars allow for it anyway.
constexpr double kMismatchSlack = 2;
// Arithmetic after which a cell is not fitted again under another view of its noise: a second or
// two. A search that takes so long has failed, and what it leaves says nothing of the noise.
constexpr double kSecondThoughts = 4e9;

// What patterns leave unexplained of the fitted targets, each counted by its power.
double mismatch_of(const Layout& layout, const Term& term) {
  double sum = 0;
  for (Index k = 0; k < term.targets(); ++k)
    sum += term.shares.row(k).sum() *
           layout.patterns->mismatch(layout.manifold.unit(term.directions[k]));
  return sum / std::max(term.shares.sum(), 1e-300);
}

}  // namespace

Estimator::Estimator(const Hardware& hardware, const Options& options, bool details)
    : hardware_(hardware),
      options_(options),
      details_(details),
      maker_(hardware),
      solver_(hardware),
      explorer_(solver_, options.method == Method::kMl ? options.stopping : Stopping()) {
  solver_.record = details;
}

Result& Estimator::run(const Input& input) {
  const Whitened whitened(input);
  const Samples& x = whitened.samples();
  result_.defect = x.defect;
  if (x.defect != Defect::kNone) return result_;
  run_method(x, input.sight, usual_mismatch(hardware_));
  if (hardware_.layout.patterns) {
    const double mismatch = mismatch_of(hardware_.layout, solution_.fit.term());
    if (mismatch > kMismatchSlack * cell_.mismatch) run_method(x, input.sight, mismatch);
  }
  if (options_.per_target) add_target_gains();
  result_.doubts = result_.targets.doubts | result_.gains.doubts;
  result_.noise_known = cell_.noise_known;
  result_.signals = cell_.rank;
  result_.sound =
      result_.doubts == 0 && cell_.rank > 1 && cell_.rank == result_.targets.angles.size();
  return result_;
}

void Estimator::run_method(const Samples& x, const Sight& sight, double mismatch) {
  if (options_.method == Method::kMl) {
    maker_.make(x, sight, mismatch, options_.targets, Accuracy::kStatistical, cell_);
    return run_ml();
  }
  maker_.make(x, sight, mismatch, options_.targets, Accuracy::kExact, cell_);
  if (options_.targets < 0)
    maker_.make(x, sight, mismatch, maker_.signals(), Accuracy::kExact, cell_);
  run_subspace_method();
}

bool Estimator::solve() {
  if (options_.targets < 0 && !(options_.per_target && cell_.rank > 0))
    return solve_counting(explorer_, hardware_, cell_, options_.effort, solution_);
  explorer_.solve(cell_, options_.targets < 0 ? cell_.rank : options_.targets, nullptr,
                  options_.effort, solution_);
  return true;
}

void Estimator::run_ml() {
  const Manifold& manifold = hardware_.layout.manifold;
  const bool counting = options_.targets < 0;
  Fit& fit = solution_.fit;
  const double deadline = solver_.work + kSecondThoughts;
  bool count_is_sure = solve();
  // With gains of its own for each target, the common fit says nothing of the noise.
  while (!options_.per_target && fit.term().targets() > 0 && solver_.work < deadline &&
         maker_.reconsider(fit.term().column_residuals, fit.term().targets(),
                           bears_out_noise(hardware_, fit), cell_)) {
    count_is_sure = solve() && !maker_.dropped_a_likely_target();
  }
  const Index spare = counting ? -1 : unsupported_target(explorer_, hardware_, fit);

  const double residual = fit.term().residual;
  const bool converged = fit.converged;
  if (fit.term().targets() > 0) explorer_.reweigh(fit);
  result_.converged = fit.converged = converged;
  result_.iterations = fit.iterations;

  TargetReport& report = result_.targets;
  const double widen = student_factor(hardware_, fit.term());
  report_gains(hardware_, fit, result_.gains);
  if (!hardware_.held || !solution_.certain) find_dead_antennas(solver_, fit, result_.gains);

  const Index wide =
      counting && !options_.per_target ? merge_cancelling(solver_, fit, widen, merged_) : -1;
  const Term* term = wide >= 0 ? &merged_ : &fit.term();
  report_targets(hardware_, *term, result_.gains, widen, report);
  result_.gains.covariance *= square(widen);
  judge_residual(hardware_, fit.term(), residual, report);
  if (wide < 0) judge_rivals(hardware_.layout, solution_, report);
  if (!count_is_sure) report.doubts |= kUncertainCount;
  if (spare >= 0 || wide >= 0) {
    report.doubts |= wide >= 0 ? kWide : kUnsupported;
    report.suspect = manifold.angles_of(term->directions[std::max(wide, spare)]).azimuth;
  }
  if (!details_) return;

  const Index targets = term->targets();
  const Index signals = cell_.noise_known ? cell_.y.cols() : std::min(targets, cell_.y.cols());
  result_.subspace = maker_.signal_subspace(std::min(targets, signals));
  if (fit.history.empty() || wide >= 0) fit.history.assign(1, {term->directions, fit.errors});
  result_.angle_history.resize(targets, count(fit.history));
  result_.error_history.resize(fit.errors.size(), count(fit.history));
  for (Index stage = 0; stage < count(fit.history); ++stage) {
    for (Index i = 0; i < targets; ++i) {
      const Direction& v = fit.history[stage].directions[report.order[i]];
      result_.angle_history(i, stage) = manifold.angles_of(v).azimuth;
    }
    result_.error_history.col(stage) = fit.history[stage].errors;
    make_relative(hardware_, fit.errors, result_.error_history.col(stage));
  }
}

void Estimator::add_target_gains() {
  const Fit& common = solution_.fit;
  const Index targets = common.term().targets();
  if (targets > 0 && cell_.y.cols() >= targets) {
    const unsigned kept =
        result_.targets.doubts & (kUnsupported | kLowRank | kRival | kUncertainCount);
    solver_.record = false;
    result_.target_gains = fit_per_target(solver_, common, result_.targets);
    result_.targets.doubts |= kept;
    result_.gains.doubts &= kDeadAntenna;
    result_.converged = (result_.targets.doubts & kNotConverged) == 0;
    solver_.record = details_;
    return;
  }
  result_.target_gains = hardware_.channel_gains(result_.gains.errors).replicate(1, targets);
  if (targets > 0) result_.targets.doubts |= kLowRank;
}

}  // namespace mimocal
