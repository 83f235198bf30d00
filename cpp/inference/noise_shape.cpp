#include "inference/noise_shape.h"

#include "inference/priors.h"
#include "inference/special.h"
#include "linalg/columns.h"

namespace mimocal {
namespace {

// The covariance that the first eigenvectors leave, over what white noise would leave.
struct Residual {
  const Samples& x;
  const Subspace& subspace;
  Index signals;
  double snapshots = x.snapshots - static_cast<double>(signals);
  double power = subspace.noise(signals) * snapshots / x.snapshots;
};

// The log odds that `freedom` values of mean square `ratio` scatter by more than 1, at best.
double scatter_odds(double ratio, double freedom) {
  return ratio > 1 ? freedom / 2 * (ratio - 1 - std::log(ratio)) : 0;
}

bool improve_levels(const Residual& residual, NoiseShape& shape, bool loud) {
  const Samples& x = residual.x;
  const Index rows = x.data.rows;
  const double left = x.channels - static_cast<double>(residual.signals);
  // A channel's share of the noise subspace, and its power there over what white noise would give.
  const auto measure = [&, signals = residual.signals](Index i) {
    double power = x.powers[i], share = 1;
    const Complex* const row = residual.subspace.basis.data() + i;
    for (Index j = 0; j < signals; ++j) {
      const double leverage = power_of(row[j * rows]);
      power -= residual.subspace.values[j] * leverage;
      share -= leverage;
    }
    return std::pair(share,
                     x.powers[i] > 0 ? power / (residual.power * std::max(share, 1e-300)) : 1);
  };
  const bool first = shape.levels.size() == 0;
  const double usual = left / x.channels;
  double least = 1, scatter = 0;
  for (Index i = 0; loud && i < rows; ++i) least = std::min(least, measure(i).first);
  if (loud && 2 * least > usual) return false;
  if (first && !loud) {
    for (Index i = 0; i < rows; ++i) scatter += square(measure(i).second - 1);
    const double freedom = x.channels - 1;
    if (scatter_odds(residual.snapshots * scatter / freedom, freedom) < prior::kShapePrice)
      return false;
  }

  // Each channel's own estimate. For a loud one, that is the error of predicting it from the
  // others.
  Vector logs = Vector::Zero(rows);
  for (Index i = 0; i < rows; ++i) {
    if (x.powers[i] == 0) continue;
    const auto [share, ratio] = measure(i);
    double level = std::max(ratio, prior::kRounding) * (first ? 1 : shape.levels[i]);
    if (loud && 2 * share <= usual) {
      double precision = std::max(0.0, share);
      for (Index j = 0; j < residual.signals; ++j)
        precision +=
            power_of(residual.subspace.basis(i, j)) * residual.power / residual.subspace.values[j];
      level = (first ? 1 : shape.levels[i]) / precision;
    }
    logs[i] = std::log(level);
  }
  const double mean = logs.sum() / x.channels;
  for (Index i = 0; i < rows; ++i) logs[i] -= x.powers[i] > 0 ? mean : 0;

  // Draw them together by a heavy-tailed prior, whose scale they give themselves.
  const double sampling = (1 + 1 / (2 * residual.snapshots)) / residual.snapshots;
  const double scale = std::max(logs.squaredNorm() / (x.channels - 1) - sampling, sampling / 100);
  const double tail = prior::kStudentFreedom;
  double price = prior::kShapePrice + (x.channels - 1) / 2 * std::log1p(scale / sampling);
  Vector levels(rows);
  for (Index i = 0; i < rows; ++i) {
    const double own = (tail * scale + std::max(0.0, square(logs[i]) - sampling)) / (tail + 1);
    const double shrunk = logs[i] * own / (own + sampling);
    price += (tail + 1) / 2 * std::log1p(square(shrunk) / (tail * scale));
    levels[i] = std::exp(shrunk);
  }
  levels = (levels / levels.mean()).cwiseMax(kQuietest);
  double moved = 0;
  for (Index i = 0; !first && i < rows; ++i) moved += square(levels[i] / shape.levels[i] - 1);
  // Another step is not worth taking for a quarter of the levels' own errors.
  if (!first && moved < sampling * std::max(1.0, x.channels * prior::kLargeRest)) return false;
  shape.levels = std::move(levels);
  shape.level_price = price;
  return true;
}

bool improve_pole(const Residual& residual, NoiseShape& shape) {
  const Samples& x = residual.x;
  const Index rows = x.data.rows, cols = x.data.cols;
  if (rows > prior::kMostCorrelated || x.channels < static_cast<double>(rows)) return false;
  const bool first = shape.pole == Complex();
  // Neighbours lie one after another, so a run of pairs is one product.
  const Index run = first && rows >= prior::kProbedPairs ? 1 : rows - 1;
  const Index skip = run + (run == 1 ? rows / prior::kProbedPairs : 0);
  Complex shown = 0, explained = 0, entry;
  double pairs = 0;
  for (Index i = 1; i < rows; i += skip) {
    const Complex* const channel = x.data.data + i * cols;
    if (x.is_covariance) {
      for (Index n = 0; n < run; ++n) shown += channel[n * (cols + 1) + i - 1];
    } else {
      columns::dots<1>(run * cols, channel - cols, channel, &entry);
      shown += entry;
    }
    for (Index j = 0; j < residual.signals; ++j) {  // what each adds, less what it takes from noise
      const Complex* const vector = &residual.subspace.basis(i, j);
      columns::dots<1>(run, vector - 1, vector, &entry);
      explained += (residual.subspace.values[j] - residual.power) * entry;
    }
    pairs += static_cast<double>(run);
  }
  const Complex sum = (shown / (x.is_covariance ? 1 : x.snapshots) - explained) / residual.power;
  pairs *= 1 - static_cast<double>(residual.signals) / x.channels;
  const double odds = power_of(sum) / pairs * residual.snapshots;
  if (first && !(odds > prior::kShapePrice)) return false;
  const double price = prior::kShapePrice +
                       std::log1p(square(prior::kLargestPole) * residual.snapshots * x.channels);
  if (!(odds > (first ? price : 1))) return false;
  shape.pole += sum / pairs * (1 - power_of(shape.pole));
  shape.pole *= std::min(1.0, prior::kLargestPole / std::abs(shape.pole));
  shape.pole_price = price;
  return true;
}

}  // namespace

double NoiseShape::log_determinant(Index channels) const {
  LogProduct product;
  for (const double level : levels) product *= level;
  return product.log() + static_cast<double>(channels - 1) * std::log1p(-power_of(pole));
}

std::shared_ptr<const Whitener> NoiseShape::whitener(Index channels) const {
  if (is_white()) return nullptr;
  return std::make_shared<Whitener>(levels.size() > 0 ? levels : Vector(Vector::Ones(channels)),
                                    pole);
}

NoiseShape NoiseShape::diluted(double noise_share) const {
  NoiseShape result = *this;
  result.pole *= noise_share;
  if (levels.size() == 0) return result;
  for (double& level : result.levels) level = noise_share * level + 1 - noise_share;
  return result;
}

bool NoiseShape::improve(const Samples& x, const Subspace& subspace, Index signals, bool loud) {
  // The levels are identifiable only with this many dimensions left: Ledermann's bound.
  if (loud && signals == 0) return false;
  while (!loud && signals > 0 && square(x.channels - static_cast<double>(signals)) <= x.channels)
    --signals;
  const Residual residual{x, subspace, signals};
  if (residual.snapshots < 1 || residual.power < 10 * prior::kRounding * x.trace / x.channels)
    return false;
  const bool unequal = levels.size() > 0, moved = improve_levels(residual, *this, loud);
  if (loud) return moved;
  return (moved && !unequal) || improve_pole(residual, *this) || moved;
}

}  // namespace mimocal
