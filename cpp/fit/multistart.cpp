#include "fit/multistart.h"

namespace mimocal {
namespace {

// What a search may spend, by Effort: so many times what its first start took, or more while the
// best fit is plainly wrong, as with coherent targets under gains of any phase, or the cell is
// crowded. A second at most. A start is followed while it trails by less than `lag` in evidence,
// which is more where rivals are wanted.
struct Budget {
  double starts, starts_if_wrong, work, lag;
};
constexpr Budget kBudgets[] = {{0, 0, 0, 0}, {3, 6, 1e8, 4}, {7, 100, 2e9, 12}, {9, 100, 2e9, 12}};
constexpr double kUsualSweeps = 8;     // of a start
constexpr int kSearchIterations = 10;  // a fit that takes more is in a flat valley
// Where nothing is known of the noise, a start is fitted as if it were this share of the energy,
// or this share of what the start leaves.
constexpr double kGuessedNoise = 1e-3, kLastingRest = 0.1;
// With fewer degrees of freedom to spare, a wrong scene can fit as well as the right one.
constexpr double kAmpleFreedom = 12;
// Known noise leaves the evidence open by this share of the residual, and so many times the lag.
constexpr double kHopelessShare = 0.3, kHopelessLags = 10.0 / 3;

// How many times the residual the weakest target must explain, beyond what a sidelobe could, for
// no other scene to fit as well; infinite if nothing is enough. Chosen on 8,000 random scenes that
// were searched in full, among which under 1 in 1,000 of those that passed had a rival.
double needed_margin(const Hardware& hardware, const Cell& cell, Index targets) {
  constexpr double kUsual = 4, kWary = 12;
  constexpr double kPinnedFreedom = 2.5, kTightFreedom = 4.5, kLooseFreedom = 8;
  constexpr double kTightPhase = 0.19;  // a variance, of 25 degrees
  const double freedom = cost_freedom(hardware, cell, targets);
  if (targets == 1 || freedom >= kAmpleFreedom) return kUsual;
  const bool pinned = hardware.fitted() == 0 || cell.rank >= targets;
  if (pinned && freedom >= kPinnedFreedom) return kUsual;
  const bool tight = hardware.with_prior == hardware.fitted() &&
                     hardware.phase_variance.maxCoeff() < kTightPhase &&
                     (cell.noise_known || cell.mismatch > 0);
  const double without_prior = cell_freedom(cell, targets) - determinable(hardware, true) / 2;
  return (tight && freedom >= kTightFreedom) || without_prior >= kLooseFreedom ? kWary : kInfinity;
}

bool weight_is_a_guess(const Hardware& hardware, const Cell& cell) {
  return !cell.noise_known && cell.mismatch == 0 && hardware.with_prior > 0;
}

// The amplitudes absorb a side's common size, so the solver leaves it wherever the start had it.
// The sizes' prior is about their middle.
bool centre_sizes(const Hardware& hardware, Vector& errors) {
  bool moved = false;
  for (const Hardware::Gauge& gauge : hardware.gauges) {
    const Index entry = hardware.free[gauge.start];
    if (gauge.has_prior || entry >= hardware.layout.antennas()) continue;
    auto sizes = errors.segment(entry, gauge.size);
    const double middle = gauge.size > 2 ? median(sizes) : sizes.mean();
    if (square(middle) * static_cast<double>(gauge.size) < square(prior::kSizeScale)) continue;
    sizes.array() -= middle;
    moved = true;
  }
  return moved;
}

}  // namespace

void MultiStart::solve(const Cell& cell, Index targets, const Fit* seed, Effort effort,
                       Solution& solution, double ceiling) {
  ceiling_ = ceiling;
  cell_ = &cell;
  targets_ = targets;
  solution.certain = solution.abandoned = false;
  solution.others.clear();
  solution.progress = {};
  if (!seed) search_.forget();
  if (targets > 0) return run(seed, effort, solution);
  solution.fit.restart(cell, {}, no_errors_, 1);
  solver_.sweep(solution.fit, Unknowns::kAll);
  solution.fit.converged = true;
  solution.evidence = evidence_of(hardware_, solution.fit);
}

void MultiStart::resume(const Fit* seed, Effort effort, Solution& solution) {
  ceiling_ = kInfinity;
  cell_ = solution.fit.term().cell;
  targets_ = solution.fit.term().targets();
  run(seed, effort, solution);
}

void MultiStart::run(const Fit* seed, Effort effort, Solution& solution) {
  seed_ = seed;
  best_ = &solution;
  effort_ = effort;
  begun_ = solver_.work - progress().spent;
  sole_ramp_ = false;
  // Starts are compared at the stated weight, at which a faulty antenna strains its prior.
  if (progress().one_start > 0 && cell_->noise_known && solution.fit.term().weight != 1) {
    candidate_ = solution.fit;
    candidate_.term().weight = 1;
    candidate_.forget_path();
    const Solution::Progress made = std::exchange(progress(), {});
    consider();
    progress() = made;
  }
  try_all();
  progress().spent = solver_.work - begun_;
  if (!solution.abandoned) reweigh(solution.fit, solution.evidence, kRoughWeight, kRoughIterations);
}

// The stopping rule: no other scene can be as good, or any is, or the budget is spent.
bool MultiStart::finished() const {
  if (progress().one_start == 0) return false;
  const Budget& budget = kBudgets[static_cast<int>(effort_)];
  const double allowed = std::min(
      budget.work,
      progress().one_start * (is_wrong() || is_crowded() ? budget.starts_if_wrong : budget.starts));
  const bool undetermined = cost_freedom(hardware_, *cell_, targets_) < 0.5 && !is_wrong();
  return best_->certain || undetermined || solver_.work - begun_ > allowed ||
         (effort_ == Effort::kLight && progress().confirmed && explained());
}

// Any other scene puts some target elsewhere, and so loses what no sidelobe catches of it.
double MultiStart::weakest_loss() const {
  return best_->fit.term().wald.minCoeff() * (1 - hardware_.layout.sidelobe) /
         needed_margin(hardware_, *cell_, targets_);
}

bool MultiStart::is_certain() const {
  const Term& term = best_->fit.term();
  for (const Direction& v : term.directions) {
    if (hardware_.layout.manifold.outside(v) > 1e-9) return false;
  }
  const double loss = weakest_loss();
  if (term.cancellation > prior::kCancelling || !(loss > term.residual + 2 * prior::kDecisive))
    return false;
  // A residual that is all we know of the noise may be a third of the true one by chance.
  return explained() ||
         (loss > 3 * term.residual && !cell_->noise_known && suits_prior(hardware_, best_->fit));
}

bool MultiStart::explained() const {
  return progress().one_start > 0 && explains_data(hardware_, best_->fit, best_->evidence);
}

// Far more than chance would leave a right scene, and enough to hold a misplaced target.
bool MultiStart::is_wrong() const {
  if (progress().one_start == 0) return false;
  const bool strained = !suits_prior(hardware_, best_->fit, 2 * prior::kUnusual);
  if (!strained && is_roomy() && weakest_loss() > best_->fit.term().residual) return false;
  // Beyond pairs the starts are sparse, so a residual far above a stated mismatch is suspect too.
  if (targets_ > 2 && cell_->mismatch > 0 && best_->evidence.scale > prior::kTowering) return true;
  return cell_->noise_known && !explained() && (best_->evidence.variance > 2 || strained);
}

// More targets than a search of pairs covers, which only the gains' prior pins down: rivals abound.
bool MultiStart::is_crowded() const {
  return targets_ > 2 && effort_ >= Effort::kBrisk && cell_->noise_known &&
         2 * cell_freedom(*cell_, targets_) < determinable(hardware_, true);
}

// With many values to spare, a scene that two starts reach has no rival but by a moved target.
bool MultiStart::is_settled() const { return progress().confirmed && is_roomy() && !is_wrong(); }

// Ends the fit that a search has left rough.
void MultiStart::polish(Solution& solution) {
  if (!solution.fit.converged && solution.fit.iterations < stopping_.max_iterations) {
    Stopping stopping = stopping_;
    stopping.max_iterations -= solution.fit.iterations;
    solver_.refine(solution.fit, Unknowns::kAll, stopping);
    solution.evidence = evidence_of(hardware_, solution.fit);
  }
  reweigh(solution.fit, solution.evidence, kCloseWeight, stopping_.max_iterations);
}

bool MultiStart::is_roomy() const {
  return cost_freedom(hardware_, *cell_, targets_) >= kAmpleFreedom;
}

bool MultiStart::met(const Directions& directions) const {
  constexpr double kSameBasin = 0.25;  // beamwidths
  const auto same = [&](const Directions& other) {
    return hardware_.layout.manifold.alike(directions, other, kSameBasin);
  };
  return (progress().one_start > 0 && same(best_->fit.term().directions)) ||
         std::any_of(best_->others.begin(), best_->others.end(),
                     [&](const Solution::Optimum& other) { return same(other.directions); });
}

void MultiStart::restart(const Directions& directions, const Vector& errors) {
  const double expected = kGuessedNoise * cell_->energy / static_cast<double>(cell_->y.size());
  candidate_.restart(*cell_, directions, errors,
                     weight_is_a_guess(hardware_, *cell_) ? 1 / expected : 1);
}

void MultiStart::reweigh(Fit& fit, Evidence& evidence, double within, int iterations) {
  Term& term = fit.term();
  if (hardware_.fitted() == 0 || term.targets() == 0) return;
  for (int round = 0;
       round < 8 && std::abs(std::log(evidence.variance * fit.term().weight)) > within; ++round) {
    const bool converged = fit.converged && iterations == stopping_.max_iterations;
    fit.term().weight = 1 / evidence.variance;
    solver_.refine(fit, Unknowns::kAll,
                   {std::clamp(stopping_.max_iterations - fit.iterations, 0, iterations)});
    fit.converged |= converged;
    evidence = evidence_of(hardware_, fit);
  }
}

// Converges from the candidate, and keeps it if it is the best so far. Gives up if it will end far
// behind the best, or on top of it.
bool MultiStart::consider() {
  const bool first = progress().one_start == 0;
  const Fit& best = best_->fit;
  if (weight_is_a_guess(hardware_, *cell_)) {
    // A fit that lacks a target must not outweigh the prior: the gains would chase the missing
    // target, and drag the others off theirs.
    solver_.sweep(candidate_, Unknowns::kDirections);
    Term& term = candidate_.term();
    const double lasting = kLastingRest * term.residual / static_cast<double>(cell_->y.size());
    if (term.weight * lasting > 1) term.weight = 1 / lasting;
  }
  Stopping stopping = stopping_;
  stopping.rough = true;
  stopping.max_iterations = std::min(stopping.max_iterations, kSearchIterations);
  stopping.ceiling = ceiling_ * candidate_.term().weight;
  if (!first) {
    const double freedom = std::max(0.5, cost_freedom(hardware_, *cell_, targets_));
    const double lag = kBudgets[static_cast<int>(effort_)].lag;
    const double margin =
        cell_->noise_known ? kHopelessShare : std::expm1(std::min(lag, lag / freedom));
    stopping.hopeless = candidate_.term().weight * best.term().residual * (1 + margin) +
                        best.prior_cost + kHopelessLags * lag;
    if (candidate_.released == best.released) stopping.known = &best;
  }
  solver_.refine(candidate_, Unknowns::kAll, stopping);
  const bool abandoned =
      candidate_.cost - candidate_.decrease > stopping.ceiling && candidate_.iterations == 0;
  progress().confirmed |= candidate_.merged;
  if (candidate_.merged) return false;
  if (centre_sizes(hardware_, candidate_.errors)) solver_.sweep(candidate_, Unknowns::kAll);
  Evidence evidence = evidence_of(hardware_, candidate_);
  if (!abandoned && !cell_->noise_known && hardware_.with_prior > 0 &&
      candidate_.cost < stopping.hopeless)
    reweigh(candidate_, evidence, kCloseWeight, 2 * kRoughIterations);

  if (first) {
    progress().one_start = std::max(solver_.work - begun_, kUsualSweeps * solver_.last_sweep);
  } else {
    const double lead = evidence.log - best_->evidence.log;
    const bool better = lead > 0.01;  // or else it is the same optimum
    progress().confirmed = std::abs(lead) < 0.5 || (progress().confirmed && !better);
    best_->others.push_back({(better ? best : candidate_).term().directions,
                             better ? best_->evidence.log : evidence.log});
    if (!better) return false;
  }
  std::swap(best_->fit, candidate_);
  best_->evidence = evidence;
  best_->abandoned = abandoned;
  best_->certain = !abandoned && is_certain();
  return true;
}

}  // namespace mimocal
