#include "inference/count.h"

namespace mimocal {

const Cell& Counter::cell(Index shape, Index rank) {
  const size_t i = std::find(made_.begin(), made_.end(), std::pair(shape, rank)) - made_.begin();
  if (i < made_.size()) return cells_[i];
  if (i == cells_.size()) cells_.emplace_back();
  made_.emplace_back(shape, rank);
  analysis_->make_cell(hardware_, shape, rank, cells_[i]);
  return cells_[i];
}

void Counter::note(Index targets, double log) {
  if (targets >= count(by_count_)) by_count_.resize(targets + 1, -kInfinity);
  by_count_[targets] = std::max(by_count_[targets], log);
}

void Counter::solve(const Cell& cell, Index targets, const Fit* seed, Effort effort,
                    Solution& solution, double ceiling) {
  starts_.solve(cell, targets, seed, effort, solution, ceiling);
  if (!solution.abandoned) visits_.push_back({&cell, targets, effort});
  note(targets, solution.evidence.log);
}

void Counter::resume(const Fit* seed, Effort effort, Solution& solution) {
  // Most of a light search's starts are the same wherever it comes from.
  if (effort <= Effort::kLight && visited(cell_of(solution), targets_of(solution), effort)) return;
  starts_.resume(seed, effort, solution);
  visits_.push_back({&cell_of(solution), targets_of(solution), effort});
  note(targets_of(solution), solution.evidence.log);
}

// The single start with one target more than a scene has, or with one if there is no scene.
void Counter::grow(const Cell& cell, const Solution* from, Solution& solution) {
  const Index targets = from ? targets_of(*from) + 1 : 1;
  const double log = from ? from->evidence.log : 0;
  for (size_t i = 0; i < kept_growths(); ++i) {
    const Growth& old = growths_[i];
    if (&cell_of(old.solution) == &cell && targets_of(old.solution) == targets &&
        std::abs(old.log_before - log) < 0.5) {
      solution = old.solution;
      return;
    }
  }
  solve(cell, targets, from ? &from->fit : nullptr, Effort::kOneStart, solution);
  keep(from, solution);
}

void Counter::keep(const Solution* from, const Solution& solution) {
  Growth& kept = growths_[grown_++ % growths_.size()];
  kept.before = from ? from->fit.term().directions : Directions();
  kept.log_before = from ? from->evidence.log : 0;
  kept.solution = solution;
}

bool Counter::accept(Solution& other) {
  if (!(other.evidence.log > current_.evidence.log + 1e-6)) return false;
  std::swap(current_, other);
  return true;
}

// Whether a scene of this evidence could matter to the count or its probability.
bool Counter::is_promising(double log) const {
  return log >
         std::max(current_.evidence.log, counting_ ? noise_alone_ : -kInfinity) - prior::kDecisive;
}

// Whether the residual looks like noise, so that its best beam shows what a further target can
// gain.
bool Counter::is_quiet(const Solution& solution) const {
  const Term& term = solution.fit.term();
  return explains_data(hardware_, solution.fit, solution.evidence) ||
         (!term.cell->noise_known && suits_prior(hardware_, solution.fit) &&
          term.residual < prior::kLargeRest * term.cell->energy);
}

// Whether the targets are beyond doubt, though more may hide. Unmeasured noise may be any residual.
bool Counter::is_established(const Solution& solution) const {
  return is_quiet(solution) || (!cell_of(solution).noise_known &&
                                solution.evidence.log > noise_alone_ + 2 * prior::kDecisive);
}

bool Counter::visited(const Cell& cell, Index targets, Effort effort) const {
  return std::any_of(visits_.begin(), visits_.end(), [&](const Visit& visit) {
    return visit.cell == &cell && visit.targets == targets && visit.effort >= effort;
  });
}

// Fits into `next_` the strong beams under the nominal gains, if there are several. Equal targets
// hide each other, so it looks on while the beams fall only a little short of their price.
bool Counter::start_from_beams(const Cell& cell) {
  const double price = prior::kFalseAlarmLoss + std::log(hardware_.layout.manifold.beam_count());
  Directions best;
  scratch_.restart(cell, {}, hardware_.no_errors(), 1);
  double rest = cell.energy, least = 0, lead = 0;
  for (Index targets = 1; lead > -2 * prior::kDecisive && rest > least; ++targets) {
    if (targets > most_targets(hardware_.layout) || solver_.work > deadline_ ||
        cost_freedom(hardware_, cell, targets) < static_cast<double>(targets)) {
      break;
    }
    Directions& directions = scratch_.term().directions;
    const Peak peak = starts_.search().additions(cell, directions, scratch_.errors, 1)[0];
    if (peak.height < least) break;
    directions.push_back(peak.at);
    const double before = rest;
    if (targets == 1) {
      least = std::max(prior::kStrongBeam * peak.height, detection_threshold(hardware_, cell));
      rest -= peak.height;
      continue;
    }
    solver_.refine(scratch_, Unknowns::kDirections, {1});
    rest = std::max(scratch_.term().residual - scratch_.decrease, cell_freedom(cell, targets));
    lead += cell_freedom(cell, targets) * std::log(before / rest) - price;
    if (lead > 0) best = scratch_.term().directions, lead = 0;
  }
  if (best.empty()) return false;
  scratch_.restart(cell, best, scratch_.errors, 1);
  solve(cell, count(best), &scratch_, Effort::kOneStart, next_);
  return true;
}

// One signal is one target, or several coherent ones that beams find sooner than fits do.
void Counter::start_count(const Cell& cell, const Fit* seed) {
  if (seed || cell.y.cols() > 1) {
    return solve(cell, seed ? seed->term().targets() : cell.y.cols(), seed, Effort::kOneStart,
                 current_);
  }
  const double noise = prior::kLinearError * residual_limit(cell, cell.channels, prior::kUnusual);
  const double ceiling = cell.noise_known ? noise : prior::kLargeRest * cell.energy;
  solve(cell, 1, nullptr, Effort::kOneStart, current_,
        hardware_.fitted() > 0 ? ceiling : kInfinity);
  if (!current_.abandoned && is_quiet(current_)) return;
  if (!current_.abandoned) keep(nullptr, current_);
  const bool several = start_from_beams(cell);
  if (current_.abandoned &&
      !(several && is_quiet(next_) && next_.evidence.log > current_.evidence.log))
    grow(cell, nullptr, current_);
  if (several) accept(next_);
}

// With a given count. Single starts settle a rank that is in doubt, so that one search is enough.
void Counter::fit_under(Index shape, Index targets, const Fit* seed, Effort effort) {
  const Cell& first = cell(shape, analysis_->first_rank(hardware_.layout, shape, targets));
  const Spectrum& spectrum = analysis_->spectra[shape];
  const Index rank = first.y.cols();
  const bool plain =
      rank == std::min(targets, spectrum.most_rank()) ||
      (spectrum.floors[rank].spread == 1 && spectrum.subspace.snapshots > prior::kFewSnapshots);
  solve(first, targets, seed, plain && !seed ? effort : Effort::kOneStart, current_);
  climb(Effort::kOneStart);
  if (visited(cell_of(current_), targets, effort)) return;
  const double before = current_.evidence.log;
  if (seed && !(before > under_first_shape_.evidence.log - prior::kDecisive)) return;
  resume(nullptr, effort, current_);
  if (current_.evidence.log < before + 1) return;
  visits_.assign(1, {&cell_of(current_), targets, effort});
  climb(std::min(effort, Effort::kLight));
}

// Single starts are enough if they end in a fit that is certain, or that explains many values.
void Counter::count_under(Index shape, const Fit* seed, Effort effort) {
  Index rank = analysis_->first_rank(hardware_.layout, shape, -1);
  if (seed && (is_quiet(under_first_shape_) || seed->term().cell->y.cols() > rank))
    rank = std::min(seed->term().cell->y.cols(), analysis_->spectra[shape].most_columns());
  const bool seeded = seed && seed->term().targets() >= rank;
  start_count(cell(shape, rank), seeded ? seed : nullptr);
  if (rank > 1 && !is_quiet(current_)) {  // the later eigenvalues may be interference
    Solution whole = std::move(current_);
    start_count(cell(shape, 1), nullptr);
    climb(Effort::kOneStart);
    accept(whole);
  }
  climb(Effort::kOneStart);
  const Cell& found = cell_of(current_);
  const bool roomy = cell_freedom(found, targets_of(current_)) > prior::kRoomy;
  const bool settled = current_.certain ||
                       (roomy && (hardware_.fitted() == 0 || is_quiet(current_))) ||
                       (current_.evidence.log < noise_alone_ - prior::kFalseAlarmLoss &&
                        is_quiet(current_) && found.y.cols() >= rank);
  if (effort == Effort::kOneStart || settled || solver_.work > deadline_) return;
  if (seed && !(current_.evidence.log > under_first_shape_.evidence.log - prior::kDecisive)) return;
  const Index targets = targets_of(current_);
  if (targets == 1 ? rank > 1 || !is_quiet(current_)
                   : !is_established(current_) || !(current_.evidence.log > noise_alone_)) {
    const bool found_any = !(current_.evidence.log < noise_alone_);
    return count_again(shape, found_any ? std::min(rank, found.y.cols()) : rank, effort);
  }
  // One less may do from another start, or the fewest if a faulty antenna passes for the others.
  const Index fewest = std::max(found.y.cols(), fewest_targets(hardware_, found));
  const auto will_do = [&](Index fewer) {
    solve(found, fewer, nullptr, Effort::kLight, next_);
    return accept(next_);
  };
  if (fewest < targets && !(hardware_.with_prior > 0 && fewest < targets - 1 && will_do(fewest)))
    will_do(targets - 1);
  climb(Effort::kLight);
}

// A greedy start may have led all the way astray, so this begins again with the fewest targets.
void Counter::count_again(Index shape, Index rank, Effort effort) {
  Solution greedy = std::move(current_);
  const Cell& again = cell(shape, rank);
  fewest_ = fewest_targets(hardware_, again);
  const Index targets = std::max(rank, fewest_);
  if (targets > 1) {
    solve(again, targets, nullptr, Effort::kLight, current_);
  } else {
    grow(again, nullptr, current_);
    if (hardware_.with_prior > 0)
      resume(nullptr, Effort::kLight, current_);  // it suspects antennas
  }
  climb(Effort::kLight);
  const bool noise_known = cell_of(greedy).noise_known;
  if (greedy.evidence.log > current_.evidence.log + 1 && accept(greedy)) climb(Effort::kLight);
  if (effort > Effort::kLight && hardware_.with_prior < hardware_.fitted() && noise_known &&
      !is_quiet(current_))
    climb(Effort::kBrisk);
}

void Counter::conclude_count(Effort effort) {
  for (const Fit& flipped : starts_from_flips(solver_, current_.fit)) {
    if (solve_if_promising(*flipped.term().cell, flipped)) accept(next_);
  }
  if (current_.evidence.log > noise_alone_ &&
      !(targets_of(current_) > prior::kHiddenSignals && hardware_.fitted() == 0)) {
    const double before = current_.evidence.log;
    resume(nullptr, std::min(effort, Effort::kBrisk), current_);  // this also meets the rivals
    if (current_.evidence.log > before + 1) climb(std::min(effort, Effort::kLight));
  }
  if (!(current_.evidence.log > noise_alone_))
    starts_.solve(cell(analysis_->shape_of_noise(), 0), 0, nullptr, effort, current_);
  // (15): the probability leaves out the loss of a false alarm.
  note(0, noise_alone_ + miss_loss_);
  const Index found = targets_of(current_);
  double total = 1;
  for (Index k = 0; k < count(by_count_); ++k) {
    const double loss = prior::kFalseAlarmLoss * static_cast<double>(k - found);
    if (k != found)
      total += std::exp(by_count_[k] - current_.evidence.log + loss) *
               (k > found && found > 0 ? prior::kFaintOdds : 1);
  }
  result_.count_probability = 1 / total;
}

// A mismatch beyond the stated one makes the columns more alike in weight. The scene is fitted
// again with those weights, but it is the first fit that keeps its evidence.
void Counter::allow_for_mismatch(Effort effort) {
  Solution& best = current_;
  const Term& term = best.fit.term();
  const Cell& stated = *term.cell;
  if (!stated.noise_known || stated.y.cols() < 2 || best.evidence.variance < prior::kTowering)
    return;
  if (!counting_ && 2 * term.residual > stated.energy) {
    analysis_->make_beam_cell(stated, reweighted_);
    solve(reweighted_, term.targets(), nullptr, effort, next_);
  } else {
    const double excess = (best.evidence.variance - 1) * stated.channels / stated.energies[0];
    analysis_->make_cell(hardware_, stated.shape, stated.y.cols(), reweighted_, excess);
    solve(reweighted_, term.targets(), &best.fit, Effort::kOneStart, next_);
    if (next_.evidence.log < best.evidence.log - std::log(1 - prior::kModelHolds)) return;
  }
  starts_.polish(next_);
  for (Solution::Optimum& other : next_.others) other.log += best.evidence.log - next_.evidence.log;
  next_.evidence.log = best.evidence.log;
  next_.evidence.holds = best.evidence.holds;
  std::swap(best, next_);
}

Inference& Counter::infer(const Analysis& analysis, Index targets, Effort effort) {
  analysis_ = &analysis;
  counting_ = targets < 0;
  deadline_ = solver_.work + prior::kBudget;
  noise_alone_ = analysis.spectra[analysis.shape_of_noise()].floors[0].log;
  miss_loss_ = counting_ && analysis.has_towering_signal() ? prior::kMissLoss : 0;
  noise_alone_ -= miss_loss_;
  fewest_ = 0;
  grown_ = 0;
  made_.clear();
  visits_.clear();
  by_count_.clear();
  starts_.search().forget();
  result_.count_probability = kNaN;
  result_.may_be_more = false;
  result_.unsupported = -1;
  if (targets == 0) {
    starts_.solve(cell(analysis.shape_of_noise(), 0), 0, nullptr, effort, current_);
    return result_;
  }

  for (Index shape = 0; shape < count(analysis.spectra); ++shape) {
    // In a few snapshots, signals can pass for a shape however likely it seems.
    if (shape > 0 && !analysis.competes(shape) &&
        analysis.spectra[0].subspace.snapshots > prior::kFewSnapshots)
      break;
    if (shape > 0) std::swap(under_first_shape_, current_);
    const Fit* seed = shape > 0 ? &under_first_shape_.fit : nullptr;
    if (counting_) {
      count_under(shape, seed, effort);
    } else {
      fit_under(shape, targets, seed, effort);
    }
    if (shape > 0 && !(current_.evidence.log > under_first_shape_.evidence.log))
      std::swap(under_first_shape_, current_);
  }

  if (counting_) {
    conclude_count(effort);
  } else {
    Index weakest = 0;
    const bool spare =
        without_weakest(Effort::kOneStart, weakest) && next_.evidence.log > current_.evidence.log;
    if (spare || (noise_alone_ > current_.evidence.log && !analysis.has_towering_signal()))
      result_.unsupported = weakest;
  }
  starts_.polish(current_);
  if (allows_mismatch) allow_for_mismatch(effort);
  return result_;
}

}  // namespace mimocal
