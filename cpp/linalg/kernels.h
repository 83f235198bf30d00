#pragma once

#include "model/types.h"

// The passes over the data, where most of the time goes.
namespace mimocal {

// A row-major complex matrix that someone else owns.
struct Rows {
  const Complex* data;
  Index rows, cols;

  auto matrix() const {
    using RowMajor = Eigen::Matrix<Complex, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
    return Eigen::Map<const RowMajor>(data, rows, cols);
  }
  // The same memory by columns, as products.h takes it.
  Eigen::Map<const CMatrix> transposed() const { return {data, cols, rows}; }
};

// Each row's sum of squared magnitudes.
void row_energies(const Rows& x, double* energies);

// With M = x.transposed(): image = M^H w and result = M image, reading x from memory once.
// A null `result` is left out.
void pass_twice(const Rows& x, const Complex* w, Complex* image, Complex* result);

// The vector instructions that the core was compiled for.
const char* instruction_sets();

// Multiply-adds on registers alone, to measure the processor's peak rate against. Returns the
// number of floating-point operations done.
double multiply_adds(Index rounds);

}  // namespace mimocal
