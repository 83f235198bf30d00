#include "joint/locate.h"

#include "fit/count.h"
#include "fit/statistics.h"

namespace mimocal::joint {
namespace {

constexpr int kCellIterations = 20;
// A search that lowers a cell's residual to this share has found another scene.
constexpr double kOtherScene = 0.8;

// Clutter never runs out of targets. One that takes less than this share of what is left raises
// its cell's say by as little, and may as well be the gains' error seen as a ghost.
constexpr double kWorthwhile = 0.2;
// Of several equal targets the first takes little, so some are added on trial: up to this many,
// while each takes about as large a share as the first, and together they look half real.
constexpr int kOnTrial = 8;
constexpr double kAboutEqual = 0.9, kHalfReal = 0.5;

// With fewer, the targets' directions and amplitudes take over a third of a cell's freedom.
constexpr Index kSitesPerTarget = 4;

// Takes targets one by one while they are real and matter to the gains.
void count_one_by_one(Solver& solver, Search& search, const Cell& cell, Fit& fit) {
  const Hardware& held = solver.hardware;
  const auto complete = [&](Fit& grown, Index targets) {
    search.complete(grown, targets);
    if (targets > 0) solver.refine(grown, Unknowns::kDirections, {kCellIterations});
    solver.sweep(grown, Unknowns::kDirections);
  };
  fit.restart(cell, {}, held.no_errors(), 1);
  complete(fit, cell.rank);
  Fit larger = fit;
  double first_share = 0;
  for (Index targets = cell.rank + 1; targets <= most_targets(held.layout); ++targets) {
    const double before = larger.term().residual;
    complete(larger, targets);
    const double share = 1 - larger.term().residual / before;
    const Index on_trial = targets - fit.term().targets();
    if (share > kWorthwhile && evidence(held, fit, larger) > 1) {
      fit = larger;
      first_share = 0;
    } else if (share > kAboutEqual * first_share && on_trial < kOnTrial &&
               evidence(held, fit, larger) > kHalfReal) {
      first_share = on_trial == 1 ? share : first_share;
    } else {
      break;
    }
  }
}

// Whether the count went past the rank, to coherent targets.
bool is_mixture(const Member& member, const Term& term) {
  return member.targets < 0 && term.targets() > std::max<Index>(1, member.cell.rank);
}

bool is_tight(const Layout& layout, const Term& term) {
  for (Index k = 0; k < term.targets(); ++k) {
    for (Index l = 0; l < k; ++l) {
      if (layout.manifold.beams(term.directions[k] - term.directions[l]) < 1) return true;
    }
  }
  return term.targets() * kSitesPerTarget > layout.sites();
}

}  // namespace

void mark_crowded(const Layout& layout, const std::vector<Member>& members, const Fit& fit,
                  std::vector<Trust>& trust) {
  Index occupied = 0, tight = 0;
  for (Index c = 0; c < count(members); ++c) {
    const Term& term = fit.terms[c];
    occupied += term.targets() > 0;
    tight += trust[c].crowded = is_mixture(members[c], term) && is_tight(layout, term);
  }
  if (2 * tight < occupied) return;
  for (Index c = 0; c < count(members); ++c)
    trust[c].crowded = is_mixture(members[c], fit.terms[c]);
}

Index locate_all(Solver& joint, const std::vector<Member>& members, Fit& fit) {
  const Hardware held = joint.hardware.held_at(fit.errors);
  Solver solver(held);
  solver.heartbeat = joint.heartbeat;
  Explorer explorer(solver, {kCellIterations});
  Solution solution;
  Fit seed;
  Index changed = 0;
  for (Index c = 0; c < count(members); ++c) {
    const Member& member = members[c];
    Term& term = fit.terms[c];
    if (term.pinned) continue;
    if (member.targets >= 0) {
      const bool seeded = term.targets() > 1;
      if (seeded) seed.restart(member.cell, term.directions, held.no_errors(), 1);
      explorer.solve(member.cell, member.targets, seeded ? &seed : nullptr, Effort::kLight,
                     solution);
    } else if (is_large(held.layout)) {
      count_one_by_one(solver, explorer.search(), member.cell, solution.fit);
    } else {
      solve_counting(explorer, held, member.cell, Effort::kLight, solution);
    }
    const Term& found = solution.fit.term();
    changed += found.targets() != term.targets() ||
               (term.weight > 0 && found.residual < kOtherScene * term.residual - 1);
    term.directions = found.directions;
  }
  joint.sweep(fit, Unknowns::kDirections);
  return changed;
}

}  // namespace mimocal::joint
