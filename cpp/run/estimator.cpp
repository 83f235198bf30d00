#include "run/estimator.h"

#include "classic/esprit.h"
#include "classic/music.h"
#include "fit/count.h"
#include "fit/per_target.h"
#include "fit/ramp.h"
#include "fit/statistics.h"

namespace mimocal {
namespace {

// The sines, repeated as needed to make `targets` of them.
Vector padded(const Vector& sines, Index targets) {
  Vector result = Vector::NullaryExpr(targets, [&](Index k) { return sines[k % sines.size()]; });
  std::sort(result.begin(), result.end());
  return result;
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

Result& Estimator::run(const Samples& x) {
  result_.defect = x.defect;
  if (x.defect != Defect::kNone) return result_;
  if (options_.method == Method::kMl) {
    maker_.make(x, options_.targets, Accuracy::kStatistical, cell_);
    run_ml();
  } else {
    maker_.make(x, options_.targets, Accuracy::kExact, cell_);
    if (options_.targets < 0) maker_.make(x, maker_.subspace().rank(), Accuracy::kExact, cell_);
    run_subspace_method();
  }
  if (options_.per_target) add_target_gains();
  result_.noise_known = cell_.noise_known;
  result_.signals = cell_.rank;
  return result_;
}

void Estimator::run_ml() {
  Fit& fit = solution_.fit;
  Index spare = -1;
  bool count_is_sure = true;
  if (options_.targets < 0 && !(options_.per_target && cell_.rank > 0)) {
    count_is_sure = solve_counting(explorer_, hardware_, cell_, Effort::kFull, solution_);
  } else {
    const Index targets = options_.targets < 0 ? cell_.rank : options_.targets;
    explorer_.solve(cell_, targets, nullptr, Effort::kFull, solution_);
    spare = unsupported_target(explorer_, hardware_, fit);
  }
  const double residual = fit.term().residual;
  const bool converged = fit.converged;
  if (fit.term().targets() > 0) explorer_.reweigh(fit);
  result_.converged = fit.converged = converged;
  result_.iterations = fit.iterations;

  TargetReport& report = result_.targets;
  const double widen = student_factor(hardware_, fit.term());
  report_gains(hardware_, fit, result_.gains);
  report_targets(hardware_, fit.term(), result_.gains, widen, report);
  result_.gains.covariance *= square(widen);
  judge_residual(hardware_, fit.term(), residual, report);
  judge_rivals(hardware_.layout, solution_, report);
  if (!hardware_.held || !solution_.certain) find_dead_antennas(solver_, fit, result_.gains);
  if (!count_is_sure) report.doubts |= kUncertainCount;
  if (spare >= 0) {
    report.doubts |= kUnsupported;
    report.suspect = degrees_of(hardware_.layout.wrap(fit.term().sines[spare]));
  }
  if (!details_) return;

  const Index targets = fit.term().targets();
  const Index signals = cell_.noise_known ? cell_.y.cols() : std::min(targets, cell_.y.cols());
  result_.subspace = maker_.subspace().basis.leftCols(std::min(targets, signals));
  if (fit.history.empty()) fit.history.push_back({fit.term().sines, fit.errors});
  result_.angle_history.resize(targets, count(fit.history));
  result_.error_history.resize(fit.errors.size(), count(fit.history));
  for (Index stage = 0; stage < count(fit.history); ++stage) {
    for (Index i = 0; i < targets; ++i) {
      const double sine = fit.history[stage].sines[report.order[i]];
      result_.angle_history(i, stage) = degrees_of(hardware_.layout.wrap(sine));
    }
    result_.error_history.col(stage) = fit.history[stage].errors;
    make_relative(hardware_, fit.errors, result_.error_history.col(stage));
  }
}

void Estimator::run_subspace_method() {
  const Layout& layout = hardware_.layout;
  const Subspace& subspace = maker_.subspace();
  const Shift shift = options_.method == Method::kEsprit ? smallest_shift(layout) : Shift();
  const Pair& pair = options_.anchor.pair;
  Index capacity = most_targets(layout);
  if (options_.method == Method::kEsprit) capacity = count(shift.from);
  if (options_.method == Method::kPaper)
    capacity = std::min(kMostPaperTargets, pair.on_tx ? layout.rx.size : layout.tx.size);
  const Index targets =
      options_.targets < 0 ? std::min(capacity, subspace.rank()) : options_.targets;
  const CMatrix signals = subspace.basis.leftCols(std::min(targets, subspace.basis.cols()));

  PaperRun run{{Vector()}, {hardware_.base}, true};
  double slope = 0;  // across the step that the angles rest on
  if (targets > 0 && options_.method == Method::kPaper) {
    run = run_paper(hardware_, options_.anchor, signals, options_.stopping.max_iterations,
                    options_.stopping.degrees);
    slope = layout.slope_across(pair);
  } else if (targets > 0 && options_.method == Method::kEsprit) {
    run.sines[0] = esprit(shift, hardware_.base, signals);
    slope = shift.slope;
  } else if (targets > 0) {
    run.sines[0] = Music(layout, hardware_.base, signals).highest_peaks(targets);
  }
  const Vector sines = padded(run.sines.back(), targets);
  result_.iterations = static_cast<int>(run.sines.size()) - 1;
  result_.converged = run.converged;

  Vector errors = hardware_.no_errors();
  if (options_.method == Method::kPaper) {
    result_.channel_gains = run.channel_gains.back();
    errors =
        hardware_.errors_of(layout.factor(result_.channel_gains.cwiseQuotient(hardware_.base)));
    errors = shifted_errors(hardware_, errors, 0, cell_.energy);
  }
  assess(sines, errors);

  TargetReport& report = result_.targets;
  const bool full_rank =
      cell_.noise_known ? cell_.y.cols() >= targets && cell_.rank > 0 : signals.cols() >= targets;
  if (targets > 0 && !full_rank) report.doubts |= kLowRank;
  if (options_.targets < 0 && !cell_.noise_known) report.doubts |= kUncertainCount;
  if (!run.converged && options_.stopping.degrees > 0 && result_.iterations > 0)
    report.doubts |= kNotConverged;
  const double period = 2 * kPi / std::abs(slope);
  if (targets > 0 && period < 1.99 && period - sines.cwiseAbs().maxCoeff() < 1)
    report.doubts |= kGratingLobe;
  if (!details_) return;

  result_.subspace = signals;
  result_.angle_history.resize(targets, count(run.sines));
  result_.gain_history.resize(layout.channels(), count(run.sines));
  for (Index stage = 0; stage < count(run.sines); ++stage) {
    result_.angle_history.col(stage) = padded(run.sines[stage], targets).unaryExpr(&degrees_of);
    result_.gain_history.col(stage) = run.channel_gains[stage];
  }
}

// Judges another method's answer by the likelihood. Its error is that of the optimum, plus its
// distance from the optimum; and the model is judged at the optimum.
void Estimator::assess(const Vector& sines, const Vector& errors) {
  Fit& fit = solution_.fit;
  fit.restart(cell_, sines, errors, 1);
  solver_.sweep(fit, Unknowns::kAll);
  const Term here = fit.term();
  if (sines.size() > 0) {
    solver_.refine(fit, Unknowns::kAll, {10});
    explorer_.reweigh(fit);
  }
  Term term = fit.term();
  const Vector distance = term.sines - sines;
  term.covariance.resize(sines.size(), sines.size());
  term.covariance += distance * distance.transpose();
  term.sines = sines;
  term.shares = here.shares;
  term.column_residuals = here.column_residuals;

  Fit own = fit;
  own.errors = errors;
  own.converged = true;
  report_gains(hardware_, own, result_.gains);
  find_dead_antennas(solver_, fit, result_.gains);
  report_targets(hardware_, term, result_.gains, student_factor(hardware_, term), result_.targets);
  judge_residual(hardware_, term, term.residual, result_.targets);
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
