#include "fit/explorer.h"

#include <random>

#include "fit/statistics.h"
#include "model/gauge.h"

namespace mimocal {
namespace {

// Arithmetic after which no further start is tried, by Effort; the last is about a second.
constexpr double kBudgets[] = {0, 1e8, 2e9};
// With fewer degrees of freedom to spare, a wrong scene can fit as well as the right one.
constexpr double kAmpleFreedom = 12;
constexpr int kRandomStarts = 24;
// Other ramps are tried while their rough cost is this near the best, well past the odds of a
// rival, and while they leave every target within `kRim` of the visible sines.
constexpr double kAliasMargin = 15, kRim = 0.05;
constexpr int kAliasesTried = 4;

}  // namespace

void Explorer::solve(const Cell& cell, Index targets, const Fit* seed, Effort effort,
                     Solution& solution) {
  cell_ = &cell;
  targets_ = targets;
  best_ = &solution;
  effort_ = effort;
  deadline_ = solver_.work + kBudgets[static_cast<int>(effort)];
  best_->certain = false;
  solution.score = kInfinity;
  solution.others.clear();
  if (targets == 0) {
    restart({}, no_errors_);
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
  if (free && !glanced()) try_separation(0, 1);
  if (!finished()) try_nominal_gains(1);
  if (!finished() && !explained()) try_separation(free ? 1 : 0, 4);
  if (free && !finished()) try_one_by_one();
  if (free && !finished()) try_differences();
  if (!finished()) try_moving_each();
  if (effort == Effort::kFull && !finished()) try_at_random();
  if (!free || glanced()) return;
  try_releasing();
  try_aliases();
}

bool Explorer::explained() const {
  return std::isfinite(best_->score) && explains_data(hardware_, best_->fit);
}

bool Explorer::glanced() const { return effort_ == Effort::kGlance && std::isfinite(best_->score); }

bool Explorer::finished() const {
  return best_->certain || (std::isfinite(best_->score) && solver_.work > deadline_);
}

void Explorer::restart(const Directions& directions, const Vector& errors) {
  // Where nothing is known of the noise, begin as if it were 30 dB down.
  const bool guess = !cell_->noise_known && cell_->mismatch == 0;
  const double expected = 1e-3 * cell_->energy / static_cast<double>(cell_->y.size());
  candidate_.restart(*cell_, directions, errors,
                     guess && hardware_.with_prior > 0 ? 1 / expected : 1);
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
        {(better ? best_->fit : candidate_).term().directions, better ? best_->score : value});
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
  for (const Direction& v : term.directions) {
    if (hardware_.layout.manifold.outside(v) > 1e-9) return false;
  }
  const double loss = term.drop_costs.minCoeff() * (1 - hardware_.layout.sidelobe) / 4;
  if (term.cancellation > 10 || loss < term.residual + 10) return false;
  return cell_->noise_known ? explained()
                            : loss > 3 * term.residual && suits_prior(hardware_, best_->fit);
}

void Explorer::attempt(const Directions& directions, const Vector& errors) {
  restart(directions, errors);
  consider();
}

// The start with the ramp that suits the hardware best and leaves the targets visible.
Start Explorer::settled(const Start& start) const {
  const Manifold& manifold = hardware_.layout.manifold;
  Direction shift(0, 0, 0);
  double least = kInfinity;
  for (const RampShift& ramp :
       ramp_shifts(hardware_, start.errors, cell_->energy, start.directions[0])) {
    double cost = ramp.cost + 1e-3 * ramp.shift.norm();  // the smaller shift wins a tie
    for (const Direction& v : start.directions) cost += manifold.penalty(v + ramp.shift);
    if (cost < least) least = cost, shift = ramp.shift;
  }
  return {shifted_errors(hardware_, start.errors, shift, cell_->energy),
          shifted(manifold, start.directions, shift)};
}

void Explorer::attempt(const Start& start) {
  const Start placed = settled(start);
  attempt(placed.directions, placed.errors);
}

void Explorer::try_separation(Index first_pair, Index pairs) {
  if (targets_ == 1) {
    if (first_pair == 0)
      attempt(start_from_lead(hardware_, *cell_, hardware_.layout.manifold.home));
    return;
  }
  const Index signals = cell_->y.cols();
  if (signals > targets_ || signals == 1) return;
  const std::vector<Pair> choices = separating_pairs(hardware_, signals, first_pair + pairs);
  for (Index i = first_pair; i < count(choices) && !finished(); ++i) {
    const Start start = settled(start_by_separation(hardware_, *cell_, choices[i]));
    restart(start.directions, start.errors);
    if (candidate_.term().targets() < targets_) {  // coherent with these, or not there
      if (signals == candidate_.term().targets()) solver_.refine(candidate_, Unknowns::kAll, {4});
      search_.complete(candidate_, targets_);
      candidate_.forget_path();
    }
    consider();
  }
}

void Explorer::try_nominal_gains(Index peaks_tried) {
  if (targets_ > 1) {
    restart({}, no_errors_);
    search_.complete(candidate_, targets_);
    candidate_.forget_path();
    consider();
    return;
  }
  // For one target the scan is the likelihood itself, so only peaks near the top can matter.
  const std::vector<Peak>& peaks = search_.additions(*cell_, {}, no_errors_, peaks_tried);
  const double left = std::max(0.0, cell_->energy - peaks[0].height);
  const double margin = 0.02 * peaks[0].height + 8 * std::max(1.0, left / cell_freedom(*cell_, 1));
  for (const Peak& peak : peaks) {
    if (peak.height < peaks[0].height - margin) break;
    attempt({peak.at}, no_errors_);
  }
}

void Explorer::try_growing(const Fit& smaller, Index places) {
  const Directions& directions = smaller.term().directions;
  const std::vector<Peak> peaks = search_.additions(*cell_, directions, smaller.errors, places);
  for (const Peak& peak : peaks) {
    if (!finished()) attempt(appended(directions, peak.at), smaller.errors);
  }
}

// The gains first take all they can, and give it back as targets are added.
void Explorer::try_one_by_one() {
  if (targets_ == 1) return;
  const Start start = settled(start_from_lead(hardware_, *cell_, hardware_.layout.manifold.home));
  restart(start.directions, start.errors);
  while (candidate_.term().targets() < targets_) {
    solver_.refine(candidate_, Unknowns::kAll, {4});
    Directions& directions = candidate_.term().directions;
    directions =
        appended(directions, search_.additions(*cell_, directions, candidate_.errors, 1)[0].at);
  }
  candidate_.forget_path();
  consider();
}

void Explorer::try_differences() {
  for (const Start& start : starts_from_differences(hardware_, *cell_, targets_)) {
    if (finished()) return;
    restart(start.directions, start.errors);
    search_.complete(candidate_, targets_, Reach::kOffsets);
    attempt(Start{start.errors, candidate_.term().directions});
  }
}

// Takes each target out of the best fit and tries it at the other places that would suit.
void Explorer::try_moving_each() {
  const Manifold& manifold = hardware_.layout.manifold;
  for (Index k = 0, quiet = 0; quiet < targets_ && !finished(); k = (k + 1) % targets_) {
    const double before = best_->score;
    const Direction own = best_->fit.term().directions[k];
    const Directions rest = without(best_->fit.term().directions, k);
    const Vector errors = best_->fit.errors;
    const std::vector<Peak> peaks = search_.additions(*cell_, rest, errors, 4);
    for (const Peak& peak : peaks) {
      if (finished()) break;
      if (manifold.beams(peak.at - own) < 0.25) continue;
      Directions directions = rest;
      directions.insert(directions.begin() + k, peak.at);
      attempt(directions, errors);
    }
    quiet = best_->score < before - 0.5 ? 0 : quiet + 1;
  }
}

void Explorer::try_at_random() {
  const bool ample = cost_freedom(hardware_, *cell_, targets_) >= kAmpleFreedom;
  if (targets_ == 1 || (ample && explained())) return;
  std::minstd_rand random(7919);
  const Manifold& manifold = hardware_.layout.manifold;
  const auto draw = [&] {
    Direction v(0, 0, 0);
    do {
      for (Index i = 0; i < manifold.frame.rank; ++i)
        v[i] = 2 * static_cast<double>(random()) / std::minstd_rand::max() - 1;
    } while (v.norm() > 1);
    return manifold.nearest(manifold.radius * v);
  };
  Directions directions(targets_);
  const double before = best_->score;
  for (int i = 0; i < kRandomStarts && !finished(); ++i) {
    std::generate(directions.begin(), directions.end(), draw);
    for (int side = 0; side < 2; ++side) {
      if (hardware_.fitted() == 0 || i % 2 == 1) {
        attempt(directions, no_errors_);
      } else {
        attempt(Start{start_from_lead(hardware_, *cell_, directions[0]).errors, directions});
      }
      for (Direction& v : directions) v = -v;  // so that conjugate data meets the mirrored starts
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
  const Manifold& manifold = hardware_.layout.manifold;
  const Vector errors = best_->fit.errors;
  const Directions directions = best_->fit.term().directions;
  const double energy = cell_->energy * best_->fit.term().weight;
  const std::vector<RampShift> shifts = ramp_shifts(hardware_, errors, energy, directions[0]);
  int tried = 0;
  for (const RampShift& ramp : shifts) {
    if (ramp.cost > shifts.front().cost + kAliasMargin || tried == kAliasesTried) break;
    const auto invisible = [&](const Direction& v) {
      return manifold.beyond(v + ramp.shift) > kRim;
    };
    if (manifold.beams(ramp.shift) < 0.5 ||
        std::any_of(directions.begin(), directions.end(), invisible))
      continue;
    attempt(shifted(manifold, directions, ramp.shift),
            shifted_errors(hardware_, errors, ramp.shift, energy));
    ++tried;
  }
}

}  // namespace mimocal
