#include "inference/eigenvalues.h"

#include <utility>

#include "inference/priors.h"
#include "inference/special.h"

namespace mimocal {
namespace {

// A cell's squared singular values, split into spikes and an m by n matrix of noise.
class Split {
 public:
  Split(const Subspace& subspace, double given)
      : m(subspace.channels),
        n(std::min(subspace.snapshots, prior::kMostSnapshots)),
        held(std::min(subspace.values.size(), static_cast<Index>(std::min(m, n)))),
        values_(subspace.values),
        scale_(n),
        dither_(prior::kRounding * subspace.trace / m * std::max(m, n)),
        left_(subspace.trace),
        given_(std::clamp(given, prior::kRounding * subspace.trace / m,
                          subspace.trace / prior::kRounding)),
        complete_(subspace.is_complete()) {}

  double m, n;
  Index held, spikes = 0;

  double value(Index k) const { return scale_ * values_[k] + dither_; }
  double total() const { return scale_ * std::max(0.0, left_) + dither_ * std::min(m, n); }
  void set_one_aside() {
    left_ -= values_[spikes++];
    m -= 1;
    n -= 1;
  }

  Floor white();
  Floor loose();

 private:
  double weigh_power(double freedom, Floor& floor) const;
  double free_spikes();
  double inverse_wishart(double a, double& scale) const;

  const Vector& values_;
  double scale_, dither_, left_, given_;
  bool complete_;
  Index summed_ = 0;  // spikes in
  double spike_sum_ = 0, gammas_ = log_gamma(m + 1) + log_gamma(n + 1);
};

// The prior density of the log of the noise power that was measured, (7). Sets the posterior.
double Split::weigh_power(double freedom, Floor& floor) const {
  floor.power = total() / (m * n);
  floor.freedom = freedom;
  const double flat = -std::log(prior::kLogRange), stated = prior::kGivenFreedom;
  if (std::isnan(given_)) return flat;
  const double shown = freedom * floor.power / given_;
  const double right = -freedom * std::log1p(stated / shown) - stated * std::log1p(shown / stated) +
                       log_gamma(freedom + stated) - log_gamma(freedom) - log_gamma(stated);
  const double wrong = flat + std::log(prior::kGivenIsWrong);
  if (right > wrong) {
    floor.freedom += stated;
    floor.power = given_ * (shown + stated) / floor.freedom;
  }
  return log_sum(right, wrong);
}

// The spikes' part of (5), but for their repulsion by the noise.
double Split::free_spikes() {
  for (; summed_ < spikes; ++summed_) {
    const auto later = static_cast<double>(spikes - summed_);
    gammas_ -= std::log((m + later) * (n + later));
    spike_sum_ +=
        gammas_ - (m + n + 2 * later - 1) * std::log(value(summed_)) - std::log(prior::kLogRange);
  }
  return spike_sum_;
}

// (5) and (6). Its likelihood is 0 if the last spike lies within the noise.
Floor Split::white() {
  Floor floor;
  floor.spikes = spikes;
  const double entries = m * n;
  double log = 0;
  if (entries > 0) {
    log = weigh_power(entries, floor);
  } else if (!std::isnan(given_)) {
    floor.power = given_;
    floor.freedom = prior::kGivenFreedom;
  }
  if (spikes > 0 && value(spikes - 1) < floor.power * bulk_edge(m, n)) return floor;
  if (entries > 0) log += log_gamma(entries) - entries * std::log(total());
  LogProduct rows, columns;
  for (Index j = 0; j < spikes && entries > 0; ++j) {
    const double inverse = 1 / spike_strength(value(j) * entries / total(), m, n);
    rows *= 1 + m * inverse;
    columns *= 1 + n * inverse;
    log -= 2 * entries * inverse;
  }
  log += 2 * (n * rows.log() + m * columns.log());
  floor.log = log + free_spikes() + (std::min(m, n) > 1 ? std::log(prior::kWhite) : 0);
  return floor;
}

// (8) for nu = a, with its scale found by Newton's method from where it stands, and integrated out.
double Split::inverse_wishart(double a, double& scale) const {
  const double few = std::min(m, n), many = std::max(m, n);
  double slope = 0, curvature = 0;
  for (int round = 0; round < 30; ++round) {
    slope = a * few;
    curvature = 0;
    for (Index k = spikes; k < held; ++k) {
      const double share = scale / (scale + value(k));
      slope -= (a + many) * share;
      curvature += (a + many) * share * (1 - share);
    }
    if (square(slope) < curvature / 10) break;
    scale *= std::exp(std::clamp(slope / curvature, -2.0, 2.0));
  }
  LogProduct determinant;
  for (Index k = spikes; k < held; ++k) determinant *= 1 + value(k) / scale;
  // The multivariate gamma function's, by the recurrence. Few factors share a logarithm.
  double log = few * (log_gamma(a + many) - log_gamma(a)), ratio = 1, logs = 0;
  LogProduct ratios;
  for (Index i = 1; i < held - spikes; ++i) {
    ratio *= 1 + many / (a - static_cast<double>(i));
    if (ratio > 1e50) logs += std::log(std::exchange(ratio, 1));
    ratios *= ratio;
    log -= logs;
  }
  log -= ratios.log();
  return log - few * many * std::log(scale) - (a + many) * determinant.log() +
         square(slope) / (2 * curvature) + std::log(2 * kPi / curvature) / 2;
}

// The same for a floor of any colour. It is worked out only if the floor is wider than white.
Floor Split::loose() {
  Floor floor;
  const double few = std::min(m, n), many = std::max(m, n);
  if (!complete_ || few < 2) return floor;
  double sum = 0, squares = 0;
  for (Index k = spikes; k < held; ++k) sum += value(k), squares += square(value(k));
  const double variance = few * squares / square(sum) - 1;
  if (!(variance > widest_white(m, n, 1))) return floor;
  const double excess =
      variance * (few * many + 1) / (square(few) - 1);  // over that of white noise

  // Climb the grid of a, from where the variance puts it.
  const double log_step = std::log(prior::kLoosenessStep);
  const auto level_of = [&](double ratio) { return std::log(ratio / prior::kLoosest) / log_step; };
  const double levels = std::ceil(level_of(many / few)) + 2;
  const double first =
      std::clamp(std::round(level_of(excess / (excess - 1) / variance)), 0.0, levels - 1);
  double best = -kInfinity;
  for (const double way : {-1, 1}) {
    for (double level = first + (way > 0); level >= 0 && level < levels; level += way) {
      const double spare = few * prior::kLoosest * std::exp(level * log_step);
      double scale = spare * sum / (few * many);
      const double log = inverse_wishart(few + spare, scale) + std::log(level + 1);
      floor.log = log_sum(floor.log, log);
      if (log < best) break;
      best = log;
      floor.spread = 1 + many / spare;
    }
  }

  // Close eigenvalues are no likelier to be a spike and the noise than their usual gap makes them.
  const double gap = std::min(0.3, std::sqrt(variance) / std::cbrt(square(few)));
  LogProduct repulsion;
  for (Index j = 0; j < spikes; ++j) {
    for (Index k = spikes; k < held; ++k) repulsion *= std::max(gap, 1 - value(k) / value(j));
  }
  floor.spikes = spikes;
  floor.log += weigh_power(m * n / floor.spread, floor) + free_spikes() - 2 * repulsion.log() +
               std::log((1 - prior::kWhite) * 2 / (levels * (levels + 1)));
  return floor;
}

}  // namespace

void weigh_ranks(const Subspace& subspace, double given, bool correlated, Index least,
                 std::vector<Floor>& floors) {
  Split split(subspace, given);
  const Index most = std::max<Index>(
      1, std::min({split.held, static_cast<Index>(split.m) - 1, Index{prior::kMostSpikes}}));
  const auto unearned = [resolved = square(std::min(1.0, split.n / split.m)),
                         m = split.m](double worth) { return std::max(0.0, m - worth) * resolved; };
  floors.clear();
  double white_before = -kInfinity, loose_before = -kInfinity;
  for (Index rank = 0, hidden = 0; rank <= most; ++rank) {
    if (rank > 0) split.set_one_aside();
    Floor white = split.white(), loose = split.loose();
    const bool stands_out = white.log > white_before;
    // (9): a signal may hide in the noise's eigenvalues. If the noise has a colour, its own
    // eigenvectors may look like plane waves, given the snapshots to resolve them, and so their
    // directions earn little.
    const double before = log_sum(white_before, loose_before);
    const bool coloured = correlated || loose_before > white_before;
    white_before = white.log = std::max(white.log, white_before - prior::kWeakSignalPrice);
    if (loose.freedom > 0) loose.log = std::max(loose.log, loose_before - prior::kWeakSignalPrice);
    loose_before = loose.log;
    if (std::max(white.log, loose.log) < before + prior::kWeakSignalPrice) {
      // What a correlation between neighbours leaves of a colour is likely to be another such,
      // with a plane wave for every eigenvector.
      loose.log -= unearned(correlated ? prior::kWeakSignalPrice : prior::kPlaneWaveNoisePrice);
      if (correlated) loose_before = loose.log;
      if (coloured) white.log -= unearned(prior::kPlaneWaveNoisePrice);
    }
    floors.push_back(loose.log > white.log ? loose : white);
    floors.back().log = log_sum(white.log, loose.log);
    hidden = stands_out || loose.freedom > 0 ? 0 : hidden + 1;
    if (hidden > 0 && rank >= (least < 0 ? rank - hidden + prior::kHiddenSignals : least) &&
        subspace.snapshots > prior::kFewSnapshots)
      break;
  }
  // (9): further spikes may be interference. With no target beside it, that is twice as odd.
  for (Index rank = count(floors) - 2; rank >= 0; --rank) {
    const double log = floors[rank + 1].log - prior::kInterferencePrice * (rank > 0 ? 1 : 2);
    if (log > floors[rank].log && floors[rank + 1].freedom > 0)
      (floors[rank] = floors[rank + 1]).log = log;
  }
}

}  // namespace mimocal
