#include "subspace/decompositions.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

#include "model/simd.h"

namespace mimocal {
namespace {

// Up to this order, setting up Eigen's blocked routines costs more than they save.
constexpr Index kSmall = 32;

void subtract(double* out, double factor, const double* x, Index n) {
  const simd::Packet minus = simd::pset1<simd::Packet>(-factor);
  Index i = 0;
  for (; i + simd::kLanes <= n; i += simd::kLanes) {
    simd::pstoreu(out + i, simd::pmadd(minus, simd::ploadu<simd::Packet>(x + i),
                                       simd::ploadu<simd::Packet>(out + i)));
  }
  for (; i < n; ++i) out[i] -= factor * x[i];
}

}  // namespace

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
  if (solver.info() == Eigen::Success && solver.eigenvectors().allFinite() &&
      solver.eigenvalues().allFinite()) {
    values = solver.eigenvalues();
    matrix = solver.eigenvectors();
  } else {
    values.setOnes(matrix.rows());
    matrix.setIdentity();
  }
}

CMatrix solve_hermitian(const CMatrix& matrix, const CMatrix& rhs) {
  CMatrix loaded = matrix;
  loaded.diagonal().array() += 1e-14 * matrix.diagonal().real().maxCoeff() + 1e-100;
  return Eigen::LDLT<Eigen::Ref<CMatrix>>(loaded).solve(rhs);
}

bool cholesky(Matrix& matrix) {
  const Index n = matrix.rows();
  if (n <= kSmall) {
    for (Index j = 0; j < n; ++j) {
      double* column = &matrix(0, j);
      if (!(column[j] > 0 && column[j] < kInfinity)) return false;
      const double pivot = 1 / std::sqrt(column[j]);
      for (Index i = j; i < n; ++i) column[i] *= pivot;
      for (Index k = j + 1; k < n; ++k) subtract(&matrix(k, k), column[k], column + k, n - k);
    }
    return true;
  }
  return Eigen::LLT<Eigen::Ref<Matrix>>(matrix).info() == Eigen::Success &&
         std::isfinite(matrix.trace());
}

void cholesky_solve(const Matrix& factor, Eigen::Ref<Vector> x) {
  const Index n = x.size();
  for (Index i = 0; i < n; ++i) {
    x[i] /= factor(i, i);
    subtract(x.data() + i + 1, x[i], &factor(i, i) + 1, n - i - 1);
  }
  for (Index i = n - 1; i >= 0; --i) {
    x[i] /= factor(i, i);
    for (Index j = 0; j < i; ++j) x[j] -= x[i] * factor(i, j);
  }
}

void cholesky_inverse(const Matrix& factor, Matrix& inverse) {
  const Index n = factor.rows();
  inverse.setIdentity(n, n);
  if (n <= kSmall) {  // from the right, so that whole columns are combined
    const auto divide = [&](Index j) {
      const double pivot = 1 / factor(j, j);
      for (Index i = 0; i < n; ++i) inverse(i, j) *= pivot;
    };
    for (Index j = 0; j < n; ++j) {
      for (Index k = 0; k < j; ++k) subtract(&inverse(0, j), factor(j, k), &inverse(0, k), n);
      divide(j);
    }
    for (Index j = n - 1; j >= 0; --j) {
      for (Index k = j + 1; k < n; ++k) subtract(&inverse(0, j), factor(k, j), &inverse(0, k), n);
      divide(j);
    }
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
      for (Index l = 0; l < k; ++l) triangle(l, k) += simd::remove_along(column, columns.col(l));
    }
    double removed = 0;
    for (Index l = 0; l < k; ++l) removed += power_of(triangle(l, k));
    const double left = simd::energy(column);
    if (left > square(dependent) * removed && left > 1e-300) {
      triangle(k, k) = std::sqrt(left);
      simd::set_scaled(column, 1 / std::sqrt(left), column);
    } else {
      triangle(k, k) = 1;
      column.setZero();
    }
  }
}

}  // namespace mimocal
