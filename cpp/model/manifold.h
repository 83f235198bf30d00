#pragma once

#include <array>

#include "model/types.h"

namespace mimocal {

// In degrees. The unit vector is (cos el sin az, cos el cos az, sin el).
struct Angles {
  double azimuth, elevation;
};

// How an array looks at the sphere: u = offset + axes * v + normal * (what completes a unit
// vector).
struct Frame {
  Index rank = 1;                      // of the axes
  Eigen::Matrix3d axes;                // orthonormal columns, padded with zeros
  Eigen::Vector3d offset = {0, 0, 0};  // what a held elevation fixes
  Eigen::Vector3d normal = {0, 1, 0};  // 0 if the axes leave none
  Angles low{-90, 0}, high{90, 0};     // where targets are expected; equal ends hold an angle

  bool tells_azimuth() const { return low.azimuth < high.azimuth; }
  bool tells_elevation() const { return low.elevation < high.elevation; }
};

// The directions that an array can tell apart. On a line or a plane they fill a segment or a disc,
// which a fit may overstep. On a ring or a body they are a circle or a sphere: "curved".
class Manifold {
 public:
  Manifold() = default;
  // `slopes`: the channels' phase per unit of each axis, channels by rank.
  Manifold(const Frame& of_array, const Matrix& slopes);

  Frame frame;
  bool curved = false;
  Index dims = 1;            // coordinates of one direction
  double radius = 1;         // of the segment, disc, circle or sphere
  Eigen::Array3d beamwidth;  // by axis: 1 / aperture
  Eigen::Array3d period;     // of the steering, by axis; infinite if over 4
  Direction centre;          // of the ranges, as far as aliases are concerned
  Direction home;            // a direction that exists, to start from

  // The shortest difference that is equivalent.
  Direction wrap(const Direction& difference) const;
  // The alias nearest to the ranges.
  Direction canonical(const Direction& v) const { return centre + wrap(v - centre); }
  // Where along an axis one period covers the ranges best.
  double centre_for(Index axis, double length) const;
  // The length of a difference, in beamwidths.
  double beams(const Direction& difference) const {
    return (wrap(difference).array() / beamwidth).matrix().norm();
  }
  // Whether each of either set has one of the other within so many beamwidths.
  bool alike(const Directions& first, const Directions& second, double within) const;
  // About how many beams the visible directions hold.
  double beam_count() const;

  // A direction's `dims` coordinates run along the first columns of this.
  Eigen::Matrix3d tangent(const Direction& v) const;
  // How far a step in those coordinates carries it.
  Direction displacement(const Direction& v, const double* step) const;
  // The nearest direction that a fit may take.
  Direction nearest(const Direction& v) const {
    return curved ? (v.norm() > 0 ? Direction(v * (radius / v.norm())) : home) : v;
  }

  // How far `v` is from any direction that exists, and from any within the ranges; in sine.
  double beyond(const Direction& v) const;
  double outside(const Direction& v) const;
  // What a fit pays for a target there, as a negative log-likelihood.
  double penalty(const Direction& v) const;

  // The unit vector, and its derivatives by the coordinates. `spread`, the uncertainty of `v`,
  // keeps them finite at endfire.
  Eigen::Vector3d unit(const Direction& v) const;
  Eigen::Matrix3d unit_rates(const Direction& v, double spread) const;

  Direction direction_of(const Angles& angles) const;
  Angles angles_of(const Direction& v) const { return exact_angles_of(canonical(v)); }
  Angles exact_angles_of(const Direction& v) const { return angles_of_unit(unit(v)); }  // no alias
  // The largest change of any angle.
  double degrees_apart(const Directions& before, const Directions& after) const;
  // The standard deviations that go with a covariance of the coordinates, padded with zeros.
  Angles angle_std(const Direction& v, const Eigen::Matrix2d& covariance) const;
  // The nearest angles within the ranges.
  Angles clamped(const Angles& angles) const;

  // Whether another direction within `margin` of the ranges gives exactly the same response.
  bool has_alias(const Direction& v, double margin) const;
  bool has_mirror(const Direction& v, double margin) const;

 private:
  Eigen::Vector3d lifted(const Direction& v, double height) const {
    return frame.offset + frame.axes * v + frame.normal * height;
  }
  double height_of(const Direction& v) const;
  Eigen::Matrix3d rates_at(const Direction& v, double height) const;
  Angles angles_of_unit(const Eigen::Vector3d& u) const;
  double off_ranges(const Eigen::Vector3d& u) const;
  void survey_ranges();

  Direction middle_;        // of the ranges
  bool two_sided_ = false;  // the ranges reach behind the array
  bool bounded_ = false;    // they leave out directions that could be told apart
};

}  // namespace mimocal
