#include "fit/report.h"

#include <numeric>

#include "fit/statistics.h"
#include "subspace/decompositions.h"

namespace mimocal {
namespace {

constexpr double kDeadLevel = 0.1;   // in power, of a typical antenna's
constexpr double kVagueSine = 0.25;  // a standard deviation that says nothing

// The first living antenna of the gauge's side.
Index reference_of(const Hardware& hardware, const Hardware::Gauge& gauge, const Vector& errors) {
  const auto sizes =
      errors.segment(hardware.free[gauge.start] % hardware.layout.antennas(), gauge.size);
  const double living = median(sizes) + std::log(kDeadLevel) / 2;
  Index reference = 0;
  while (sizes[reference] < living) ++reference;
  return reference;
}

}  // namespace

void make_relative(const Hardware& hardware, const Vector& final_errors,
                   Eigen::Ref<Vector> errors) {
  for (const Hardware::Gauge& gauge : hardware.gauges) {
    auto side = errors.segment(hardware.free[gauge.start], gauge.size);
    side.array() -= double{side[reference_of(hardware, gauge, final_errors)]};
  }
}

void report_gains(const Hardware& hardware, const Fit& fit, GainReport& report) {
  report.errors = fit.errors;
  report.dead.clear();
  report.outside = fit.released;
  report.doubts = fit.converged ? 0U : kNotConverged;
  report.power_factor = 1;
  if (hardware.fitted() == 0) return;

  if (!fit.released.empty() ||
      (hardware.with_prior > 0 && fit.prior_cost > prior_limit(hardware, 4))) {
    report.doubts |= kOutsideTolerance;
  }
  Matrix& covariance = report.covariance;
  cholesky_inverse(fit.information, covariance);
  make_relative(hardware, fit.errors, report.errors);
  for (const Hardware::Gauge& gauge : hardware.gauges) {
    const Index entry = hardware.free[gauge.start],
                reference = reference_of(hardware, gauge, fit.errors);
    if (entry < hardware.layout.antennas()) {
      report.power_factor *=
          std::exp((hardware.layout.shared ? 4 : 2) * fit.errors[entry + reference]);
    }
    const Vector column = covariance.col(gauge.start + reference);
    covariance.middleCols(gauge.start, gauge.size).colwise() -= column;
    const Eigen::RowVectorXd row = covariance.row(gauge.start + reference);
    covariance.middleRows(gauge.start, gauge.size).rowwise() -= row;
  }
}

void find_dead_antennas(Solver& solver, const Fit& fit, GainReport& report) {
  const Hardware& hardware = solver.hardware;
  const Layout& layout = hardware.layout;
  const auto by_antenna = [&](const CVector& channels) {
    CVector sums(layout.antennas());
    layout.gather(channels.data(), sums.data());
    return Vector(sums.real());
  };
  Vector energy = Vector::Zero(layout.channels());
  for (const Term& term : fit.terms) {
    if (term.targets() > 0) energy += term.weight * term.cell->y.rowwise().squaredNorm();
  }
  const Vector heard = by_antenna(energy.cast<Complex>());
  const Vector level = heard.cwiseQuotient(by_antenna(hardware.base.cwiseAbs2().cast<Complex>()));

  Vector expected;  // an antenna may also sit in a null between coherent targets
  for (const Side& side : layout.sides) {
    const double typical = median(level.segment(side.start, side.size));
    for (Index a = side.start; a < side.start + side.size; ++a) {
      if (hardware.is_free(kSize, a) || !(level[a] < kDeadLevel * typical)) continue;
      if (expected.size() == 0) {
        energy.setZero();
        solver.projection.response.set_errors(fit.errors);
        for (const Term& term : fit.terms) {
          solver.projection.project(term.cell->y, term.sines);
          energy +=
              term.weight * (term.cell->y - solver.projection.residual).rowwise().squaredNorm();
        }
        expected = by_antenna(energy.cast<Complex>());
      }
      const bool others_rose =
          2 * median(fit.errors.segment(side.start, side.size)) > -std::log(kDeadLevel);
      const bool no_fit = expected.sum() < heard.sum() / 2;
      if (others_rose || no_fit || expected[a] > 4 * heard[a] + 10) report.dead.push_back(a);
    }
  }
  if (!report.dead.empty()) report.doubts |= kDeadAntenna;
}

void report_targets(const Hardware& hardware, const Term& term, const GainReport& gains,
                    double widen, TargetReport& report) {
  const Layout& layout = hardware.layout;
  const Cell& cell = *term.cell;
  const Index targets = term.targets();
  report.doubts = 0;
  report.suspect = kNaN;
  report.rival.resize(0);
  report.order.resize(targets);
  std::iota(report.order.begin(), report.order.end(), 0);
  const auto sine_of = [&](Index k) {
    return term.pinned ? term.sines[k] : layout.wrap(term.sines[k]);
  };
  std::sort(report.order.begin(), report.order.end(),
            [&](Index k, Index l) { return sine_of(k) < sine_of(l); });

  // The mismatch grows with each target's own amplitude, however much they cancel.
  const double own = std::max(1.0, (1 - cell.noise_share) * term.cancellation);
  const Matrix& of_errors = hardware.held ? hardware.covariance : gains.covariance;
  const auto covariance = [&](Index k, Index l) {
    double sum = term.covariance(k, l) * own;
    for (Index p = 0; p < term.follow.rows(); ++p) {
      sum += term.follow(p, k) * of_errors.col(p).dot(term.follow.col(l));
    }
    return sum * square(widen);
  };

  double unexplained = 0;
  report.powers.setZero(targets);
  for (Index j = 0; j < cell.y.cols(); ++j) {
    const double scale = cell.signal[j] / std::max(cell.y.col(j).squaredNorm(), 1e-300);
    unexplained += scale * term.column_residuals[j];
    for (Index i = 0; i < targets; ++i) report.powers[i] += scale * term.shares(report.order[i], j);
  }
  report.misfit = std::clamp(unexplained / cell.signal.sum(), 1e-30, 1.0);
  const double shown =
      cell.unit * term.residual / std::max(0.5, cost_freedom(hardware, cell, targets));
  report.noise_power = std::ldexp(cell.noise_known ? cell.noise : shown, cell.exponent);

  report.angles.resize(targets);
  report.angle_std.resize(targets);
  for (Index i = 0; i < targets; ++i) {
    const Index k = report.order[i];
    const double sine = sine_of(k), spread = std::sqrt(std::max(0.0, covariance(k, k)));
    report.powers[i] = std::ldexp(report.powers[i] * gains.power_factor, cell.exponent);
    report.angles[i] = degrees_of(sine);
    // The slope of the arcsine, kept finite at endfire.
    const double cosine = std::sqrt(std::max(1 - square(sine), spread + 1e-300));
    report.angle_std[i] = std::min(90.0, spread / cosine * 180 / kPi);
    if (term.pinned) continue;
    if (!(spread < kVagueSine)) {
      report.doubts |= kUndetermined;
    } else if (std::abs(sine) + 3 * spread > 0.9995) {
      report.doubts |= kEndfire;
    }
    if (layout.period < 1.99 && layout.period - std::abs(sine) < 1 + 3 * spread) {
      report.doubts |= kGratingLobe;
    }
    if (i == 0) continue;
    const Index l = report.order[i - 1];
    if (square(sine - sine_of(l)) <=
        9 * (square(spread) + covariance(l, l) - 2 * covariance(k, l))) {
      report.doubts |= kUnresolved;
      report.suspect = report.angles[i];
    }
  }
}

void judge_residual(const Hardware& hardware, const Term& term, double residual,
                    TargetReport& report) {
  const Cell& cell = *term.cell;
  const double freedom = cost_freedom(hardware, cell, term.targets());
  if (term.targets() == 0) return;
  if (freedom < (cell.noise_known ? 0 : 0.5)) report.doubts |= kUndetermined;
  // A stated mismatch is a typical figure, so allow it twice the room.
  const double room = 1.1 + (1 - cell.noise_share);
  if (cell.noise_known && residual > room * residual_limit(hardware, cell, freedom, 4)) {
    report.doubts |= kMisfit;
  }
}

void judge_rivals(const Layout& layout, const Solution& solution, TargetReport& report) {
  double least = solution.score + kRivalOdds;
  for (const Solution::Optimum& other : solution.others) {
    if (other.score >= least) continue;
    Vector angles =
        other.sines.unaryExpr([&](double sine) { return degrees_of(layout.wrap(sine)); });
    std::sort(angles.begin(), angles.end());
    if (((angles - report.angles).cwiseAbs() - 3 * report.angle_std).maxCoeff() < 1e-3) continue;
    least = other.score;
    report.rival = angles;
    report.doubts |= kRival;
  }
}

}  // namespace mimocal
