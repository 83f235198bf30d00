#include "fit/count.h"

#include "fit/statistics.h"

namespace mimocal {
namespace {

// With several equal targets missing, the next one alone may not stand out from the others.
constexpr int kLookAhead = 2;
// Evidence that is worth a closer look, and evidence that noise seldom gives.
constexpr double kHint = 0.5, kSuspicion = 0.7;
// Among this few complex values, such a share of the energy can be targets that pass for noise.
constexpr double kFewValues = 48, kLargeRest = 1.0 / 16;

// Whether the fit is down at the noise, with no beam in the residual that might be a target.
bool leaves_nothing(Explorer& explorer, const Hardware& hardware, const Fit& fit) {
  const Term& term = fit.term();
  double threshold = detection_threshold(hardware, *term.cell);
  if (explains_data(hardware, fit)) {
    if (term.residual + fit.prior_cost < threshold)
      return term.targets() > 0 || term.cell->noise_known;
  } else if (!term.cell->noise_known && term.residual < 0.05 * term.cell->energy &&
             suits_prior(hardware, fit)) {
    threshold *= 0.7 * term.residual / cell_freedom(*term.cell, term.targets());
  } else {
    return false;
  }
  // Free gains hide part of a missing target, and a moved neighbour hides more.
  return explorer.search().additions(*term.cell, term.directions, fit.errors, 1)[0].height <
         0.7 * threshold;
}

// Free gains and one more target can fit almost anything on a small array, so a faint residual is
// more likely the mismatch that every real one has. The misfit is then reported instead.
bool might_be_mismatch(const Hardware& hardware, const Fit& fit, Index targets) {
  const Term& term = fit.term();
  return term.cell->mismatch == 0 && hardware.fitted() > 0 &&
         cost_freedom(hardware, *term.cell, targets) < 4 &&
         term.residual < 0.02 * term.cell->energy;
}

// Adds targets to the solution while they are real. Returns the best evidence for any more,
// or 1 if the data is too little to try one more.
double grow(Explorer& explorer, const Hardware& hardware, const Cell& cell, Effort effort,
            Solution& solution) {
  Solution ahead, next;
  const Fit* last = &solution.fit;
  int fruitless = 0;
  double more = 0;
  for (Index targets = last->term().targets() + 1; targets <= most_targets(hardware.layout);
       ++targets) {
    if (fruitless > kLookAhead || leaves_nothing(explorer, hardware, *last)) break;
    if (targets > 1 && cost_freedom(hardware, cell, targets) < 1) return fruitless ? more : 1;
    if (targets > 1 && might_be_mismatch(hardware, solution.fit, targets)) break;
    explorer.solve(cell, targets, last, effort, next);
    const double found = evidence(hardware, solution.fit, next.fit);
    if (found > 1) {
      std::swap(solution, next);
      last = &solution.fit;
      more = 0;
      fruitless = 0;
    } else {
      std::swap(ahead, next);
      last = &ahead.fit;
      const bool rising = !cell.noise_known && found > std::max(more, kHint);
      if (!rising) ++fruitless;
      more = std::max(more, found);
      if (cell.noise_known && explains_data(hardware, *last)) break;
    }
  }
  return more;
}

}  // namespace

bool solve_counting(Explorer& explorer, const Hardware& hardware, const Cell& cell, Effort effort,
                    Solution& solution) {
  explorer.solve(cell, cell.rank, nullptr, Effort::kLight, solution);
  double more = grow(explorer, hardware, cell, Effort::kLight, solution);
  if (effort == Effort::kFull && !cell.noise_known && more > kHint &&
      cell_freedom(cell, 0) <= 2 * kFewValues) {
    more = grow(explorer, hardware, cell, effort, solution);
  }

  // Extra targets may only have made up for a poor optimum of the smaller fit.
  while (solution.fit.term().targets() > std::max<Index>(cell.rank, 1)) {
    const Index spare = unsupported_target(explorer, hardware, solution.fit);
    if (spare < 0) break;
    Fit smaller = solution.fit;
    smaller.term().directions = without(smaller.term().directions, spare);
    smaller.forget_path();
    explorer.solve(cell, smaller.term().targets(), &smaller, Effort::kLight, solution);
  }
  const Index targets = solution.fit.term().targets();
  if (effort == Effort::kFull && targets > 1 && !solution.certain) {
    const Fit found = solution.fit;
    explorer.solve(cell, targets, &found, effort, solution);
  }
  const bool room_to_hide = cell_freedom(cell, 0) <= kFewValues &&
                            solution.fit.term().residual > kLargeRest * cell.energy;
  return cell.noise_known || (more < kSuspicion && !room_to_hide);
}

Index unsupported_target(Explorer& explorer, const Hardware& hardware, const Fit& fit) {
  const Term& term = fit.term();
  if (term.targets() <= term.cell->rank) return -1;
  Index weakest = 0;
  const double cost = term.drop_costs.minCoeff(&weakest);
  if (term.cell->rank == 0 && term.targets() > 1) {  // all of them may be noise that the gains fit
    Fit empty;
    empty.restart(*term.cell, {}, hardware.no_errors(), 1);
    empty.term().residual = term.cell->energy;
    if (evidence(hardware, empty, fit) <= 1) return weakest;
  }
  // Neither the gains nor a moved neighbour can stand in for a strong target that stands alone.
  const double spare = cell_freedom(*term.cell, term.targets()) - determinable(hardware, true);
  const double alone = term.shares.row(weakest).sum() * hardware.base.squaredNorm();
  if (spare > 2 * determinable(hardware, true) && cost > 0.5 * alone &&
      cost > 10 * (term.residual + detection_threshold(hardware, *term.cell))) {
    return -1;
  }
  Fit smaller = fit;
  smaller.term().directions = without(term.directions, weakest);
  smaller.forget_path();
  explorer.polish(smaller, &fit);
  return evidence(hardware, smaller, fit) > 1 ? -1 : weakest;
}

}  // namespace mimocal
