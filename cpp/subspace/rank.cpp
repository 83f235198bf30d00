#include "subspace/rank.h"

namespace mimocal {
namespace {

// On this many complex degrees of freedom a measured noise is good to 0.8 dB, and beats a given
// one.
constexpr double kGoodFreedom = 30;
// With few snapshots, signals can fill all dimensions and pass for noise. A measurement that is
// further than this factor from the given noise is then not believed.
constexpr double kBelievable = 4;
// Standard deviations by which a measured noise is off a right one, to one side, in 1 cell of 15.
constexpr double kLikelyAbove = 1.5;
// Signals cannot fill them with twice as many snapshots as channels, or as anyone has targets in a
// cell.
constexpr double kMostSignals = 50;
// Data that was stored in single precision has rounding errors of 1e-14 of its power.
constexpr double kNoiselessShare = 1e3 * kRoundingShare;

double measured_freedom(const Subspace& s, Index signals) {
  const auto taken = static_cast<double>(signals);
  return std::max(0.0, s.channels - taken) * std::max(0.0, s.snapshots - taken);
}

double measured_noise(const Subspace& s, Index signals) {
  const double least = kRoundingShare * s.trace / s.channels,
               freedom = measured_freedom(s, signals);
  if (freedom == 0) return least;
  return std::max(least, (s.trace - s.values.head(signals).sum()) * s.snapshots / freedom);
}

bool needs_given(const Subspace& s) {
  return !std::isnan(s.given_noise) &&
         s.snapshots < std::max(kGoodFreedom, 2 * std::min(s.channels, kMostSignals));
}

double given(const Subspace& s) {
  return std::clamp(s.given_noise, kRoundingShare * s.trace / s.channels, s.trace / kRoundingShare);
}

bool rests_on_given(const Subspace& s, Index signals) {
  if (!needs_given(s)) return false;
  if (measured_freedom(s, signals) < kGoodFreedom) return true;
  const double ratio = measured_noise(s, signals) / given(s);
  return std::max(ratio, 1 / ratio) > kBelievable;
}

}  // namespace

double gamma_quantile(double shape, double z) {  // Wilson and Hilferty
  const double spread = 1 / (9 * shape), root = std::max(0.05, 1 - spread + z * std::sqrt(spread));
  return shape * root * root * root;
}

// The largest eigenvalue of a complex Wishart matrix follows the Tracy-Widom law.
double exact_edge(const Subspace& s, Index i, double spread) {
  const auto taken = static_cast<double>(i);
  if (taken >= std::min(s.channels, s.snapshots)) return kInfinity;
  const double n = std::sqrt(s.channels - taken), l = std::sqrt((s.snapshots - taken) / spread);
  return (square(n + l) + 2 * (n + l) * std::cbrt(1 / n + 1 / l)) * spread / s.snapshots;
}

// The noise is itself an estimate, and low for leaving out the largest of its eigenvalues. The
// margin is fitted to keep false alarms under 1 in 1,000 from 3 degrees of freedom on.
double measured_edge(const Subspace& s, Index i, double spread) {
  if (measured_freedom(s, i + 1) < 3) return kInfinity;
  const double freedom = measured_freedom(s, i + 1) / spread;
  return exact_edge(s, i, spread) *
         (1 + 2.5 / std::sqrt(freedom) + 10 / freedom + 150 / square(freedom));
}

bool is_noiseless(const Subspace& s, Index signals) {
  return measured_noise(s, signals) < kNoiselessShare * s.trace / s.channels;
}

double Subspace::noise_freedom(Index signals) const {
  return rests_on_given(*this, signals) ? kInfinity : measured_freedom(*this, signals);
}

double Subspace::noise(Index signals) const {
  return rests_on_given(*this, signals) ? given(*this) : measured_noise(*this, signals);
}

double Subspace::threshold(Index i) const {
  double level = measured_noise(*this, i + 1) * measured_edge(*this, i);
  if (needs_given(*this)) {
    // The given noise is raised as far as the rest lets it be too low. The last of several
    // eigenvalues has no rest; it is suspect as far as it is like the one before it.
    const double stated = given(*this), edge = exact_edge(*this, i);
    const double freedom = measured_freedom(*this, i + 1),
                 shown = measured_noise(*this, i + 1) / stated;
    double factor = freedom > 0 ? std::clamp(shown * (1 + kLikelyAbove / std::sqrt(freedom)), 1.0,
                                             kGivenNoiseError)
                                : 1;
    if (freedom == 0 && i > 0) factor = std::max(1.0, kGivenNoiseError * values[i] / values[i - 1]);
    level = std::clamp(level, edge * stated / kGivenNoiseError, edge * stated * factor);
  }
  return std::max(level, 10 * kRoundingShare * trace);
}

Index Subspace::rank() const {
  // From the last one up, since signals not yet set aside pass for noise and mask each other.
  Index signals = values.size();
  while (signals > 0 && !(values[signals - 1] > threshold(signals - 1))) --signals;
  return signals;
}

}  // namespace mimocal
