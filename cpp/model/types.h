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

constexpr double kPi = 3.14159265358979323846;
constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

inline double square(double x) { return x * x; }
inline double power_of(Complex z) { return z.real() * z.real() + z.imag() * z.imag(); }
inline Complex phasor(double phase) { return {std::cos(phase), std::sin(phase)}; }
inline double degrees_of(double sine) { return std::asin(std::clamp(sine, -1.0, 1.0)) * 180 / kPi; }

inline double wrap_phase(double phase) {
  return std::abs(phase) <= kPi ? phase : std::remainder(phase, 2 * kPi);
}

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

}  // namespace mimocal
