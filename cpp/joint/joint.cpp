#include "joint/joint.h"

#include <map>

#include "fit/count.h"

namespace mimocal {
namespace {

constexpr int kMostSearches = 4, kMostRounds = 12;

// Searches every cell anew under the fit's errors. Returns how many came out differently.
Index locate_all(Solver& joint, const std::vector<Member>& members, Fit& fit) {
  const Hardware held = joint.hardware.held_at(fit.errors);
  Solver solver(held);
  solver.heartbeat = joint.heartbeat;
  Explorer explorer(solver, {20});
  Solution solution;
  Fit seed;
  Index changed = 0;
  for (Index c = 0; c < count(members); ++c) {
    const Member& member = members[c];
    Term& term = fit.terms[c];
    if (term.pinned) continue;
    if (member.targets < 0) {
      solve_counting(explorer, held, member.cell, Effort::kLight, solution);
    } else {
      const bool seeded = term.targets() > 1;
      if (seeded) seed.restart(member.cell, term.directions, held.no_errors(), 1);
      explorer.solve(member.cell, member.targets, seeded ? &seed : nullptr, Effort::kLight,
                     solution);
    }
    const Term& found = solution.fit.term();
    changed += found.targets() != term.targets() ||
               (term.weight > 0 && found.residual < 0.8 * term.residual - 1);
    term.directions = found.directions;
  }
  joint.sweep(fit, Unknowns::kDirections);
  return changed;
}

// The mismatch belongs to a direction, so repeats of one known angle do not average it out.
void share_mismatch_of_repeats(Fit& fit) {
  std::map<std::vector<double>, double> repeats;
  const auto key = [](const Term& term) {
    std::vector<double> values;
    for (const Direction& v : term.directions) values.insert(values.end(), v.begin(), v.end());
    return values;
  };
  for (const Term& term : fit.terms) {
    if (term.pinned) repeats[key(term)] += 1;
  }
  for (Term& term : fit.terms) {
    if (!term.pinned) continue;
    const double mismatch = (1 - term.cell->noise_share) * std::min(1.0, term.weight);
    term.weight /= 1 + (repeats[key(term)] - 1) * mismatch;
  }
}

}  // namespace

JointFit fit_jointly(Solver& solver, const std::vector<Member>& members, bool settles_ramp) {
  const Hardware& hardware = solver.hardware;
  const JointStart start = start_jointly(hardware, members, settles_ramp, *solver.heartbeat);
  JointFit result;
  result.ambiguous = start.ambiguous;
  Fit& fit = result.fit;
  fit.errors = start.errors;
  fit.terms.resize(members.size());
  bool any_known = false;
  for (Index c = 0; c < count(members); ++c) {
    fit.terms[c].cell = &members[c].cell;
    fit.terms[c].directions = members[c].known;
    fit.terms[c].pinned = members[c].known.size() > 0;
    any_known |= fit.terms[c].pinned;
  }

  for (int search = 0; search < kMostSearches; ++search) {
    // A few cells always flip between two readings; they do not matter to the gains.
    const Index changed = locate_all(solver, members, fit);
    const bool last = search > 0 && changed <= count(members) / 50;
    for (int round = 0; round < kMostRounds; ++round) {
      // Known angles are to be met as closely as the data allows, whatever mismatch is usual.
      const double change =
          apply_weights(judge_cells(hardware, fit, any_known), search + round > 0, fit);
      const bool released = round > 0 && solver.release_worst(fit, 5);
      if (round > 0 && change < 0.01 && fit.converged && !released) break;
      solver.refine(fit, Unknowns::kAll, {10});
    }
    if (last || hardware.fitted() == 0) break;
  }

  solver.sweep(fit, Unknowns::kDirections);
  result.trust = judge_cells(hardware, fit, false);
  apply_weights(result.trust, true, fit);
  share_mismatch_of_repeats(fit);
  solver.sweep(fit, Unknowns::kAll);
  return result;
}

}  // namespace mimocal
