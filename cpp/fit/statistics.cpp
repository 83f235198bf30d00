#include "fit/statistics.h"

#include "subspace/decompositions.h"

namespace mimocal {
namespace {

constexpr double kReleaseCost = 12;  // of letting an antenna off its prior: as if 5 sigma out

double prior_freedom(const Hardware& hardware) {
  return (determinable(hardware, true) - determinable(hardware, false)) / 2;
}

// How many degrees of freedom the claim "the variance is 1" is worth.
double confidence(const Cell& cell) {
  if (!cell.noise_known) return cell.mismatch > 0 ? 3 : 0;
  return std::min(cell.noise_freedom, cell.noise_share < 0.5 && cell.mismatch > 0 ? 30 : 1e9);
}

// The freedom to judge the variance by. With nothing known of it, assume the prior holds nothing.
double variance_freedom(const Hardware& hardware, const Cell& cell, Index targets) {
  const double freedom = cost_freedom(hardware, cell, targets);
  return std::max(0.5, confidence(cell) > 0 ? freedom : freedom - prior_freedom(hardware));
}

double slack(const Hardware& hardware, const Cell& cell) { return hardware.slack * cell.energy; }

double penalties(const Hardware& hardware, const Fit& fit) {
  const Term& term = fit.term();
  double sum = fit.prior_cost + kReleaseCost * static_cast<double>(fit.released.size());
  for (const Direction& v : term.directions) sum += hardware.layout.manifold.penalty(v);
  // Large amplitudes that all but cancel are an unlikely scene.
  return sum + 2 * std::log(std::max(1.0, term.cancellation / 3));
}

}  // namespace

double gamma_quantile(double shape, double z) {  // Wilson and Hilferty
  const double spread = 1 / (9 * shape), root = std::max(0.05, 1 - spread + z * std::sqrt(spread));
  return shape * root * root * root;
}

double determinable(const Hardware& hardware, bool with_prior_too) {
  Index errors = hardware.fitted() - (with_prior_too ? 0 : hardware.with_prior);
  for (const Hardware::Gauge& gauge : hardware.gauges) errors -= !gauge.has_prior || with_prior_too;
  return static_cast<double>(errors);
}

double cell_freedom(const Cell& cell, Index targets) {
  return static_cast<double>(cell.y.rows() - targets) * cell.columns -
         static_cast<double>(targets) * cell.coordinates / 2;
}

double cost_freedom(const Hardware& hardware, const Cell& cell, Index targets) {
  return cell_freedom(cell, targets) - (targets > 0 ? determinable(hardware, false) / 2 : 0);
}

double residual_limit(const Hardware& hardware, const Cell& cell, double freedom, double z) {
  freedom = std::max(0.5, freedom);
  double limit = gamma_quantile(freedom, z);
  if (cell.noise_known && cell.noise_freedom < 1e6) {  // Paulson's F, roughly
    limit *= std::exp(
        z * (std::sqrt(1 / freedom + 1 / cell.noise_freedom) - std::sqrt(1 / freedom)) * 1.5);
  }
  return limit + z * slack(hardware, cell);
}

double prior_limit(const Hardware& hardware, double z) {
  return gamma_quantile(std::max(0.5, prior_freedom(hardware)), z);
}

bool suits_prior(const Hardware& hardware, const Fit& fit) {
  return hardware.with_prior == 0 || fit.prior_cost <= prior_limit(hardware, 3.3);
}

bool explains_data(const Hardware& hardware, const Fit& fit) {
  const Term& term = fit.term();
  const double freedom = cost_freedom(hardware, *term.cell, term.targets());
  return term.residual <= residual_limit(hardware, *term.cell, freedom, 3.3) &&
         suits_prior(hardware, fit);
}

double score(const Hardware& hardware, const Fit& fit) {
  const Term& term = fit.term();
  const double freedom = variance_freedom(hardware, *term.cell, term.targets());
  const double trust = confidence(*term.cell);
  const double residual = term.residual / (1 + slack(hardware, *term.cell) / freedom);
  // The likelihood with the variance integrated out.
  const double misfit = trust > 0 ? (freedom + trust) * std::log1p(residual / trust)
                                  : freedom * std::log1p(residual / freedom);
  return misfit + penalties(hardware, fit);
}

double detection_threshold(const Hardware& hardware, const Cell& cell) {
  // A search of every beam, for a false alarm in about 1,000 cells.
  const double beams = hardware.layout.manifold.beam_count();
  return gamma_quantile(cell.columns + cell.coordinates / 2, std::sqrt(2 * std::log(160 * beams)));
}

double evidence(const Hardware& hardware, const Fit& smaller, const Fit& larger) {
  const Cell& cell = *larger.term().cell;
  const Index targets = larger.term().targets(), before = smaller.term().targets();
  const double residual = larger.term().residual;
  double freedom = variance_freedom(hardware, cell, targets);
  double trust = confidence(cell);
  if (trust > 0 && residual > residual_limit(hardware, cell, freedom, cell.noise_known ? 3.3 : 1)) {
    trust = 0;
    freedom = std::max(0.5, freedom - prior_freedom(hardware) / 2);
  }

  // Of noise, the extra targets would gain about a Gamma(shape) variable, and rarely `needed`.
  const auto extra = static_cast<double>(targets - before);
  double shape = (cell.columns + cell.coordinates / 2) * extra,
         needed = detection_threshold(hardware, cell) * extra;
  const double errors = determinable(hardware, false) / 2 + prior_freedom(hardware) / 8;
  if (before == 0 && errors > 0) {  // the gains fit noise too, like a largest singular value
    const double small = 1.1 * square(std::sqrt(cell.columns + 0.5) + std::sqrt(errors));
    const double large = 2 * errors + 2 * std::sqrt(2 * errors * (cell.columns - 1));
    const double first = std::max(small, large);  // by the size of the array
    shape += first - cell.columns - 0.5;
    needed += std::max(0.0, gamma_quantile(first, 3.1) - detection_threshold(hardware, cell));
    freedom = std::max(
        freedom / 2, std::min(freedom, static_cast<double>(cell.y.rows()) * cell.columns - shape));
  }
  // The variance is estimated too, which makes it an F test; this is Bartlett's form of it.
  const double variance = std::max(1.0, (residual + trust) / (freedom + trust));
  const double gain = (smaller.term().residual - residual - 3 * slack(hardware, cell)) / variance +
                      penalties(hardware, smaller) - penalties(hardware, larger);
  const double scale = freedom + trust + (shape - 1) / 2;
  return (scale * std::log1p(std::max(0.0, gain) / (freedom + trust)) - shape) / (needed - shape);
}

double shown_variance(const Hardware& hardware, const Fit& fit, const Matrix& precision) {
  const Term& term = fit.term();
  const Cell& cell = *term.cell;
  double freedom = cost_freedom(hardware, cell, term.targets());
  if (cell.noise_known && term.residual <= residual_limit(hardware, cell, freedom, 3.3)) return 1;
  if (hardware.with_prior > 0 && fit.step.size() > 0) {  // the data's share of those errors
    Matrix covariance;
    cholesky_inverse(fit.information, covariance);
    freedom -=
        (static_cast<double>(hardware.with_prior) - covariance.cwiseProduct(precision).sum()) / 2;
  }
  return std::max(1.0, term.residual / std::max(0.5, freedom));
}

double student_factor(const Hardware& hardware, const Term& term) {
  const Cell& cell = *term.cell;
  if (cell.mismatch > 0 && cell.noise_share < 0.5 && term.weight > 0.5) return 1;
  const double freedom =
      cell.noise_known ? cell.noise_freedom : variance_freedom(hardware, cell, term.targets());
  return 1 + 0.6 / freedom + 1.5 / square(freedom);
}

}  // namespace mimocal
