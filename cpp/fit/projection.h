#pragma once

#include "model/response.h"

namespace mimocal {

// One cell against the model: the amplitudes projected out, and the Gauss-Newton terms of
// |residual|^2 that remain (Kaufman's form of variable projection).
class Projection {
 public:
  explicit Projection(const Hardware& hardware);

  Response response;

  void project(const CMatrix& y, const Vector& sines);
  CMatrix steering;    // channels by targets
  CMatrix basis;       // of the steering's span
  CMatrix amplitudes;  // targets by columns
  CMatrix residual;
  Vector drop_costs;  // how much worse the fit would be without each target, the others in place

  // Each of the rest builds on the calls above it. "Pull" is minus the gradient.
  void linearize_sines();
  Matrix sine_curvature;
  Vector sine_pull;

  void linearize_coupling(const CMatrix& y, const Vector& sines);
  Matrix coupling;  // free errors by targets

  // The errors' own terms are summed over cells, and read out once.
  void clear_errors();
  void add_errors(double weight);
  void read_errors(Matrix& curvature, Vector& pull) const;

 private:
  // A direction is one antenna's complex gain, or its position. It changes the model by that
  // antenna's rows of `changes_[0]` or `changes_[1]`, so all its terms are row and column sums.
  struct Direction {
    Index index;
    bool imaginary;
  };
  void gather_products(const Complex* left, const Complex* right, Complex* antennas);

  const Layout& layout_;
  std::vector<Direction> directions_;  // by free error
  std::vector<CMatrix> changes_;
  CMatrix triangle_, inverse_, coefficients_, outside_, absorbed_, curvature_;
  CVector products_, mixture_, sums_, pull_;
};

}  // namespace mimocal
