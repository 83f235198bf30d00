#include "joint/joint_start.h"

#include <numeric>

#include "fit/count.h"
#include "fit/statistics.h"
#include "joint/weights.h"
#include "model/gauge.h"

namespace mimocal {
namespace {

constexpr Index kSampled = 32, kSampledKnown = 12;
constexpr Index kDonors = 12, kFinalists = 4;

// Members spread evenly through the recording, and the strongest of each stretch half of the time.
std::vector<const Member*> sample_of(const std::vector<Member>& members) {
  std::vector<const Member*> sample;
  for (const bool known : {true, false}) {
    std::vector<const Member*> group;
    for (const Member& member : members) {
      if ((member.known.size() > 0) == known && member.targets != 0) group.push_back(&member);
    }
    const Index wanted = std::min(count(group), known ? kSampledKnown : kSampled);
    for (Index i = 0; i < wanted; ++i) {
      const auto first = group.begin() + i * count(group) / wanted;
      const auto last = group.begin() + (i + 1) * count(group) / wanted;
      const auto weaker = [](const Member* a, const Member* b) {
        return a->cell.noise_known && b->cell.noise_known && a->cell.energy < b->cell.energy;
      };
      sample.push_back(i % 2 == 0 ? *std::max_element(first, last, weaker) : *first);
    }
  }
  return sample;
}

// The hardware with a loose prior on the phases, which gives the ramp some value.
Hardware with_some_ramp(const Hardware& hardware) {
  Matrix precision = hardware.precision;
  for (Index a = 0; a < hardware.layout.antennas(); ++a) {
    const Index p = hardware.slot[hardware.entry(kPhase, a)];
    if (p >= 0 && precision(p, p) == 0) precision(p, p) = 0.3;
  }
  return {hardware.layout, hardware.base, hardware.free, precision, false, hardware.mismatch, 0};
}

// Lower is better. The logarithm keeps any one cell from deciding.
double robust_score(const Layout& layout, const Fit& fit) {
  double sum = fit.prior_cost;
  for (const Term& term : fit.terms) {
    const double freedom = cell_freedom(*term.cell, 1);  // the same whatever the count
    sum += freedom * std::log1p(term.residual / freedom);
    if (term.residual > 0.3 * term.cell->energy) continue;
    for (const Direction& v : term.directions) sum += std::min(10.0, layout.manifold.penalty(v));
  }
  return sum;
}

void refine_robustly(Solver& solver, Fit& fit) {
  solver.sweep(fit, Unknowns::kDirections);
  for (int round = 0; round < 4; ++round) {
    apply_weights(judge_cells(solver.hardware, fit, false), false, fit);
    solver.refine(fit, Unknowns::kAll, {4});
  }
}

// The sample's targets, found with these errors held.
void locate(Solver& solver, const Vector& errors, Reach reach, Fit& fit) {
  Search search(solver);
  Fit one;
  for (Term& term : fit.terms) {
    one.restart(*term.cell, {}, errors, 1);
    search.complete(one, term.targets(), reach);
    term.directions = one.term().directions;
  }
  fit.errors = errors;
  solver.sweep(fit, Unknowns::kDirections);
}

// The shifts that carry the fit's sines to the known ones.
std::vector<Peak> shifts_to_known(Solver& solver, const Fit& fit,
                                  const std::vector<const Member*>& sample) {
  const Layout& layout = solver.hardware.layout;
  Vector explained = Vector::Zero(layout.offsets.grid.size());
  if (layout.manifold.curved) return {{Direction::Zero(), 0}};
  CVector sites;
  solver.projection.response.set_errors(fit.errors);
  for (const Member* member : sample) {
    if (member->known.size() == 0) continue;
    const CMatrix y = member->cell.y / std::sqrt(member->cell.energy);
    solver.projection.project(member->cell, member->known);
    for (Index k = 0; k < count(member->known); ++k) {
      for (Index j = 0; j < y.cols(); ++j) {
        layout.collapse(solver.projection.basis.col(k).data(), y.col(j).data(), sites);
        layout.offsets.add_power(sites, explained);
      }
    }
  }
  std::vector<Peak> peaks;
  if (explained.sum() > 0) layout.offsets.grid.find_peaks(explained, 3, peaks);
  for (Peak& peak : peaks) peak.at = -peak.at;
  return peaks;
}

// The sample fitted jointly with no angle known. Each of a few donor cells, fitted alone, proposes
// gains; the proposals that suit the whole sample best are refined.
Fit fit_sample(Solver& solver, const std::vector<const Member*>& sample, const Indices& counts,
               Reach reach) {
  const Hardware& hardware = solver.hardware;
  Fit fit;
  for (Index c = 0; c < count(sample); ++c) {
    fit.terms.emplace_back().cell = &sample[c]->cell;
    fit.terms.back().directions.assign(counts[c], hardware.layout.manifold.home);
  }
  Indices donors(sample.size());
  std::iota(donors.begin(), donors.end(), 0);
  std::stable_sort(donors.begin(), donors.end(),
                   [&](Index a, Index b) { return counts[a] < counts[b]; });
  Explorer explorer(solver, {20});
  Solution alone;
  std::vector<Vector> proposals{hardware.no_errors()};
  for (Index i = 0; i < std::min(kDonors, count(donors)); ++i) {
    explorer.solve(sample[donors[i]]->cell, counts[donors[i]], nullptr, Effort::kLight, alone);
    proposals.push_back(alone.fit.errors);
  }

  std::vector<std::pair<double, Fit>> located;
  for (const Vector& errors : proposals) {
    locate(solver, errors, reach, fit);
    located.emplace_back(robust_score(hardware.layout, fit), fit);
  }
  std::stable_sort(located.begin() + 1, located.end(),  // the nominal gains always go on
                   [](const auto& a, const auto& b) { return a.first < b.first; });
  double least = kInfinity;
  for (Index i = 0; i < std::min(count(located), kFinalists + 1); ++i) {
    Fit& finalist = located[i].second;
    refine_robustly(solver, finalist);
    Fit again = finalist;
    locate(solver, finalist.errors, reach, again);
    refine_robustly(solver, again);
    for (const Fit* contender : {&finalist, &again}) {
      const double value = robust_score(hardware.layout, *contender);
      if (value < least - 0.01) least = value, fit = *contender;
    }
  }
  return fit;
}

// Where counts are not given, free gains and extra targets can stand in for each other. So the
// sample is fitted with the fewest targets that its ranks allow, with one more, and with the counts
// of its cells alone; and targets must pay for themselves.
Fit fit_uncounted_sample(Solver& solver, const std::vector<const Member*>& sample, Reach reach) {
  Explorer explorer(solver, {20});
  Solution alone;
  std::vector<Indices> choices(3);
  for (const Member* member : sample) {
    const bool given = member->targets >= 0;
    if (!given) solve_counting(explorer, solver.hardware, member->cell, Effort::kLight, alone);
    const Index fewest = std::max<Index>(1, member->cell.rank);
    choices[0].push_back(given ? member->targets : fewest);
    choices[1].push_back(given ? member->targets
                               : std::min(fewest + 1, most_targets(solver.hardware.layout)));
    choices[2].push_back(given ? member->targets : std::max(fewest, alone.fit.term().targets()));
  }
  Fit best;
  double least = kInfinity;
  for (auto counts = choices.begin(); counts != choices.end(); ++counts) {
    if (std::find(choices.begin(), counts, *counts) != counts) continue;
    Fit fit = fit_sample(solver, sample, *counts, reach);
    double value = robust_score(solver.hardware.layout, fit);
    for (const Term& term : fit.terms) {
      value += 0.7 * detection_threshold(solver.hardware, *term.cell) *
               static_cast<double>(term.targets());
    }
    if (value < least || best.terms.empty()) least = value, best = std::move(fit);
  }
  return best;
}

}  // namespace

JointStart start_jointly(const Hardware& hardware, const std::vector<Member>& members,
                         bool settles_ramp, Heartbeat& heartbeat) {
  JointStart start{hardware.no_errors()};
  if (hardware.fitted() == 0) return start;
  const Layout& layout = hardware.layout;
  const Hardware loose = settles_ramp ? hardware : with_some_ramp(hardware);
  Solver loose_solver(loose), solver(hardware);
  loose_solver.heartbeat = solver.heartbeat = &heartbeat;
  const std::vector<const Member*> sample = sample_of(members);
  if (sample.empty()) return start;
  const bool any_known = sample.front()->known.size() > 0;
  const Fit floating =
      fit_uncounted_sample(loose_solver, sample, any_known ? Reach::kOffsets : Reach::kVisible);

  double energy = 1;
  for (const Term& term : floating.terms) energy += term.weight * term.cell->energy;
  Directions shifts;
  for (const Peak& peak : shifts_to_known(solver, floating, sample)) shifts.push_back(peak.at);
  if (!any_known) {
    shifts.push_back(Direction::Zero());
    const std::vector<RampShift> ramps =
        ramp_shifts(hardware, floating.errors, energy, floating.term().directions[0]);
    for (const RampShift& ramp : ramps) {
      if (ramp.cost > ramps.front().cost + 15 || count(shifts) > 8) break;
      if (layout.manifold.beams(ramp.shift) > 0.5) shifts.push_back(ramp.shift);
    }
  }

  std::vector<std::pair<double, Direction>> tried;  // score and shift
  const auto better = [](const auto& a, const auto& b) { return a.first < b.first; };
  for (const Direction& shift : shifts) {
    Fit fit = floating;
    fit.errors = shifted_errors(hardware, floating.errors, shift, energy);
    for (Index c = 0; c < count(sample); ++c) {
      Term& term = fit.terms[c];
      term.pinned = sample[c]->known.size() > 0;
      term.directions =
          term.pinned ? sample[c]->known : shifted(layout.manifold, term.directions, shift);
    }
    refine_robustly(solver, fit);
    const double value = robust_score(layout, fit);
    if (tried.empty() || value < std::min_element(tried.begin(), tried.end(), better)->first)
      start.errors = fit.errors;
    // Where the ramp ended up, which is not always where it started.
    tried.emplace_back(
        value, any_known ? Direction(0, 0, 0)
                         : Direction(fit.term().directions[0] - floating.term().directions[0]));
  }
  std::sort(tried.begin(), tried.end(), better);
  for (const auto& [value, shift] : tried) {
    start.ambiguous |=
        value < tried[0].first + kRivalOdds && layout.manifold.beams(shift - tried[0].second) > 0.5;
  }
  return start;
}

}  // namespace mimocal
