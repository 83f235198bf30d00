#include "fit/count.h"

#include "fit/statistics.h"

namespace mimocal {
namespace {

// With several equal targets missing, the next one alone may not stand out from the others.
constexpr int kLookAhead = 2;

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
  return explorer.search().additions(*term.cell, term.sines, fit.errors, 1)[0].height <
         0.7 * threshold;
}

// Free gains and one more target can fit almost anything on a small array, so a faint residual is
// more likely the mismatch that every real one has. The misfit is then reported instead.
bool might_be_mismatch(const Hardware& hardware, const Fit& fit, Index targets) {
  const Term& term = fit.term();
  return hardware.mismatch == 0 && hardware.fitted() > 0 &&
         cost_freedom(hardware, *term.cell, targets) < 4 &&
         term.residual < 0.02 * term.cell->energy;
}

}  // namespace

void solve_counting(Explorer& explorer, const Hardware& hardware, const Cell& cell, Effort effort,
                    Solution& solution) {
  Solution ahead, next;
  explorer.solve(cell, cell.rank, nullptr, Effort::kLight, solution);
  const Fit* last = &solution.fit;
  int fruitless = 0;
  for (Index targets = cell.rank + 1; targets <= most_targets(hardware.layout); ++targets) {
    if (leaves_nothing(explorer, hardware, *last) || fruitless > kLookAhead) break;
    if (targets > 1 && cost_freedom(hardware, cell, targets) < 1) break;
    if (targets > 1 && might_be_mismatch(hardware, solution.fit, targets)) break;
    explorer.solve(cell, targets, last, Effort::kLight, next);
    if (is_real_gain(hardware, solution.fit, next.fit)) {
      std::swap(solution, next);
      last = &solution.fit;
      fruitless = 0;
    } else {
      std::swap(ahead, next);
      last = &ahead.fit;
      fruitless += cell.noise_known && explains_data(hardware, *last) ? kLookAhead + 1 : 1;
    }
  }

  // Extra targets may only have made up for a poor optimum of the smaller fit.
  while (solution.fit.term().targets() > std::max<Index>(cell.rank, 1)) {
    const Index spare = unsupported_target(explorer, hardware, solution.fit);
    if (spare < 0) break;
    Fit smaller = solution.fit;
    smaller.term().sines = without(smaller.term().sines, spare);
    smaller.forget_path();
    explorer.solve(cell, smaller.term().targets(), &smaller, Effort::kLight, solution);
  }
  const Index targets = solution.fit.term().targets();
  if (effort == Effort::kFull && targets > 1 && !solution.certain) {
    const Fit found = solution.fit;
    explorer.solve(cell, targets, &found, effort, solution);
  }
}

Index unsupported_target(Explorer& explorer, const Hardware& hardware, const Fit& fit) {
  const Term& term = fit.term();
  if (term.targets() <= term.cell->rank) return -1;
  Index weakest = 0;
  const double cost = term.drop_costs.minCoeff(&weakest);
  if (term.cell->rank == 0 && term.targets() > 1) {  // all of them may be noise that the gains fit
    Fit empty;
    empty.restart(*term.cell, Vector(), hardware.no_errors(), 1);
    empty.term().residual = term.cell->energy;
    if (!is_real_gain(hardware, empty, fit)) return weakest;
  }
  // Neither the gains nor a moved neighbour can stand in for a strong target that stands alone.
  const double spare = cell_freedom(*term.cell, term.targets()) - determinable(hardware, true);
  const double alone = term.shares.row(weakest).sum() * hardware.base.squaredNorm();
  if (spare > 2 * determinable(hardware, true) && cost > 0.5 * alone &&
      cost > 10 * (term.residual + detection_threshold(hardware, *term.cell))) {
    return -1;
  }
  Fit smaller = fit;
  smaller.term().sines = without(term.sines, weakest);
  smaller.forget_path();
  explorer.polish(smaller, &fit);
  return is_real_gain(hardware, smaller, fit) ? -1 : weakest;
}

}  // namespace mimocal
