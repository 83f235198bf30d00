// The one covariance of the directions, (16), and the doubts that follow from it.
#include "inference/report.h"

#include <numeric>

#include "model/quad.h"

namespace mimocal {
namespace {

using prior::kSigmas;

// A covariance of the unit vector, as one of a direction's coordinates, padded with zeros.
Eigen::Matrix2d along_coordinates(const Manifold& manifold, const Direction& v,
                                  const Eigen::Matrix3d& covariance) {
  Eigen::Matrix3d along = manifold.frame.axes * manifold.tangent(v);
  if (manifold.dims == 1) along.col(1).setZero();
  return (along.transpose() * covariance * along).topLeftCorner<2, 2>();
}

// Of the coordinates of all targets, with what the errors' uncertainty adds.
void find_covariance(const Hardware& hardware, const Term& term, const GainReport& gains,
                     double variance, Matrix& covariance) {
  const Manifold& manifold = hardware.layout.manifold;
  const Patterns* patterns = hardware.layout.patterns.get();
  const Cell& cell = *term.cell;
  covariance = term.covariance * (variance * mismatch_growth(term));
  for (Index k = 0, dims = manifold.dims; patterns && !term.pinned && k < term.targets(); ++k) {
    const Direction& v = term.directions[k];
    const Eigen::Vector3d u = manifold.unit(v);
    const double share = patterns->mismatch(u) / std::max(cell.mismatch, 1e-30);
    const double factor = std::sqrt(cell.noise_share + (1 - cell.noise_share) * share);
    covariance.middleRows(k * dims, dims) *= factor;
    covariance.middleCols(k * dims, dims) *= factor;
    const Eigen::Matrix2d warp = along_coordinates(manifold, v, patterns->warp_covariance(u));
    covariance.block(k * dims, k * dims, dims, dims) += warp.topLeftCorner(dims, dims);
  }
  const Matrix& of_errors = hardware.held ? hardware.covariance : gains.covariance;
  const Index errors = term.sensitivity.rows(), n = term.sensitivity.cols();
  const double* const sensitivity = term.sensitivity.data();
  for (Index c = 0; c < n; ++c) {
    for (Index p = 0; p < errors; ++p) {
      const double shared = simd::dot(&of_errors(0, p), sensitivity + c * errors, errors);
      for (Index d = 0; d < n; ++d) covariance(d, c) += sensitivity[p + d * errors] * shared;
    }
  }
}

// The part of that between targets k and l, padded with zeros.
Eigen::Matrix2d between(const Matrix& covariance, Index dims, Index k, Index l) {
  if (dims > 1) return covariance.block<2, 2>(k * dims, l * dims);
  Eigen::Matrix2d block;
  simd::Quad::of(covariance(k, l), 0, 0, 0).store(block.data());  // whole, as it will be read
  return block;
}

// The doubts that go with a direction of this covariance, whatever the other targets.
unsigned judge_direction(const Manifold& manifold, const Direction& direction,
                         const Eigen::Matrix2d& covariance) {
  const Direction v = manifold.canonical(direction);
  const double spread = std::sqrt(std::max(0.0, covariance.trace()));
  unsigned doubts = 0;
  if (!(spread < prior::kVagueSine)) {  // such an error bar reaches some alias on any array
    return kUndetermined | (manifold.has_alias(v, 0) ? kGratingLobe : 0U);
  }
  if (!manifold.curved && v.squaredNorm() > square(prior::kEndfire * manifold.radius)) {
    const Eigen::Vector2d outward = v.head<2>().normalized();
    const double radial = std::sqrt(std::max(0.0, outward.dot(covariance * outward)));
    if (v.norm() + kSigmas * radial > std::cos(2 * kDegree) * manifold.radius) doubts |= kEndfire;
  }
  // An alias half as far outside the ranges has 6% of the odds of the direction inside.
  if (manifold.has_alias(v, kSigmas / 2 * spread)) doubts |= kGratingLobe;
  if (manifold.has_mirror(v, kSigmas * spread)) doubts |= kMirror;
  return doubts;
}

}  // namespace

bool agree(const Angles& first, const Angles& second, const Angles& spread) {
  constexpr double kSameDegrees = 1e-3;  // where a fit stops, however small the standard deviations
  return std::abs(wrapped(first.azimuth - second.azimuth, 360)) <
             kSigmas * spread.azimuth + kSameDegrees &&
         std::abs(first.elevation - second.elevation) < kSigmas * spread.elevation + kSameDegrees;
}

double misfit_of(const Term& term) {
  const Cell& cell = *term.cell;
  double unexplained = 0;
  for (Index j = 0; j < cell.y.cols(); ++j)
    unexplained += cell.signal[j] * term.column_residuals[j] / std::max(cell.energies[j], 1e-300);
  return std::clamp(unexplained / cell.signal.sum(), 1e-30, 1.0);
}

bool is_unresolved(const Manifold& manifold, const Term& term, const Matrix& covariance, Index k,
                   Index l) {
  const Index dims = manifold.dims;
  const Direction difference =
      manifold.canonical(term.directions[k]) - manifold.canonical(term.directions[l]);
  if (manifold.curved && difference.norm() > manifold.radius) return false;
  const Eigen::Vector2d gap =
      (manifold.tangent(term.directions[k]).transpose() * difference).head<2>();
  const Eigen::Matrix2d spread = between(covariance, dims, k, k) + between(covariance, dims, l, l) -
                                 2 * between(covariance, dims, k, l);
  return square(gap.squaredNorm()) <= square(kSigmas) * gap.dot(spread * gap);
}

double mismatch_growth(const Term& term) {
  return std::max(1.0, (1 - term.cell->noise_share) * term.cancellation);
}

void order_by_angle(const std::vector<Angles>& angles, Indices& order) {
  order.resize(angles.size());
  std::iota(order.begin(), order.end(), 0);
  if (order.size() < 2) return;
  std::sort(order.begin(), order.end(), [&](Index k, Index l) {
    return std::pair(angles[k].azimuth, angles[k].elevation) <
           std::pair(angles[l].azimuth, angles[l].elevation);
  });
}

void report_targets(const Hardware& hardware, const Term& term, const GainReport& gains,
                    double variance, TargetReport& report) {
  const Manifold& manifold = hardware.layout.manifold;
  const Cell& cell = *term.cell;
  const Index targets = term.targets();
  report.doubts = 0;
  report.suspect = kNaN;
  report.rival.resize(0);
  report.count_probability = kNaN;
  std::vector<Angles>& angles = report.fitted;
  angles.clear();
  for (const Direction& v : term.directions)
    angles.push_back(term.pinned ? manifold.exact_angles_of(v) : manifold.angles_of(v));
  order_by_angle(angles, report.order);

  report.powers.setZero(targets);
  for (Index j = 0; j < cell.y.cols(); ++j) {
    const double scale = cell.signal[j] / std::max(cell.energies[j], 1e-300);
    for (Index i = 0; i < targets; ++i) report.powers[i] += scale * term.shares(report.order[i], j);
  }
  report.misfit = misfit_of(term);
  const double shown =
      cell.unit * term.residual / std::max(0.5, cost_freedom(hardware, cell, targets));
  const auto in_callers_units = [&](double power) {
    return cell.exponent == 0 ? power : std::ldexp(power, cell.exponent);
  };
  report.noise_power = in_callers_units(cell.noise_known ? cell.noise : shown);

  for (Vector* field :
       {&report.angles, &report.angle_std, &report.elevations, &report.elevation_std})
    sized(*field, targets);
  if (targets == 0) return;
  Matrix& covariance = report.covariance;
  find_covariance(hardware, term, gains, variance, covariance);
  for (Index i = 0; i < targets; ++i) {
    const Index k = report.order[i];
    const Eigen::Matrix2d own = between(covariance, manifold.dims, k, k);
    // What a calibration missed its left-out directions by moves neighbours alike, so it does not
    // blur them.
    Eigen::Matrix2d measured = Eigen::Matrix2d::Zero();
    if (!term.pinned && !hardware.direction_covariance.isZero(0))
      measured = along_coordinates(manifold, term.directions[k], hardware.direction_covariance);
    const Angles spread = manifold.angle_std(term.directions[k], own + measured),
                 inside = manifold.clamped(angles[k]);
    const bool within = agree(angles[k], inside, spread);
    const Angles& given = within && !term.pinned ? inside : angles[k];
    report.powers[i] = in_callers_units(report.powers[i] * gains.power_factor);
    report.angles[i] = given.azimuth;
    report.elevations[i] = given.elevation;
    report.angle_std[i] = spread.azimuth;
    report.elevation_std[i] = spread.elevation;
    if (term.pinned) continue;
    unsigned named = within ? 0U : kOutsideRanges;
    for (Index j = 0; j < i; ++j) {
      if (is_unresolved(manifold, term, covariance, k, report.order[j])) named |= kUnresolved;
    }
    if (named) report.suspect = given.azimuth;
    report.doubts |= named | judge_direction(manifold, term.directions[k], own);
  }
}

}  // namespace mimocal
