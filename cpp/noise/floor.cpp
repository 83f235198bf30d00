#include "noise/floor.h"

namespace mimocal {
namespace {

constexpr double kUnevenSigmas = 3.3;
// Few eigenvalues can lie close by chance, so allow for the spread that they hide once in 100.
constexpr double kHiddenSigmas = -2.3;
// The last one or two eigenvalues of a random covariance are often far below the others.
constexpr double kSureOverLastTwo = 100;
// Powers that differ by so many decibels have a longer tail than a Wishart matrix of the same
// spread. The largest of m normal variables exceeds sqrt(2 log m) by this once in about 100.
constexpr double kTailSigmas = 0.7;

}  // namespace

double Floor::freedom(Index signals) const {
  return square(spectrum.channels - static_cast<double>(signals)) - 1 - spent;
}

// John's statistic, over its mean in white noise.
double Floor::spread(Index signals) const {
  if (freedom(signals) < 1 || is_noiseless(spectrum, signals)) return 1;
  const auto taken = static_cast<double>(signals);
  const auto rest = spectrum.values.tail(spectrum.values.size() - signals);
  const double left = spectrum.channels - taken;
  const double variance = left * rest.squaredNorm() / square(rest.sum()) - 1;
  return variance * (left * (spectrum.snapshots - taken) + 1) / freedom(signals);
}

bool Floor::is_even(Index signals) const {
  const double shape = std::max(0.5, freedom(signals) / 2);
  return spread(signals) * shape < gamma_quantile(shape, kUnevenSigmas);
}

bool Floor::is_white(Index signals) const {
  return is_even(signals) && (signals == spectrum.values.size() ||
                              !(spectrum.values[signals] > spectrum.threshold(signals)));
}

bool Floor::stands_out(Index i) const {
  const double height = spectrum.values[i] / spectrum.noise(i + 1);
  const double left = spectrum.channels - static_cast<double>(i + 1), shape = freedom(i + 1) / 2;
  if (!(spectrum.values[i] > spectrum.threshold(i))) return false;
  if (height > (left > 2 ? kSureSignal : kSureOverLastTwo)) return true;
  if (shape < 1) return false;
  const double most = std::max(1.0, spread(i + 1) * shape / gamma_quantile(shape, kHiddenSigmas));
  const double sigma = std::sqrt(std::log1p((most - 1) * left / spectrum.snapshots));
  const double tail = std::exp((std::sqrt(2 * std::log(left)) + kTailSigmas - sigma / 2) * sigma);
  return height > std::max(tail, measured_edge(spectrum, i, most));
}

Index Floor::rank(Index most) const {
  Index signals = std::min(most, spectrum.values.size());
  while (signals > 0 && !stands_out(signals - 1)) --signals;
  return signals;
}

}  // namespace mimocal
