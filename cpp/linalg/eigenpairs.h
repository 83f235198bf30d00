#pragma once

#include "linalg/scratch.h"

// Eigenvalues and eigenvectors. The classes keep their working memory from one call to the next.
namespace mimocal {

// From this order on, a loop over a matrix listens for an interrupt.
constexpr Index kLargeOrder = 128;

// Of a real symmetric tridiagonal matrix.
class TridiagonalEigen {
 public:
  // `beside` holds the `order` - 1 entries next to the diagonal. Gives all values, and at least
  // the first `wanted` vectors.
  void solve(const double* diagonal, const double* beside, Index order, Index wanted);

  // Descending.
  double value(Index j) const { return diagonal_[sorted_[j]]; }
  const double* vector(Index j) const {
    return &vectors_[(is_deferred_ ? j : sorted_[j]) * stride_];
  }

 private:
  void sweep(Index first, Index last);
  void replay(Index wanted);

  Scratch<Vector> diagonal_, beside_, vectors_;
  Indices sorted_;
  Index stride_ = 0;
  // For a few vectors of many, the rotations are kept and later applied to those alone.
  bool is_deferred_ = false;
  std::vector<std::pair<Index, Index>> sweeps_;
  std::vector<std::pair<double, double>> rotations_;
};

// Of a Hermitian matrix.
class HermitianEigen {
 public:
  // Reads the lower triangle of `matrix`, and spoils it. Gives the first `wanted` vectors.
  void solve(CMatrix& matrix, Index wanted, CMatrix& vectors);
  double value(Index j) const { return diagonal_[j]; }  // all of them, descending

 private:
  void solve_pair(const CMatrix& matrix, CMatrix& vectors);
  void reduce(CMatrix& matrix);

  TridiagonalEigen tridiagonal_;
  Scratch<Vector> diagonal_, beside_, strengths_;
  Scratch<CVector> phases_;
  Scratch<CMatrix> work_;
};

// Of a matrix given by its lower triangle, in place: all values, descending, and as many vectors.
void hermitian_eigen(CMatrix& matrix_to_vectors, Vector& values);
void symmetric_eigen(Matrix& matrix_to_vectors, Vector& values);
// The first `wanted` only.
void hermitian_eigen(CMatrix& matrix_to_vectors, Vector& values, Index wanted);

// Of any square matrix, in place; eigenvectors of unit length. If that fails, the identity's.
void general_eigen(CMatrix& matrix_to_vectors, CVector& values);

}  // namespace mimocal
