#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>
#include <vector>

namespace mimocal {

using Index = Eigen::Index;
using Complex = std::complex<double>;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using CVector = Eigen::VectorXcd;
using CMatrix = Eigen::MatrixXcd;
using Indices = std::vector<Index>;

// A direction as an array sees it: the unit vector's components along the array's own axes, padded
// with zeros. On a line that is the sine. See Manifold.
using Direction = Eigen::Vector3d;
using Directions = std::vector<Direction>;

constexpr double kPi = 3.14159265358979323846;
constexpr double kDegree = kPi / 180;
constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

inline double square(double x) { return x * x; }
inline double power_of(Complex z) { return z.real() * z.real() + z.imag() * z.imag(); }
inline Complex phasor(double phase) { return {std::cos(phase), std::sin(phase)}; }

// The value nearest to 0 that is a whole number of periods from `x`.
inline double wrapped(double x, double period) {
  return std::abs(x) <= period / 2 ? x : std::remainder(x, period);
}
inline double wrap_phase(double phase) { return wrapped(phase, 2 * kPi); }

// The middle value, or the upper of the middle two.
inline double median(Vector values) {
  const auto middle = values.begin() + values.size() / 2;
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

template <class Container>
Index count(const Container& items) {
  return static_cast<Index>(items.size());
}

inline Direction on_line(double sine) { return {sine, 0, 0}; }
inline Directions on_line(const Vector& sines) {
  Directions directions;
  for (const double sine : sines) directions.push_back(on_line(sine));
  return directions;
}

inline Directions appended(Directions directions, const Direction& last) {
  directions.push_back(last);
  return directions;
}

inline Directions without(Directions directions, Index k) {
  directions.erase(directions.begin() + k);
  return directions;
}

}  // namespace mimocal
