#include "joint/joint.h"

#include "joint/locate.h"
#include "joint/start.h"

namespace mimocal::joint {
namespace {

constexpr int kMostSearches = 4, kMostRounds = 12, kRoundIterations = 10;
// A few cells always flip between two readings; one in this many does not matter to the gains.
constexpr Index kFickle = 50;
constexpr double kSettledWeights = 0.01;  // their mean relative change
constexpr double kReleaseSigmas = 5;      // which chance gives no antenna

// Weighs the cells by the fit as it stands. Returns the change.
double reweigh(Solver& solver, const std::vector<Member>& members, const Sectors& sectors,
               bool below_mismatch, bool reject, JointFit& joint) {
  joint.trust = judge_cells(solver.hardware, joint.fit, sectors, below_mismatch);
  mark_crowded(solver.hardware.layout, members, joint.fit, joint.trust);
  find_repeats(solver, joint.fit, sectors, joint.trust);
  return apply_weights(joint.trust, reject, joint.fit);
}

}  // namespace

JointFit fit_jointly(Solver& solver, const std::vector<Member>& members, bool settles_ramp) {
  const Hardware& hardware = solver.hardware;
  const JointStart start = start_jointly(hardware, members, settles_ramp, *solver.heartbeat);
  JointFit joint;
  joint.ambiguous = start.ambiguous;
  Fit& fit = joint.fit;
  fit.errors = start.errors;
  fit.terms.reserve(members.size());
  bool any_known = false;
  for (const Member& member : members) {
    Term& term = fit.terms.emplace_back();
    term.cell = &member.cell;
    term.directions = member.known;
    any_known |= term.pinned = !member.known.empty();
  }

  Sectors sectors;
  for (int search = 0; search < kMostSearches; ++search) {
    const Index changed = locate_all(solver, members, fit);
    sectors = sectors_of(hardware.layout.manifold, fit);
    for (int round = 0; round < kMostRounds; ++round) {
      // Known angles are to be met as closely as the data allows, whatever mismatch is usual.
      const double change = reweigh(solver, members, sectors, any_known, search + round > 0, joint);
      const bool released = round > 0 && solver.release_worst(fit, kReleaseSigmas);
      if (round > 0 && change < kSettledWeights && fit.converged && !released) break;
      solver.refine(fit, Unknowns::kAll, {kRoundIterations});
    }
    if (hardware.fitted() == 0 || (search > 0 && changed <= count(members) / kFickle)) break;
  }

  solver.sweep(fit, Unknowns::kDirections);
  reweigh(solver, members, sectors, false, true, joint);
  solver.sweep(fit, Unknowns::kAll);
  joint.validation = validate(solver, fit, sectors, joint.trust);
  fit.information = joint.validation.information;
  for (Index c = 0; c < count(members); ++c) fit.terms[c].covariance /= joint.trust[c].discount();
  return joint;
}

}  // namespace mimocal::joint
