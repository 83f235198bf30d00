#include "subspace/decompositions.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

namespace mimocal {

void hermitian_eigen(CMatrix& matrix, Vector& values) {
  if (matrix.rows() == 1) {
    values.setConstant(1, matrix(0, 0).real());
    matrix(0, 0) = 1;
    return;
  }
  const Eigen::SelfAdjointEigenSolver<CMatrix> solver(matrix);
  values = solver.eigenvalues().reverse();
  matrix = solver.eigenvectors().rowwise().reverse();
}

void general_eigen(CMatrix& matrix, CVector& values) {
  const Eigen::ComplexEigenSolver<CMatrix> solver(matrix);
  if (solver.info() == Eigen::Success && solver.eigenvectors().allFinite()) {
    values = solver.eigenvalues();
    matrix = solver.eigenvectors();
  } else {
    values.setOnes(matrix.rows());
    matrix.setIdentity();
  }
}

CMatrix solve_hermitian(const CMatrix& matrix, const CMatrix& rhs) {
  CMatrix loaded = matrix;
  loaded.diagonal().array() += 1e-14 * matrix.diagonal().real().maxCoeff() + 1e-200;
  return Eigen::LDLT<Eigen::Ref<CMatrix>>(loaded).solve(rhs);
}

bool cholesky(Matrix& matrix) {
  return Eigen::LLT<Eigen::Ref<Matrix>>(matrix).info() == Eigen::Success &&
         std::isfinite(matrix.trace());
}

void cholesky_solve(const Matrix& factor, Eigen::Ref<Vector> x) {
  const Index n = x.size();
  for (Index i = 0; i < n; ++i) {
    x[i] /= factor(i, i);
    x.tail(n - i - 1) -= x[i] * factor.col(i).tail(n - i - 1);
  }
  for (Index i = n - 1; i >= 0; --i) {
    x[i] = (x[i] - factor.col(i).tail(n - i - 1).dot(x.tail(n - i - 1))) / factor(i, i);
  }
}

void cholesky_inverse(const Matrix& factor, Matrix& inverse) {
  const Index n = factor.rows();
  inverse.setIdentity(n, n);
  if (n <= 8) {  // below this, setting up a blocked solve costs more than it saves
    for (Index i = 0; i < n; ++i) cholesky_solve(factor, inverse.col(i));
    return;
  }
  factor.triangularView<Eigen::Lower>().solveInPlace(inverse);
  factor.transpose().triangularView<Eigen::Upper>().solveInPlace(inverse);
}

void orthonormalize(CMatrix& columns, CMatrix& triangle, double dependent, int passes) {
  triangle.setZero(columns.cols(), columns.cols());
  for (Index k = 0; k < columns.cols(); ++k) {
    auto column = columns.col(k);
    for (int pass = 0; pass < passes; ++pass) {
      for (Index l = 0; l < k; ++l) {
        const Complex along = columns.col(l).dot(column);
        column -= along * columns.col(l);
        triangle(l, k) += along;
      }
    }
    const double left = column.squaredNorm();
    if (left > square(dependent) * triangle.col(k).squaredNorm() && left > 1e-300) {
      triangle(k, k) = std::sqrt(left);
      column *= 1 / std::sqrt(left);
    } else {
      triangle(k, k) = 1;
      column.setZero();
    }
  }
}

}  // namespace mimocal
