#pragma once

#include "model/types.h"

// The passes over the data, where most of the time goes. They read interleaved complex numbers
// as real ones, which turns each complex product into multiply-adds without any shuffling.
namespace mimocal {

// A row-major complex matrix that someone else owns.
struct Rows {
  const Complex* data;
  Index rows, cols;

  auto matrix() const {
    using RowMajor = Eigen::Matrix<Complex, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
    return Eigen::Map<const RowMajor>(data, rows, cols);
  }
};

// The sum of squared magnitudes.
double energy(const Rows& x);

// result = x * v. `scratch` is working memory that can be reused between calls.
void multiply(const Rows& x, const CMatrix& v, CMatrix& result, Vector& scratch);

// result = x^H * u
void multiply_adjoint(const Rows& x, const CMatrix& u, CMatrix& result, Vector& scratch);

// Multiply-adds on registers alone, to measure the processor's peak rate against. Returns the
// number of floating-point operations done.
double multiply_adds(Index rounds);

}  // namespace mimocal
