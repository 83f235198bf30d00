#include "fit/explorer.h"

#include <random>

#include "fit/ramp.h"
#include "fit/statistics.h"

namespace mimocal {
namespace {

// Arithmetic after which no further start is tried: about a second.
constexpr double kBudget = 2e9;
// With fewer degrees of freedom to spare, a wrong scene can fit as well as the right one.
constexpr double kAmpleFreedom = 12;
constexpr int kRandomStarts = 24;

}  // namespace

void Explorer::solve(const Cell& cell, Index targets, const Fit* seed, Effort effort,
                     Solution& solution) {
  cell_ = &cell;
  targets_ = targets;
  best_ = &solution;
  deadline_ = solver_.work + (effort == Effort::kFull ? kBudget : kBudget / 20);
  best_->certain = false;
  solution.score = kInfinity;
  solution.others.clear();
  if (targets == 0) {
    restart(none_, no_errors_);
    solver_.sweep(candidate_, Unknowns::kAll);
    candidate_.converged = true;
    std::swap(solution.fit, candidate_);
    return;
  }

  const bool free = hardware_.fitted() > 0;
  if (!free && targets == 1) return try_nominal_gains(4);
  if (seed && seed->term().targets() == targets) {
    candidate_ = *seed;
    consider();
  } else if (seed && targets > 1) {
    try_growing(*seed, 2);
  }
  if (free) try_separation(0, 1);
  if (!finished()) try_nominal_gains(1);
  if (!finished() && !explained()) try_separation(free ? 1 : 0, 4);
  if (free && !finished()) try_one_by_one();
  if (free && !finished()) try_differences();
  if (!finished()) try_moving_each();
  if (effort == Effort::kFull && !finished()) try_at_random();
  if (free) try_releasing();
  if (free) try_aliases();
}

bool Explorer::explained() const {
  return std::isfinite(best_->score) && explains_data(hardware_, best_->fit);
}

bool Explorer::finished() const {
  return best_->certain || (std::isfinite(best_->score) && solver_.work > deadline_);
}

void Explorer::restart(const Vector& sines, const Vector& errors) {
  // Where nothing is known of the noise, begin as if it were 30 dB down.
  const bool guess = !cell_->noise_known && hardware_.mismatch == 0;
  const double expected = 1e-3 * cell_->energy / static_cast<double>(cell_->y.size());
  candidate_.restart(*cell_, sines, errors, guess && hardware_.with_prior > 0 ? 1 / expected : 1);
}

void Explorer::polish(Fit& fit, const Fit* contender) {
  Stopping stopping = stopping_;
  if (contender) {
    const Term& term = contender->term();
    const double freedom = std::max(0.5, cost_freedom(hardware_, *term.cell, fit.term().targets()));
    const double margin = term.cell->noise_known ? 0.3 : std::expm1(std::min(12.0, 12 / freedom));
    stopping.hopeless =
        fit.term().weight * term.residual * (1 + margin) + contender->prior_cost + 40;
  }
  solver_.refine(fit, Unknowns::kAll, stopping);
  if (!fit.term().cell->noise_known && hardware_.with_prior > 0 && fit.cost < stopping.hopeless)
    reweigh(fit);
}

void Explorer::reweigh(Fit& fit) {
  for (int round = 0; round < 8; ++round) {
    const double weight = 1 / shown_variance(hardware_, fit, solver_.precision(fit));
    if (std::abs(weight / fit.term().weight - 1) < 0.05) return;
    fit.term().weight = weight;
    solver_.refine(fit, Unknowns::kAll, {std::max(0, stopping_.max_iterations - fit.iterations)});
  }
}

// Polishes the candidate and keeps it if it is the best so far.
bool Explorer::consider() {
  polish(candidate_, std::isfinite(best_->score) ? &best_->fit : nullptr);
  const double value = score(hardware_, candidate_);
  if (std::isfinite(best_->score)) {
    const bool better = value < best_->score - 0.01;
    best_->others.push_back(
        {(better ? best_->fit : candidate_).term().sines, better ? best_->score : value});
    if (!better) return false;
  }
  std::swap(best_->fit, candidate_);
  best_->score = std::isfinite(value) ? value : std::numeric_limits<double>::max();
  best_->certain = is_certain();
  return true;
}

// Any other scene puts some target elsewhere, and so loses what no sidelobe catches of it.
bool Explorer::is_certain() const {
  const Term& term = best_->fit.term();
  if (targets_ > 1 && cost_freedom(hardware_, *cell_, targets_) < kAmpleFreedom) return false;
  for (const double sine : term.sines) {
    if (std::abs(hardware_.layout.wrap(sine)) > 1) return false;
  }
  const double loss = term.drop_costs.minCoeff() * (1 - hardware_.layout.sidelobe) / 4;
  if (term.cancellation > 10 || loss < term.residual + 10) return false;
  return cell_->noise_known ? explained()
                            : loss > 3 * term.residual && suits_prior(hardware_, best_->fit);
}

void Explorer::attempt(const Vector& sines, const Vector& errors) {
  restart(sines, errors);
  consider();
}

// The start with the ramp that suits the hardware best and leaves the targets visible.
Start Explorer::settled(const Start& start) const {
  const Layout& layout = hardware_.layout;
  double shift = 0, least = kInfinity;
  for (const RampShift& ramp : ramp_shifts(hardware_, start.errors, cell_->energy)) {
    double cost = ramp.cost + 1e-3 * std::abs(ramp.shift);
    for (const double sine : start.sines) {
      cost += square(std::max(0.0, std::abs(layout.wrap(sine + ramp.shift)) - 1) / 0.03);
    }
    if (cost < least) least = cost, shift = ramp.shift;
  }
  return {shifted_errors(hardware_, start.errors, shift, cell_->energy),
          start.sines.unaryExpr([&](double sine) { return layout.wrap(sine + shift); })};
}

void Explorer::attempt(const Start& start) {
  const Start placed = settled(start);
  attempt(placed.sines, placed.errors);
}

void Explorer::try_separation(Index first_pair, Index pairs) {
  if (targets_ == 1) {
    if (first_pair == 0) attempt(start_from_lead(hardware_, *cell_, 0));
    return;
  }
  const Index signals = cell_->y.cols();
  if (signals > targets_ || signals == 1) return;
  const std::vector<Pair> choices = separating_pairs(hardware_, signals, first_pair + pairs);
  for (Index i = first_pair; i < count(choices) && !finished(); ++i) {
    const Start start = settled(start_by_separation(hardware_, *cell_, choices[i]));
    restart(start.sines, start.errors);
    if (signals < targets_) {  // the others are coherent with these, or not there
      solver_.refine(candidate_, Unknowns::kAll, {4});
      search_.complete(candidate_, targets_);
      candidate_.forget_path();
    }
    consider();
  }
}

void Explorer::try_nominal_gains(Index peaks_tried) {
  if (targets_ > 1) {
    restart(none_, no_errors_);
    search_.complete(candidate_, targets_);
    candidate_.forget_path();
    consider();
    return;
  }
  // For one target the scan is the likelihood itself, so only peaks near the top can matter.
  const std::vector<Peak>& peaks = search_.additions(*cell_, none_, no_errors_, peaks_tried);
  const double left = std::max(0.0, cell_->energy - peaks[0].height);
  const double margin = 0.02 * peaks[0].height + 8 * std::max(1.0, left / cell_freedom(*cell_, 1));
  for (const Peak& peak : peaks) {
    if (peak.height < peaks[0].height - margin) break;
    one_[0] = peak.sine;
    attempt(one_, no_errors_);
  }
}

void Explorer::try_growing(const Fit& smaller, Index places) {
  const Vector& sines = smaller.term().sines;
  const std::vector<Peak> peaks = search_.additions(*cell_, sines, smaller.errors, places);
  for (const Peak& peak : peaks) {
    if (!finished()) attempt(appended(sines, peak.sine), smaller.errors);
  }
}

// The gains first take all they can, and give it back as targets are added.
void Explorer::try_one_by_one() {
  if (targets_ == 1) return;
  const Start start = settled(start_from_lead(hardware_, *cell_, 0));
  restart(start.sines, start.errors);
  while (candidate_.term().targets() < targets_) {
    solver_.refine(candidate_, Unknowns::kAll, {4});
    Vector& sines = candidate_.term().sines;
    sines = appended(sines, search_.additions(*cell_, sines, candidate_.errors, 1)[0].sine);
  }
  candidate_.forget_path();
  consider();
}

void Explorer::try_differences() {
  for (const Start& start : starts_from_differences(hardware_, *cell_, targets_)) {
    if (finished()) return;
    restart(start.sines, start.errors);
    search_.complete(candidate_, targets_, Reach::kOffsets);
    attempt(Start{start.errors, candidate_.term().sines});
  }
}

// Takes each target out of the best fit and tries it at the other places that would suit.
void Explorer::try_moving_each() {
  const Layout& layout = hardware_.layout;
  for (Index k = 0, quiet = 0; quiet < targets_ && !finished(); k = (k + 1) % targets_) {
    const double before = best_->score, own = best_->fit.term().sines[k];
    const Vector rest = without(best_->fit.term().sines, k), errors = best_->fit.errors;
    const std::vector<Peak> peaks = search_.additions(*cell_, rest, errors, 4);
    for (const Peak& peak : peaks) {
      if (finished()) break;
      if (std::abs(layout.wrap(peak.sine - own)) < layout.beamwidth / 4) continue;
      Vector sines = best_->fit.term().sines;
      sines << rest.head(k), peak.sine, rest.tail(rest.size() - k);
      attempt(sines, errors);
    }
    quiet = best_->score < before - 0.5 ? 0 : quiet + 1;
  }
}

void Explorer::try_at_random() {
  const bool ample = cost_freedom(hardware_, *cell_, targets_) >= kAmpleFreedom;
  if (targets_ == 1 || (ample && explained())) return;
  std::minstd_rand random(7919);
  const auto draw = [&] { return 2 * static_cast<double>(random()) / std::minstd_rand::max() - 1; };
  const double before = best_->score;
  for (int i = 0; i < kRandomStarts && !finished(); ++i) {
    const Vector sines = Vector::NullaryExpr(targets_, draw);
    for (const double mirror : {1, -1}) {  // so that conjugate data meets the mirrored starts
      if (hardware_.fitted() == 0 || i % 2 == 1) {
        attempt(mirror * sines, no_errors_);
      } else {
        attempt(
            Start{start_from_lead(hardware_, *cell_, mirror * sines[0]).errors, mirror * sines});
      }
    }
  }
  if (best_->score < before - 0.5) try_moving_each();
}

void Explorer::try_releasing() {
  while (hardware_.with_prior > 0) {
    candidate_ = best_->fit;
    if (!solver_.release_worst(candidate_, 3)) return;
    const size_t met = best_->others.size();
    const bool better = consider();
    best_->others.resize(met);  // the same optimum, under another prior
    if (!better) return;
  }
}

void Explorer::try_aliases() {
  const Layout& layout = hardware_.layout;
  const Vector errors = best_->fit.errors, sines = best_->fit.term().sines;
  const double energy = cell_->energy * best_->fit.term().weight;
  const std::vector<RampShift> shifts = ramp_shifts(hardware_, errors, energy);
  int tried = 0;
  for (const RampShift& ramp : shifts) {
    if (ramp.cost > shifts.front().cost + 15 || tried == 4) break;
    if (std::abs(layout.wrap(ramp.shift)) < layout.beamwidth / 2) continue;
    const Vector moved = sines.unaryExpr([&](double u) { return layout.wrap(u + ramp.shift); });
    if (moved.cwiseAbs().maxCoeff() > 1.05) continue;
    attempt(moved, shifted_errors(hardware_, errors, ramp.shift, energy));
    ++tried;
  }
}

}  // namespace mimocal
