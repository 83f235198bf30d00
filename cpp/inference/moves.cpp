// The moves by which the counter climbs from one scene to a likelier one.
#include "inference/count.h"

namespace mimocal {

// The evidence of these directions under the current gains, with nothing fitted again.
double Counter::preview(const Cell& cell, Directions directions) {
  scratch_.restart(cell, directions, current_.fit.errors, 1);
  solver_.sweep(scratch_, Unknowns::kDirections);
  return evidence_of(hardware_, scratch_.term(), current_.evidence.gains).log +
         std::min(scratch_.decrease, scratch_.term().residual) / current_.evidence.scale;
}

// Fits into `next_` a start that has one target less than the current scene, unless a first step
// shows that it can neither explain the data nor be likely as a poor fit.
bool Counter::solve_if_promising(const Cell& cell, const Fit& start) {
  const Evidence& evidence = current_.evidence;
  const double ceiling = current_.fit.cost / current_.fit.term().weight +
                         (evidence.target_price + prior::kDecisive) * evidence.scale;
  solve(cell, start.term().targets(), &start, Effort::kOneStart, next_,
        prior::kLinearError * ceiling);
  if (!next_.abandoned) return true;
  if (!is_promising(next_.evidence.log + prior::kDecisive / 2)) return false;
  solve(cell, start.term().targets(), &start, Effort::kOneStart, next_);
  return true;
}

bool Counter::add_target(Effort effort) {
  const Cell& cell = cell_of(current_);
  const Solution* last = &current_;
  for (int fruitless = 0; fruitless <= prior::kLookAhead;) {
    const Term& term = last->fit.term();
    const Index targets = term.targets() + 1;
    // Sizes have a prior even without a tolerance; phases do not.
    const double spare = (cell_freedom(cell, targets) + cost_freedom(hardware_, cell, targets)) / 2;
    if (targets > most_targets(hardware_.layout) || spare < 1 || solver_.work > deadline_) {
      result_.may_be_more |=
          solver_.work > deadline_ || (fruitless == 0 && !cell.noise_known && !is_quiet(current_));
      return false;
    }
    // Gains with no tolerance may have absorbed a target so well that no beam is left of it.
    const bool absorbent = hardware_.with_prior < hardware_.fitted() &&
                           cost_freedom(hardware_, cell, targets) < cell.channels / 2;
    if (is_quiet(*last) &&
        !(absorbent && last == &current_ && current_.evidence.log > noise_alone_)) {
      const Evidence& evidence = last->evidence;
      const auto with = [&](double energy) {
        return evidence.log + gain_of_target(evidence, energy) + evidence.gains.surprise;
      };
      if (!is_promising(with(term.residual))) return false;
      const double beam =
          starts_.search().additions(cell, term.directions, last->fit.errors, 1)[0].height;
      if (!is_promising(with(std::min(term.residual, beam / (1 - prior::kHiddenShare))))) {
        note(targets, with(beam) - evidence.gains.surprise);
        return false;
      }
    }
    grow(cell, last, next_);
    // A scene that the data cannot determine casts doubt on the count, but is not reported.
    if (cost_freedom(hardware_, cell, targets) < 1) return false;
    const double log = next_.evidence.log;
    const bool hopeless =
        !is_promising(log + prior::kDecisive / 2) &&
        (is_established(*last) || (hardware_.fitted() == hardware_.with_prior && fruitless > 0));
    if (targets >= fewest_ && !hopeless && !(log > current_.evidence.log && is_quiet(next_)))
      resume(&last->fit, effort, next_);
    if (accept(next_)) return true;
    const double rise = next_.evidence.log - last->evidence.log;
    const bool rising = rise > 0;
    // A target that hid behind others would have paid more of its price than noise does. Measured
    // noise rules that out unless little is left.
    const bool may_be_noise = !cell.noise_known || term.residual < prior::kLargeRest * cell.energy;
    const bool like_noise = (cell.noise_known && next_.evidence.variance < 2) ||
                            (may_be_noise && rise < -last->evidence.target_price / 2);
    if (!rising && (effort == Effort::kOneStart || like_noise)) return false;
    fruitless += !rising;
    std::swap(ahead_, next_);
    last = &ahead_;
  }
  return false;
}

// Leaves in `next_` the best scene that lacks the weakest target. False if that is plainly worse.
bool Counter::without_weakest(Effort effort, Index& weakest) {
  const Term& term = current_.fit.term();
  const Cell& now = *term.cell;
  const Index targets = term.targets(), rank = now.y.cols();
  const std::vector<Floor>& floors = analysis_->spectra[now.shape].floors;
  const double wald = term.wald.minCoeff(&weakest), price = current_.evidence.target_price;
  if (targets == 1) return false;
  if (targets == rank &&
      floors[rank].log - floors[rank - 1].log > prior::kInterferencePrice - 1e-6 &&
      wald > (price + prior::kDecisive) * current_.evidence.scale && is_quiet(current_)) {
    return false;
  }
  // Neither the gains nor a moved neighbour can stand in for a strong target that stands alone.
  const double alone = term.shares.row(weakest).sum() * hardware_.base.squaredNorm();
  if (2 * wald > alone &&
      cell_freedom(now, targets) > prior::kTowering * determinable(hardware_, true) &&
      wald > square(prior::kLinearError) * (price + prior::kDecisive) * current_.evidence.scale) {
    return false;
  }
  const Cell& smaller = cell(now.shape, std::min(rank, targets - 1));
  Directions rest = without(term.directions, weakest);
  const auto grew_from_it = [&](const Growth& growth) {
    return hardware_.layout.manifold.alike(growth.before, rest, prior::kUnmoved);
  };
  if (weakest == targets - 1 && visited(smaller, weakest, effort) &&
      (targets == rank ||
       std::any_of(growths_.begin(), growths_.begin() + kept_growths(), grew_from_it)))
    return false;
  scratch_ = current_.fit;
  scratch_.term().directions = std::move(rest);
  scratch_.forget_path();
  if (!solve_if_promising(smaller, scratch_)) return false;
  if (is_promising(next_.evidence.log)) resume(nullptr, effort, next_);
  return true;
}

bool Counter::drop_target(Effort effort) {
  Index weakest = 0;
  return solver_.work < deadline_ + prior::kBudget && without_weakest(effort, weakest) &&
         accept(next_);
}

// Takes the next eigenvector for a signal, or the last for noise.
bool Counter::change_rank(Index step, Effort effort) {
  const Term& term = current_.fit.term();
  const Spectrum& spectrum = analysis_->spectra[term.cell->shape];
  const Index rank = term.cell->y.cols() + step, found = term.targets();
  // A further signal may be what a further target lacked.
  const bool lacking =
      counting_ && step > 0 && found + 1 < count(by_count_) && is_promising(by_count_[found + 1]);
  const Index targets = std::max(found + lacking, rank);
  if (rank < 1 || rank > spectrum.most_columns() ||
      targets > (counting_ ? most_targets(hardware_.layout) : term.targets()) ||
      solver_.work > deadline_) {
    return false;
  }
  const bool quiet = is_quiet(current_);
  // An eigenvalue that does not stand out cannot mend a fit that is far above the noise.
  if (step > 0 && rank > spectrum.rank && term.cell->rank > 0 &&
      current_.evidence.variance > prior::kTowering)
    return false;
  if (step < 0 && (!counting_ || (quiet && rank < spectrum.rank))) return false;
  const Cell& other = cell(term.cell->shape, rank);
  if (visited(other, targets, effort)) return false;
  if (quiet || step < 0 || rank > spectrum.rank + prior::kLookAhead) {
    Directions directions = term.directions;
    if (targets > term.targets())
      directions.push_back(
          starts_.search().additions(other, directions, current_.fit.errors, 1)[0].at);
    const double log = preview(other, std::move(directions));
    if (!is_promising(log - prior::kDecisive / 2)) return note(targets, log), false;
  }
  solve(other, targets, &current_.fit, Effort::kOneStart, next_);
  if (!is_established(current_) || !is_established(next_))
    resume(targets > term.targets() ? &current_.fit : nullptr, effort, next_);
  return accept(next_);
}

// Several signals hide each other, and pass for a floor that is not white, or for all of it if they
// are as many as the snapshots. So this leaps to the next rank that leaves a white floor, or none.
bool Counter::leap_in_rank() {
  const Term& term = current_.fit.term();
  const Spectrum& spectrum = analysis_->spectra[term.cell->shape];
  const std::vector<Floor>& floors = spectrum.floors;
  const Index now = term.cell->y.cols();
  const Index most = std::min(spectrum.most_columns(),
                              counting_ ? most_targets(hardware_.layout) : term.targets());
  Index rank = now;
  while (rank < most && floors[rank].spread > 1) ++rank;
  if (rank < now + 2 || floors[rank].spread > 1) {
    rank = most;
    if (rank < now + 2 || static_cast<double>(rank) != spectrum.subspace.snapshots ||
        static_cast<double>(rank) > prior::kFewSnapshots)
      return false;
  }
  const Cell& all = cell(term.cell->shape, rank);
  const Index targets = std::max(rank, term.targets());
  if (visited(all, targets, Effort::kOneStart)) return false;
  const bool gains_known =
      hardware_.with_prior == hardware_.fitted() || current_.evidence.log > noise_alone_;
  if (gains_known) {  // then beams can show them
    const double beam =
        starts_.search().additions(all, term.directions, current_.fit.errors, 1)[0].height;
    solver_.projection.project(all, term.directions);
    const double variance =
        solver_.projection.residual.squaredNorm() / cell_freedom(all, term.targets());
    if (beam < (1 - prior::kHiddenShare) * variance * detection_threshold(hardware_, all))
      return false;
  }
  // At best, every further signal lies as near to a direction as the nearest does.
  double outside = 0;
  if (gains_known) {
    const std::vector<Peak>& peaks =
        starts_.search().subspace_peaks(all, current_.fit.errors, prior::kLargeRest);
    outside = 1 - peaks[std::min(term.targets(), count(peaks) - 1)].height;
  }
  const double hope =
      hoped_evidence(hardware_, all, targets, now, outside, current_.evidence.gains);
  if (!is_promising(hope + prior::kDecisive)) return false;
  solve(all, targets, nullptr, Effort::kOneStart, next_);
  if (!next_.certain && (!gains_known || is_promising(next_.evidence.log + prior::kDecisive)))
    resume(nullptr, Effort::kLight, next_);
  return accept(next_);
}

void Counter::climb(Effort effort) {
  const auto lacks_a_signal = [&] {
    const Cell& now = cell_of(current_);
    return now.y.cols() < analysis_->spectra[now.shape].rank || now.rank == 0;
  };
  while ((lacks_a_signal() && change_rank(1, effort)) ||
         (counting_ && (add_target(effort) || drop_target(effort))) || change_rank(1, effort) ||
         change_rank(-1, effort) || leap_in_rank()) {
  }
}

}  // namespace mimocal
