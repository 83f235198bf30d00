#include "model/manifold.h"

namespace mimocal {
namespace {

constexpr double kSameSlope = 1e-7;
// A longer period cannot bring two directions, or two differences of them, together.
constexpr double kLongestPeriod = 4;
// At half a wavelength only the two ends of the line meet, and endfire has a doubt of its own.
constexpr double kAliasingPeriod = 1.99;
// Noise carries a target this far past a border, in sine, at little cost. The cost is capped, so
// that data which insists on a direction still gets it.
constexpr double kSoftBorder = 0.02, kLargestPenalty = 30;
constexpr int kSurveyPoints = 36;

double period_of(Vector slopes) {
  std::sort(slopes.begin(), slopes.end());
  double least = kInfinity;
  for (Index n = 1; n < slopes.size(); ++n) {
    const double gap = slopes[n] - slopes[n - 1];
    if (gap > kSameSlope) least = std::min(least, gap);
  }
  const double unit = 2 * kPi / least;
  for (double period = unit; unit > 0 && period <= kLongestPeriod + 1e-9; period += unit) {
    const auto whole = [&](double slope) {
      return std::abs(std::remainder((slope - slopes[0]) * period / (2 * kPi), 1)) < kSameSlope;
    };
    if (std::all_of(slopes.begin(), slopes.end(), whole)) return period;
  }
  return kInfinity;
}

Eigen::Vector3d unit_of(const Angles& angles) {
  const Complex around = phasor(angles.azimuth * kDegree), up = phasor(angles.elevation * kDegree);
  return {up.real() * around.imag(), up.real() * around.real(), up.imag()};
}

// A height above the array's plane that is at least what this uncertainty at the rim amounts to.
double clear_of_rim(double height, double spread) {
  return square(height) > spread ? height : std::copysign(std::sqrt(spread + 1e-300), height);
}

}  // namespace

Manifold::Manifold(const Frame& of_array, const Matrix& slopes)
    : frame(of_array),
      curved(frame.normal.isZero()),
      dims(frame.rank - curved),
      radius(std::sqrt(std::max(1e-12, 1 - frame.offset.squaredNorm()))),
      beamwidth(1, 1, 1),
      period(kInfinity, kInfinity, kInfinity),
      centre(0, 0, 0),
      home(0, curved ? radius : 0, 0) {
  for (Index i = 0; i < frame.rank; ++i) {
    beamwidth[i] = std::min(1.0, 2 * kPi / (slopes.col(i).maxCoeff() - slopes.col(i).minCoeff()));
    if (!curved) period[i] = period_of(slopes.col(i));
  }
  if (curved) beamwidth.setConstant(beamwidth.minCoeff());
  survey_ranges();
}

void Manifold::survey_ranges() {
  Direction least = Direction::Constant(kInfinity), most = -least;
  const int rows = frame.tells_elevation() ? kSurveyPoints : 0;
  for (int i = 0; i <= kSurveyPoints; ++i) {
    for (int j = 0; j <= rows; ++j) {
      const Eigen::Vector3d u = unit_of(
          {frame.low.azimuth + (frame.high.azimuth - frame.low.azimuth) * i / kSurveyPoints,
           frame.low.elevation + (frame.high.elevation - frame.low.elevation) * j / kSurveyPoints});
      const Direction v = frame.axes.transpose() * u;
      least = least.cwiseMin(v);
      most = most.cwiseMax(v);
      two_sided_ |= u.dot(frame.normal) < -1e-6;
    }
  }
  middle_ = (least + most) / 2;
  for (Index i = 0; i < frame.rank; ++i) centre[i] = centre_for(i, period[i]);
  const bool front = frame.normal.y() == 1 && frame.low.azimuth <= -90 && frame.high.azimuth >= 90;
  const bool all_round = frame.high.azimuth - frame.low.azimuth >= 360;
  const bool any_height = rows == 0 || frame.high.elevation - frame.low.elevation >= 180;
  bounded_ = !((front || all_round) && any_height);
}

double Manifold::centre_for(Index axis, double length) const {
  const double room = std::max(0.0, radius - length / 2);
  return std::abs(middle_[axis]) > 1e-9 ? std::clamp(middle_[axis], -room, room) : 0;
}

Direction Manifold::wrap(const Direction& difference) const {
  return {wrapped(difference[0], period[0]), wrapped(difference[1], period[1]), difference[2]};
}

bool Manifold::alike(const Directions& first, const Directions& second, double within) const {
  const auto covered = [&](const Directions& these, const Directions& those) {
    return std::all_of(these.begin(), these.end(), [&](const Direction& v) {
      return std::any_of(those.begin(), those.end(),
                         [&](const Direction& w) { return beams(v - w) < within; });
    });
  };
  return first.size() == second.size() && covered(first, second) && covered(second, first);
}

double Manifold::beam_count() const {
  if (curved) return dims == 1 ? 2 * kPi * radius / beamwidth[0] : 4 * kPi / square(beamwidth[0]);
  double beams = 1;
  for (Index i = 0; i < dims; ++i)
    beams *= std::min(2 * radius, period[i]) / beamwidth[i] + 1.0 / 3;
  return beams;
}

Eigen::Matrix3d Manifold::tangent(const Direction& v) const {
  Eigen::Matrix3d result = Eigen::Matrix3d::Identity();
  if (!curved) return result;
  const double level = v.head<2>().norm();
  const double x = level > 0 ? v[0] / level : 0, y = level > 0 ? v[1] / level : 1;
  result << y, -x * v[2], 0, -x, -y * v[2], 0, 0, level, 0;  // around, and up
  return result;
}

Direction Manifold::displacement(const Direction& v, const double* step) const {
  const Direction coordinates(step[0], dims > 1 ? step[1] : 0, 0);
  return curved ? Direction(tangent(v) * coordinates) : coordinates;
}

double Manifold::beyond(const Direction& v) const {
  // Most directions exist, and so does any alias nearer to 0.
  if (!curved && centre.isZero(0) && v.squaredNorm() < square(radius)) return 0;
  const double excess = canonical(v).norm() - radius;
  return curved ? std::abs(excess) : std::max(0.0, excess);
}

double Manifold::outside(const Direction& v) const {
  return beyond(v) + (bounded_ ? off_ranges(unit(canonical(v))) : 0);
}

double Manifold::penalty(const Direction& v) const {
  return std::min(kLargestPenalty, square(outside(v) / kSoftBorder));
}

// Along the normal: in front, unless only the mirror image lies within the ranges.
double Manifold::height_of(const Direction& v) const {
  const double height = std::sqrt(std::max(0.0, square(radius) - v.squaredNorm()));
  const bool behind = two_sided_ && off_ranges(lifted(v, -height)) < off_ranges(lifted(v, height));
  return behind ? -height : height;
}

Eigen::Vector3d Manifold::unit(const Direction& v) const { return lifted(v, height_of(v)); }

Eigen::Matrix3d Manifold::unit_rates(const Direction& v, double spread) const {
  return rates_at(v, clear_of_rim(height_of(v), spread));
}

Eigen::Matrix3d Manifold::rates_at(const Direction& v, double height) const {
  const Eigen::Matrix3d rates = frame.axes - frame.normal * (v / height).transpose();
  return curved ? rates * tangent(v) : rates;
}

Direction Manifold::direction_of(const Angles& angles) const {
  return nearest(frame.axes.transpose() * unit_of(angles));
}

Angles Manifold::angles_of_unit(const Eigen::Vector3d& u) const {
  const double middle = (frame.low.azimuth + frame.high.azimuth) / 2;
  Angles angles = frame.low;
  if (frame.tells_azimuth())
    angles.azimuth = middle + wrapped(std::atan2(u[0], u[1]) / kDegree - middle, 360);
  if (frame.tells_elevation()) angles.elevation = std::atan2(u[2], u.head<2>().norm()) / kDegree;
  return angles;
}

double Manifold::degrees_apart(const Directions& before, const Directions& after) const {
  double most = 0;
  for (size_t k = 0; k < before.size(); ++k) {
    const Angles from = angles_of(before[k]), to = angles_of(after[k]);
    most = std::max({most, std::abs(wrapped(to.azimuth - from.azimuth, 360)),
                     std::abs(to.elevation - from.elevation)});
  }
  return most;
}

Angles Manifold::angle_std(const Direction& v, const Eigen::Matrix2d& covariance) const {
  const double spread = std::sqrt(std::max(0.0, covariance.trace()));
  const Direction at = canonical(v);
  const double height = clear_of_rim(height_of(at), spread);
  const Eigen::Vector3d u = lifted(at, height);
  const Eigen::Matrix3d rates = rates_at(at, height);
  const double level = std::max(square(u[0]) + square(u[1]), 1e-18);  // squared
  // Of the angle whose gradient by the unit vector is this, over the root of `divisor`.
  const auto along = [&](double x, double y, double z, double divisor) {
    const double a = rates(0, 0) * x + rates(1, 0) * y + rates(2, 0) * z;
    const double b = rates(0, 1) * x + rates(1, 1) * y + rates(2, 1) * z;
    const double variance =
        a * a * covariance(0, 0) + 2 * a * b * covariance(1, 0) + b * b * covariance(1, 1);
    return std::min(90.0, std::sqrt(std::max(0.0, variance) * (1 / (square(kDegree) * divisor))));
  };
  return {frame.tells_azimuth() ? along(u[1], -u[0], 0, square(level)) : 0,
          frame.tells_elevation() ? along(-u[0] * u[2], -u[1] * u[2], level, level) : 0};
}

Angles Manifold::clamped(const Angles& angles) const {
  return {std::clamp(angles.azimuth, frame.low.azimuth, frame.high.azimuth),
          std::clamp(angles.elevation, frame.low.elevation, frame.high.elevation)};
}

double Manifold::off_ranges(const Eigen::Vector3d& u) const {
  const Angles angles = angles_of_unit(u), inside = clamped(angles);
  return kDegree * std::hypot((angles.azimuth - inside.azimuth) * u.head<2>().norm(),
                              angles.elevation - inside.elevation);
}

bool Manifold::has_alias(const Direction& v, double margin) const {
  const auto turns = [&](Index axis) { return period[axis] < kAliasingPeriod ? 1 : 0; };
  for (int i = -turns(0); i <= turns(0); ++i) {
    for (int j = -turns(1); j <= turns(1); ++j) {
      if (i == 0 && j == 0) continue;
      const Direction alias =
          canonical(v) + Direction(i ? i * period[0] : 0, j ? j * period[1] : 0, 0);
      const double off = bounded_ ? off_ranges(unit(alias)) : 0;
      if (std::max(0.0, alias.norm() - radius) + off <= margin) return true;
    }
  }
  return false;
}

bool Manifold::has_mirror(const Direction& v, double margin) const {
  if (!two_sided_) return false;
  const Direction at = canonical(v);
  const double height = height_of(at);
  return std::abs(height) > margin && off_ranges(lifted(at, -height)) <= margin;
}

}  // namespace mimocal
