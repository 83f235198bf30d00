// The starts of a search, and the order in which they are tried.
#include <optional>
#include <random>

#include "fit/multistart.h"
#include "model/gauge.h"

namespace mimocal {
namespace {

// Each is tried with its mirror image. After the other starts they find a better fit or a rival in
// about 1 search of 100, so only a few are tried unless the best fit is plainly wrong.
constexpr int kRandomStarts = 24, kFewRandomStarts = 6;
// Other ramps are tried while their rough cost is this near the best, well past the odds of a
// rival, and while they leave every target within `kRim` of the visible sines.
constexpr double kAliasMargin = 15, kRim = 0.05;
constexpr int kAliasesTried = 4;
constexpr Index kPeaksTried = 4, kPairsTried = 5;
// What a peak, or a pair, may lose of its energy by lying between grid points; by the grid's axes.
constexpr double kPeakLoss[] = {0, 0.02, 0.05}, kPairLoss[] = {0, 0.08, 0.3};
// Where the other targets stay put, a place that explains less than this of the best cannot win.
constexpr double kPromising = 0.3;
// So much of a target's response lies in the signals' subspace, in spite of the grid and a
// mismatch.
constexpr double kInSubspace = 0.85;

}  // namespace

void MultiStart::try_all() {
  // Under free gains, a light search tries a last resort only while its best fit is plainly wrong.
  // A row of one start is done with once it has run, and any other once it has run to its end.
  enum : unsigned { kFreeGains = 1, kDoubt = 2, kLastResort = 4, kSingle = 8, kFromBest = 16 };
  struct Row {
    void (MultiStart::*run)();
    unsigned traits;
    Effort least;
  };
  static constexpr Row kStarts[] = {
      {&MultiStart::try_seed, 0, Effort::kOneStart},
      {&MultiStart::try_first_separation, kSingle | kFreeGains, Effort::kOneStart},
      {&MultiStart::try_subspace_peaks, kSingle, Effort::kOneStart},
      {&MultiStart::try_nominal_gains, kSingle, Effort::kOneStart},
      {&MultiStart::try_other_separations, kDoubt, Effort::kLight},
      {&MultiStart::try_one_by_one, kSingle | kFreeGains | kDoubt, Effort::kLight},
      {&MultiStart::try_differences, kFreeGains | kDoubt, Effort::kLight},
      {&MultiStart::try_pairs, kDoubt | kLastResort, Effort::kLight},
      {&MultiStart::try_moving_each, kFromBest | kLastResort, Effort::kLight},
      // With held gains they found nothing that the pairs and the moves had not, in 1,000 searches.
      {&MultiStart::try_at_random, kFreeGains | kDoubt, Effort::kBrisk},
  };
  const bool free = hardware_.fitted() > 0;
  if (!free && targets_ == 1) {  // the scan is the likelihood itself
    if (std::exchange(progress().rows, 1U) == 0) try_nominal_gains();
    return;
  }
  for (const Row& row : kStarts) {
    if (finished()) break;
    const unsigned own = 1U << (&row - kStarts);
    if (progress().rows & own || effort_ < row.least || (!free && row.traits & kFreeGains) ||
        (row.traits & kDoubt && is_settled()) ||
        (row.traits & kLastResort && free && effort_ == Effort::kLight && !is_wrong())) {
      continue;
    }
    (this->*row.run)();
    if (row.traits & kSingle || !(row.traits & kFromBest || finished())) progress().rows |= own;
  }
  // These change the best fit's prior, or its gauge, and so come after any search.
  if (!free || effort_ == Effort::kOneStart) return;
  try_releasing();
  try_aliases();
}

void MultiStart::try_seed() {
  if (!seed_ || (seed_->term().targets() < targets_ && targets_ == 1)) return;
  const Term& term = seed_->term();
  if (term.targets() < targets_) {
    const std::vector<Peak> peaks = search_.additions(*cell_, term.directions, seed_->errors, 2);
    for (Index i = progress().one_start > 0; i < count(peaks) && !finished(); ++i)
      attempt(appended(term.directions, peaks[i].at), seed_->errors);
  } else if (term.cell == cell_) {
    candidate_ = *seed_;
    if (cell_->noise_known && term.weight != 1)
      candidate_.term().weight = 1, candidate_.forget_path();
    consider();
  } else {
    attempt(term.directions, seed_->errors);
  }
}

void MultiStart::try_first_separation() { try_separation(0, 1); }

void MultiStart::try_other_separations() {
  if (!explained()) try_separation(hardware_.fitted() > 0, 4);
}

void MultiStart::attempt(const Directions& directions, const Vector& errors) {
  restart(directions, errors);
  consider();
}

// The start with the ramp that suits the hardware best and leaves the targets visible.
Start MultiStart::settled(const Start& start) {
  const Manifold& manifold = hardware_.layout.manifold;
  Direction shift(0, 0, 0);
  double least = kInfinity;
  const std::vector<RampShift> shifts =
      ramp_shifts(hardware_, start.errors, cell_->energy, start.directions[0]);
  sole_ramp_ = shifts.size() == 1 || shifts[1].cost > shifts[0].cost + 2 * kAliasMargin;
  for (const RampShift& ramp : shifts) {
    double cost = ramp.cost + 1e-3 * ramp.shift.norm();  // the smaller shift wins a tie
    for (const Direction& v : start.directions) cost += manifold.penalty(v + ramp.shift);
    if (cost < least) least = cost, shift = ramp.shift;
  }
  return {shifted_errors(hardware_, start.errors, shift, cell_->energy),
          shifted(manifold, start.directions, shift)};
}

void MultiStart::attempt(const Start& start) {
  const Start placed = settled(start);
  attempt(placed.directions, placed.errors);
}

void MultiStart::try_separation(Index first_pair, Index pairs) {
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
      if (signals == candidate_.term().targets())
        solver_.refine(candidate_, Unknowns::kAll, {kRoughIterations});
      search_.complete(candidate_, targets_);
      candidate_.forget_path();
    }
    consider();
  }
}

// With held gains and a signal for each target, one scan shows them all if they are well apart.
void MultiStart::try_subspace_peaks() {
  if (hardware_.fitted() > 0 || cell_->rank != targets_) return;
  const std::vector<Peak>& peaks = search_.subspace_peaks(*cell_, no_errors_, kInSubspace);
  if (count(peaks) != targets_ || peaks.back().height < kInSubspace) return;
  restart({}, no_errors_);
  for (const Peak& peak : peaks) candidate_.term().directions.push_back(peak.at);
  consider();
}

// One target after another, each where it gains most. For a single one, only peaks near the top
// can matter.
void MultiStart::try_nominal_gains() {
  if (targets_ > 1) {
    restart({}, no_errors_);
    search_.complete(candidate_, targets_);
    candidate_.forget_path();
    consider();
    return;
  }
  const Index most = hardware_.fitted() > 0 ? 1 : kPeaksTried;
  const std::vector<Peak>& peaks = search_.additions(*cell_, {}, no_errors_, most);
  const double left = std::max(0.0, cell_->energy - peaks[0].height);
  const double margin = kPeakLoss[hardware_.layout.manifold.dims] * peaks[0].height +
                        8 * std::max(1.0, left / cell_freedom(*cell_, 1));
  for (const Peak& peak : peaks) {
    if (peak.height < peaks[0].height - margin) break;
    attempt({peak.at}, no_errors_);
  }
}

void MultiStart::try_pairs() {
  if (targets_ == 1) return;
  const bool exact = hardware_.fitted() == 0 && targets_ == 2;
  const double loss = kPairLoss[hardware_.layout.manifold.dims] * cell_->energy + kAliasMargin;
  const double rivalry = effort_ == Effort::kLight ? 1 : 2;
  for (const PairSearch::Found& pair : pairs_.find(*cell_, kPairsTried)) {
    if (finished() || (exact && pair.left > rivalry * best_->fit.term().residual + loss)) return;
    restart({pair.first, pair.second}, no_errors_);
    if (targets_ > 2) search_.complete(candidate_, targets_);
    candidate_.forget_path();
    if (!met(candidate_.term().directions)) consider();
  }
}

// The gains first take all they can, and give it back as targets are added.
void MultiStart::try_one_by_one() {
  if (targets_ == 1) return;
  const Start start = settled(start_from_lead(hardware_, *cell_, hardware_.layout.manifold.home));
  restart(start.directions, start.errors);
  while (candidate_.term().targets() < targets_) {
    solver_.refine(candidate_, Unknowns::kAll, {kRoughIterations});
    Directions& directions = candidate_.term().directions;
    directions =
        appended(directions, search_.additions(*cell_, directions, candidate_.errors, 1)[0].at);
  }
  candidate_.forget_path();
  consider();
}

void MultiStart::try_differences() {
  for (const Start& start : starts_from_differences(hardware_, *cell_, targets_)) {
    if (finished()) return;
    restart(start.directions, start.errors);
    search_.complete(candidate_, targets_, Reach::kOffsets);
    attempt(Start{start.errors, candidate_.term().directions});
  }
}

// Takes each target out of the best fit and tries it at the other places that would suit.
void MultiStart::try_moving_each() {
  const Manifold& manifold = hardware_.layout.manifold;
  const bool steady = hardware_.fitted() == 0 || (is_roomy() && explained()) || is_settled();
  for (Index k = 0, quiet = 0; quiet < targets_ && !finished(); k = (k + 1) % targets_) {
    const double before = best_->evidence.log;
    const Direction own = best_->fit.term().directions[k];
    const Directions rest = without(best_->fit.term().directions, k);
    const Vector errors = best_->fit.errors;
    const std::vector<Peak> peaks = search_.additions(
        *cell_, rest, errors, (cell_->mismatch > prior::kLargeRest ? 4 : 1) * kPeaksTried);
    for (const Peak& peak : peaks) {
      if (finished() || (steady && peak.height < kPromising * peaks[0].height)) break;
      if (manifold.beams(peak.at - own) < 0.25) continue;
      Directions directions = rest;
      directions.insert(directions.begin() + k, peak.at);
      if (!(steady && met(directions))) attempt(directions, errors);
    }
    quiet = best_->evidence.log > before + 0.5 ? 0 : quiet + 1;
  }
}

void MultiStart::try_at_random() {
  if (targets_ == 1 || (is_roomy() && explained())) return;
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
  const double before = best_->evidence.log;
  for (int i = 0; i < kRandomStarts && !finished(); ++i) {
    if (i >= kFewRandomStarts && !is_wrong() && !is_crowded()) break;
    std::generate(directions.begin(), directions.end(), draw);
    for (int side = 0; side < 2; ++side) {
      if (i % 2 == 1) {
        attempt(directions, no_errors_);
      } else {
        attempt(Start{start_from_lead(hardware_, *cell_, directions[0]).errors, directions});
      }
      for (Direction& v : directions) v = -v;  // so that conjugate data meets the mirrored starts
    }
  }
  if (best_->evidence.log > before + 0.5) try_moving_each();
}

void MultiStart::try_releasing() {
  std::optional<Solution> sound;
  while (hardware_.with_prior > 0) {
    candidate_ = best_->fit;
    if (!solver_.release_worst(candidate_, prior::kSigmas)) break;
    if (!sound) sound = *best_;
    const bool better = consider();
    best_->others = sound->others;  // the same optimum, under another prior
    if (!better) break;
  }
  // A poor fit strains every gain, until the data has no more weight than its residual allows.
  if (!sound || best_->fit.released.size() == sound->fit.released.size() || !is_wrong()) return;
  for (Solution* each : {best_, &*sound})
    reweigh(each->fit, each->evidence, kRoughWeight, kRoughIterations);
  if (sound->evidence.log > best_->evidence.log) std::swap(*best_, *sound);
}

void MultiStart::try_aliases() {
  // The first start has looked at the ramps already, and if it was right nothing has changed.
  if (sole_ramp_ && best_->certain && best_->others.empty() && best_->fit.term().weight == 1)
    return;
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
