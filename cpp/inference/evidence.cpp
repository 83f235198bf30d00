#include "inference/evidence.h"

namespace mimocal {
namespace {

constexpr double kOneRealValue = 0.5;  // in complex degrees of freedom

// (14) at the fit's own weight, from the pivots of the prior's and the posterior's precision.
Evidence::Gains gains_of(const Hardware& hardware, const Fit& fit) {
  Evidence::Gains gains;
  if (fit.information.rows() != hardware.fitted() || hardware.fitted() == 0) return gains;
  const Index antennas = hardware.layout.antennas();
  const Matrix& precision = fit.released.empty() ? hardware.precision : fit.loosened;
  LogProduct volume, sizes;
  for (Index p = 0; p < hardware.fitted(); ++p) {
    const Index entry = hardware.free[p];
    double before = square(hardware.prior_pivots[p]);
    if (precision(p, p) == 0) {
      const auto ends_here = [&](const Hardware::Gauge& gauge) {
        return !gauge.has_prior && p == gauge.start + gauge.size - 1;
      };
      if (std::any_of(hardware.gauges.begin(), hardware.gauges.end(), ends_here)) continue;
      before = entry < antennas ? 1 / square(prior::kSizeScale) : 1 / (2 * kPi);
      if (entry < antennas) sizes *= SizePrior(fit.errors[entry], true).density;
    }
    const double ratio = std::min(1.0, before / square(fit.information(p, p)));
    volume *= ratio;
    gains.determined += 1 - ratio;
  }
  const double wide_cost = -sizes.log();
  gains.log = volume.log() / 2 - fit.prior_cost - wide_cost;
  gains.surprise = std::max(0.0, fit.prior_cost + wide_cost - gains.determined / 2);

  for (const Index antenna : fit.released) {  // faulty, or flipped and otherwise within tolerance
    double flipped = -prior::kFlipPrice;
    for (const Part part : {kSize, kPhase}) {
      const Index entry = hardware.entry(part, antenna), p = hardware.slot[entry];
      if (p < 0 || hardware.precision(p, p) == 0) continue;
      const double own = hardware.precision(p, p), error = fit.errors[entry];
      flipped += part == kSize
                     ? std::log(own * square(prior::kSizeScale)) / 2 - own * square(error) / 2
                     : std::log(own * 2 * kPi) / 2 - own * square(kPi - std::abs(error)) / 2;
    }
    gains.log += log_sum(flipped, -prior::kFaultPrice);
  }
  return gains;
}

// The room that one direction has a priori, in its coordinates.
double field_of_view(const Manifold& manifold) {
  const double r = manifold.radius;
  if (manifold.curved) return manifold.dims == 1 ? 2 * kPi * r : 4 * kPi;
  const auto width = [&](Index axis) { return std::min(2 * r, manifold.period[axis]); };
  return manifold.dims == 1 ? width(0) : std::min(kPi * r * r, width(0) * width(1));
}

// (13): a weak target beside a strong one may be that one's mismatch, which is partly smooth. What
// moved a calibration's left-out directions is one such pattern, so others are as strong.
double smooth_price(const Hardware& hardware, const Term& term, double scale) {
  const Cell& cell = *term.cell;
  const Manifold& manifold = hardware.layout.manifold;
  const double excess =
      std::max(0.0, cell.mismatch * (1 / prior::kSmoothModes - 1 / cell.channels));
  const double measured = hardware.direction_covariance.diagonal().maxCoeff() / (2 * scale);
  double price = 0;
  for (Index k = 0; excess + measured > 0 && term.targets() > cell.rank && k < term.targets();
       ++k) {
    double local = 0;
    for (Index l = 0; l < term.targets(); ++l) {
      const double share = term.shares.row(k).sum() / term.shares.row(l).sum();
      if (share < prior::kLargeRest)
        local += measured * term.curvatures.segment(l * manifold.dims, manifold.dims).mean();
      if (!(share < std::min(1.0, prior::kTowering * cell.mismatch))) continue;
      const double beams = manifold.beams(term.directions[k] - term.directions[l]);
      local += excess * term.wald[l] * std::exp(-square(beams / prior::kSmoothBeams) / 2);
    }
    price += std::min(term.wald[k] / scale, prior::kPlaneWaveNoisePrice * (1 + local)) * local /
             (1 + local);
  }
  return price;
}

// One hypothesis on the errors' variance, which is `scale` times (1 + excess * energy) in a column.
struct Variance {
  double log = -kInfinity, scale = 1, excess = 0, freedom = 0;
};

// A term's marginal likelihood under each such hypothesis, (10) to (12).
struct Judge {
  const Hardware& hardware;
  const Term& term;
  const Evidence::Gains& gains;
  double weight;  // that the gains' share was found at; 0 to take it as it is

  const Cell& cell = *term.cell;
  const Index targets = term.targets();
  const double outside = std::max(0.0, cell.channels - static_cast<double>(targets));
  const double freedom =
      std::max(kOneRealValue, cell_freedom(cell, targets) - gains.determined / 2);
  const double slack = hardware.slack / cell.channels;

  double residual(double excess) const {
    if (excess == 0) return term.residual;
    return (term.column_residuals.array() / (1 + excess * cell.energies.array())).sum();
  }
  // The variance that the strong targets see.
  double typical(const Variance& v) const {
    return v.scale * (1 + v.excess * cell.energies.squaredNorm() / cell.energy);
  }

  double log_at(const Variance& v) const {
    double log = -residual(v.excess) / v.scale;
    for (Index j = 0; j < cell.y.cols(); ++j) {
      const double variance = v.scale * (1 + v.excess * cell.energies[j]);
      const auto inside = static_cast<double>(std::max<Index>(1, targets - j));
      const double energy = cell.energies[j] - term.column_residuals[j];
      log += (inside > 2 ? log_gamma(inside) : 0) -
             inside * std::log(std::max(energy, inside * variance)) - outside * std::log(variance);
    }
    const Manifold& manifold = hardware.layout.manifold;
    const double variance = typical(v);
    LogProduct room;  // no direction is known worse than to half a beam
    for (Index c = 0; c < term.curvatures.size(); ++c) {
      room *= std::min(2 * kPi * variance / std::max(term.curvatures[c], 1e-300),
                       square(manifold.beamwidth[c % manifold.dims] / 2));
    }
    const double rescaled =
        weight > 0 && gains.determined > 0 ? gains.determined / 2 * std::log(variance * weight) : 0;
    return log + room.log() / 2 + gains.log + std::min(rescaled, gains.determined / 2 - gains.log);
  }

  // Noise and mismatch are as stated, give or take what is known of each.
  Variance as_stated() const {
    const double held = slack * cell.energies[0], noise = cell.noise_share / (1 + held);
    const double doubt = square(1 - noise) / prior::kMismatchFreedom +
                         (cell.noise_known ? square(noise) / cell.noise_freedom : 0);
    const double belief = 1 / std::max(doubt, prior::kRounding), all = belief + freedom;
    Variance v{0, std::max(cell.noise_known ? 1 - noise : 1, (belief + residual(slack)) / all),
               slack, all};
    v.log = log_at(v) - belief * (std::log(v.scale) + 1 / v.scale - 1) + std::log(belief / all) / 2;
    return v;
  }

  // A log-uniform unknown, at its best value, with this much known of it.
  Variance integrated(Variance v) const {
    v.freedom = freedom;
    v.log = log_at(v) + std::log(2 * kPi / freedom) / 2;
    if (!cell.noise_known) return v.log -= std::log(prior::kLogRange), v;
    // Beside known noise it is a mismatch, which ends where it is as strong as the targets.
    v.log -= std::log(std::clamp(std::log(cell.energy / cell.channels), 1.0, prior::kLogRange));
    return v;
  }
  Variance more_noise() const {
    return integrated({0, std::max(1.0, residual(slack) / freedom), slack});
  }
  Variance more_mismatch() const {
    double excess = term.residual / freedom * cell.columns / cell.energy;
    for (int round = 0; round < 3; ++round) {
      double shown = 0, expected = 0;
      for (Index j = 0; j < cell.y.cols(); ++j) {
        const double share = cell.energies[j] / square(1 + excess * cell.energies[j]);
        shown += share * (term.column_residuals[j] / freedom * cell.columns - 1);
        expected += share * cell.energies[j];
      }
      excess = std::max(slack, shown / expected);
    }
    return integrated({0, 1, excess});
  }
};

Evidence judge(const Hardware& hardware, const Term& term, const Evidence::Gains& gains,
               double weight) {
  const Cell& cell = *term.cell;
  Evidence evidence;
  evidence.log = cell.log_evidence;
  evidence.holds = cell.noise_known;
  if (term.targets() == 0) return evidence;

  const Judge of{hardware, term, gains, weight};
  const bool stated = cell.noise_known || cell.mismatch > 0 || hardware.slack > 0;
  Variance cases[3] = {stated ? of.as_stated() : Variance()};
  const double otherwise = std::log(1 - prior::kModelHolds);
  cases[0].log += std::log(prior::kModelHolds);
  if (!stated || of.residual(of.slack) > of.freedom) {
    const bool two = cell.noise_known && cell.y.cols() > 1;
    (cases[1] = of.more_noise()).log += stated ? otherwise - two * std::log(2.0) : 0;
    if (two) (cases[2] = of.more_mismatch()).log += otherwise - std::log(2.0);
  }
  const Variance& best = *std::max_element(
      cases, cases + 3, [](const Variance& a, const Variance& b) { return a.log < b.log; });

  // The held gains' errors have a covariance of their own, so they are no part of the variance.
  const double held = of.typical({0, 1, of.slack}) - 1;
  double total = 0, variance = 0;
  for (const Variance& v : cases) {
    const double odds = &v == &best ? 1 : v.log > -kInfinity ? std::exp(v.log - best.log) : 0;
    if (&v == cases) evidence.holds = odds;
    total += odds;
    variance += odds * (of.typical(v) - held);
    evidence.freedom += odds > 0 ? odds / v.freedom : 0;
  }
  evidence.holds /= total;
  evidence.freedom = total / evidence.freedom;
  evidence.variance =
      std::max(1.0, cell.noise_known ? variance / total : term.residual / of.freedom);
  evidence.scale = of.typical(best);
  evidence.gains = gains;
  if (weight > 0 && gains.determined > 0)
    evidence.gains.log += std::min(gains.determined / 2 * std::log(evidence.scale * weight),
                                   gains.determined / 2 - gains.log);

  const Manifold& manifold = hardware.layout.manifold;
  const auto targets = static_cast<double>(term.targets());
  const double each = prior::kFalseAlarmLoss, room = field_of_view(manifold);
  LogProduct choices;  // of a further target's amplitudes and place
  for (const double energy : cell.energies)
    choices *= std::max(1.0, energy / (targets * evidence.scale));
  choices *= manifold.beam_count() * 4 / (targets + 1);
  evidence.target_price = each + choices.log();
  LogProduct priors;
  priors *= total / std::max(1.0, term.cancellation);
  for (Index k = 0; k < term.targets(); ++k) priors *= 1 / room;
  evidence.log += best.log + priors.log() + log_gamma(targets + 1) - targets * each -
                  smooth_price(hardware, term, evidence.scale);
  const double beyond = (term.residual - of.freedom) / std::max(cell.energy - term.residual, 1.0);
  if (cell.noise_known && beyond > 1) evidence.log -= of.freedom * std::log(beyond);
  if (cell.noise_known && evidence.holds < prior::kModelHolds) {
    // A mismatch far below real hardware's is no likelier for being small: it would reward targets
    // that only fit the rest of a usual one.
    const double below =
        std::max(0.0, prior::kUsualMismatch - std::log(std::max(beyond, prior::kRounding)));
    evidence.log +=
        std::log(evidence.holds + (1 - evidence.holds) *
                                      std::exp(-std::min(square(below / prior::kMismatchSpread) / 2,
                                                         2 * prior::kFaultPrice)));
  }
  for (const Direction& v : term.directions) evidence.log -= manifold.penalty(v);
  if (std::isnan(evidence.log)) evidence.log = -kInfinity;
  return evidence;
}

}  // namespace

Evidence evidence_of(const Hardware& hardware, const Fit& fit) {
  return judge(hardware, fit.term(), gains_of(hardware, fit), fit.term().weight);
}

Evidence evidence_of(const Hardware& hardware, const Term& term, const Evidence::Gains& gains) {
  return judge(hardware, term, gains, 0);
}

double hoped_evidence(const Hardware& hardware, const Cell& cell, Index targets, Index first,
                      double outside, const Evidence::Gains& gains) {
  const Manifold& manifold = hardware.layout.manifold;
  const Index width = cell.y.cols();
  Term term;
  term.cell = &cell;
  term.directions.assign(targets, manifold.direction_of(manifold.clamped({0, 0})));
  term.column_residuals = outside * cell.energies;
  term.column_residuals.head(first).setConstant(
      cell.noise_known ? 0 : term.column_residuals.tail(width - first).mean());
  // Noise leaves at least half of what is expected of it.
  term.column_residuals =
      term.column_residuals.cwiseMax(cell_freedom(cell, targets) / cell.columns / 2);
  term.residual = term.column_residuals.sum();
  term.curvatures.setZero(targets * manifold.dims);
  term.wald.setZero(targets);
  term.shares.setOnes(targets, 1);
  return judge(hardware, term, gains, 0).log;
}

double gain_of_target(const Evidence& evidence, double energy) {
  const double share = std::min(energy / (evidence.scale * evidence.freedom), 1 - prior::kRounding);
  return -evidence.freedom * std::log1p(-share) - evidence.target_price;
}

bool suits_prior(const Hardware& hardware, const Fit& fit, double z) {
  if (hardware.with_prior == 0) return true;
  const double shape = (determinable(hardware, true) - determinable(hardware, false)) / 2;
  return fit.prior_cost <= gamma_quantile(std::max(kOneRealValue, shape), z);
}

// Student's 97.5% point over the normal one, roughly, and erring wide on very few values.
double student_factor(const Cell& cell, const Evidence& evidence) {
  if (evidence.freedom == 0 || (cell.noise_share < 0.5 && evidence.variance < 2)) return 1;
  return 1 + 0.6 / evidence.freedom + 1.5 / square(evidence.freedom);
}

double determinable(const Hardware& hardware, bool with_prior_too) {
  Index errors = hardware.fitted() - (with_prior_too ? 0 : hardware.with_prior);
  for (const Hardware::Gauge& gauge : hardware.gauges) errors -= !gauge.has_prior || with_prior_too;
  return static_cast<double>(errors);
}

double cell_freedom(const Cell& cell, Index targets) {
  const auto k = static_cast<double>(targets);
  return (cell.channels - k) * cell.columns - k * cell.coordinates / 2;
}

double cost_freedom(const Hardware& hardware, const Cell& cell, Index targets) {
  return cell_freedom(cell, targets) - (targets > 0 ? determinable(hardware, false) / 2 : 0);
}

double residual_limit(const Cell& cell, double freedom, double z) {
  freedom = std::max(kOneRealValue, freedom);
  const double doubt = cell.noise_known ? square(cell.noise_share) / cell.noise_freedom : 0;
  return gamma_quantile(freedom, z) *
         std::exp(z * (std::sqrt(1 / freedom + doubt) - std::sqrt(1 / freedom)) * 1.5);
}

double detection_threshold(const Hardware& hardware, const Cell& cell) {
  const double price = prior::kFalseAlarmLoss + prior::kWeakSignalPrice;
  return gamma_quantile(cell.columns + cell.coordinates / 2,
                        std::sqrt(2 * (price + std::log(hardware.layout.manifold.beam_count()))));
}

}  // namespace mimocal
