// Telling signal eigenvalues from noise.
#include "subspace/subspace.h"

namespace mimocal {

double Subspace::noise_freedom(Index signals) const {
  if (!std::isnan(given_noise)) return kInfinity;
  return std::max(0.0, channels - static_cast<double>(signals)) *
         std::max(0.0, snapshots - static_cast<double>(signals));
}

double Subspace::noise(Index signals) const {
  const double least = kRoundingShare * trace / channels;
  if (!std::isnan(given_noise)) return std::clamp(given_noise, least, 1e6 * trace);
  const double freedom = noise_freedom(signals);
  if (freedom == 0) return least;
  return std::max(least, (trace - values.head(signals).sum()) * snapshots / freedom);
}

double Subspace::threshold(Index i) const {
  const double freedom = noise_freedom(i + 1);
  if (freedom < 3 || static_cast<double>(i) >= channels) return kInfinity;
  // The largest eigenvalue of a complex Wishart matrix follows the Tracy-Widom law.
  const double n = std::sqrt(channels - static_cast<double>(i));
  const double l = std::sqrt(snapshots - static_cast<double>(i));
  const double edge = square(n + l) + 2.0 * (n + l) * std::cbrt(1 / n + 1 / l);
  // The noise is itself estimated, and low for leaving out the largest of its eigenvalues.
  const double margin = 1 + 2.5 / std::sqrt(freedom) + 10 / freedom + 150 / square(freedom);
  return std::max(noise(i + 1) * edge / snapshots * margin, 10 * kRoundingShare * trace);
}

Index Subspace::rank() const {
  // From the last one up, since signals not yet set aside pass for noise and mask each other.
  Index signals = values.size();
  while (signals > 0 && !(values[signals - 1] > threshold(signals - 1))) --signals;
  return signals;
}

}  // namespace mimocal
