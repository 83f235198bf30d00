#include "joint/weights.h"

#include "fit/statistics.h"

namespace mimocal {
namespace {

// Beyond this, the rounding errors of the sum would drown the prior.
constexpr double kLargestTotal = 1e13;

double lower_median(const Vector& values) { return -median(-values); }

// The log variance of each cell in a group, as noise that is alike in all of them plus a part
// that grows with the signal. The mixture is the one that leaves the residuals most alike.
Vector pooled_log_variances(const Vector& shown, const Vector& noise, const Vector& signal) {
  const Vector snr = signal - noise;
  const double middle = median(snr);
  Vector best;
  double least = kInfinity;
  for (const double crossover : {kInfinity, middle + 2, middle, middle - 2, snr.minCoeff() - 5}) {
    const Eigen::ArrayXd excess = snr.array() - crossover;
    Vector model = noise.array() + excess.max(0.0) + (-excess.abs()).exp().log1p();
    model.array() += lower_median(shown - model);
    const double spread = (shown - model).cwiseAbs().cwiseMin(2.0).sum();
    if (spread < 0.95 * least || best.size() == 0) least = spread, best = model;
  }
  return best;
}

}  // namespace

std::vector<Trust> judge_cells(const Hardware& hardware, const Fit& fit, bool below_mismatch) {
  const auto freedom_of = [](const Term& term) {
    return std::max(0.5, cell_freedom(*term.cell, term.targets()));
  };
  double total = 0;
  for (const Term& term : fit.terms) total += term.targets() > 0 ? freedom_of(term) : 0;
  const double left = std::max(0.2, 1 - determinable(hardware, true) / 2 / total);

  std::vector<Trust> trust(fit.terms.size());
  for (const bool noise_known : {true, false}) {
    Indices group;
    for (Index c = 0; c < count(fit.terms); ++c) {
      const Term& term = fit.terms[c];
      if (term.targets() > 0 && term.cell->noise_known == noise_known) group.push_back(c);
    }
    if (group.empty()) continue;
    Vector shown(count(group)), noise(count(group)), signal(count(group));
    for (Index i = 0; i < count(group); ++i) {
      const Term& term = fit.terms[group[i]];
      const Cell& cell = *term.cell;
      shown[i] = std::log(term.residual / gamma_quantile(left * freedom_of(term), 0) + 1e-30);
      noise[i] = noise_known ? std::log(cell.noise_share)
                             : -std::log(cell.unit) - cell.exponent * std::log(2.0);
      signal[i] = std::log(cell.energy + 1e-30);
    }
    const Vector pooled = pooled_log_variances(shown, noise, signal);
    for (Index i = 0; i < count(group); ++i) {
      const Term& term = fit.terms[group[i]];
      const double variance = std::exp(std::min(pooled[i], 100.0)), freedom = freedom_of(term);
      Trust& own = trust[group[i]];
      own.variance = std::max(variance, below_mismatch ? term.cell->noise_share : 1);
      const double usual = residual_limit(hardware, *term.cell, freedom, 2.5) * own.variance;
      own.share = std::min(1.0, usual / (term.residual + 1e-300));
      // A mismatch varies from cell to cell far more than noise does, and so may unmeasured noise.
      const double room = !noise_known ? 2.5 : term.cell->mismatch > 0 || variance > 2 ? 1.6 : 1.1;
      own.outlier = term.residual > room * residual_limit(hardware, *term.cell, freedom, 4) *
                                        std::max(1.0, variance);
    }
  }
  return trust;
}

double apply_weights(const std::vector<Trust>& trust, bool reject, Fit& fit) {
  Vector weights(count(trust));
  double total = 0;
  for (Index c = 0; c < weights.size(); ++c) {
    const bool rejected = reject && trust[c].outlier && !fit.terms[c].pinned;
    weights[c] = rejected || fit.terms[c].targets() == 0 ? 0 : trust[c].share / trust[c].variance;
    total += weights[c] * fit.terms[c].cell->energy;
  }
  weights /= std::max(1.0, total / kLargestTotal);
  double change = 0;
  for (Index c = 0; c < weights.size(); ++c) {
    double& weight = fit.terms[c].weight;
    change += std::abs(weights[c] - weight) / (std::max(weights[c], weight) + 1e-300);
    weight = weights[c];
  }
  return change / static_cast<double>(weights.size());
}

}  // namespace mimocal
