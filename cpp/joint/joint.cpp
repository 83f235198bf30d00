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

// At first no cell is rejected. The error bars assume that a stated mismatch is there in full; the
// gains do not, so that known directions are met as closely as the data allows.
enum class Purpose { kFirstGains, kGains, kErrorBars };

// Weighs the cells by the fit as it stands. Returns the change.
double reweigh(Solver& solver, const std::vector<Member>& members, const Sectors& sectors,
               Purpose purpose, JointFit& joint) {
  const auto known = [](const Member& member) { return !member.known.empty(); };
  const bool cautious = purpose == Purpose::kErrorBars;
  const bool below_mismatch = !cautious && std::any_of(members.begin(), members.end(), known);
  joint.trust = judge_cells(solver.hardware, joint.fit, sectors, below_mismatch);
  mark_crowded(solver.hardware.layout, members, joint.fit, joint.trust);
  find_repeats(solver, joint.fit, sectors, cautious, joint.trust);
  return apply_weights(joint.trust, purpose != Purpose::kFirstGains, joint.fit);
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
  for (const Member& member : members) {
    Term& term = fit.terms.emplace_back();
    term.cell = &member.cell;
    term.directions = member.known;
    term.pinned = !member.known.empty();
  }

  Sectors sectors;
  for (int search = 0; search < kMostSearches; ++search) {
    const Index changed = locate_all(solver, members, fit);
    sectors = sectors_of(hardware.layout.manifold, fit);
    for (int round = 0; round < kMostRounds; ++round) {
      const Purpose purpose = search + round > 0 ? Purpose::kGains : Purpose::kFirstGains;
      const double change = reweigh(solver, members, sectors, purpose, joint);
      const bool released = round > 0 && solver.release_worst(fit, kReleaseSigmas);
      if (round > 0 && change < kSettledWeights && fit.converged && !released) break;
      solver.refine(fit, Unknowns::kAll, {kRoundIterations});
    }
    if (hardware.fitted() == 0 || (search > 0 && changed <= count(members) / kFickle)) break;
  }

  solver.sweep(fit, Unknowns::kDirections);
  reweigh(solver, members, sectors, Purpose::kErrorBars, joint);
  solver.sweep(fit, Unknowns::kAll);
  joint.validation = validate(solver, fit, sectors, joint.trust);
  fit.information = joint.validation.information;
  for (Index c = 0; c < count(members); ++c) fit.terms[c].covariance /= joint.trust[c].discount();
  return joint;
}

}  // namespace mimocal::joint
