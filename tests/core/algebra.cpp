// The dense algebra against its definitions, in plain loops.
#include "checks.h"
#include "linalg/decompositions.h"
#include "linalg/normal_equations.h"
#include "linalg/products.h"
#include "model/quad.h"
#include "subspace/subspace.h"

namespace mimocal::checks {
namespace {

template <class M>
M plain(const M& a, const M& b) {
  M c = M::Zero(a.rows(), b.cols());
  for (Index i = 0; i < c.rows(); ++i) {
    for (Index j = 0; j < c.cols(); ++j) {
      for (Index k = 0; k < a.cols(); ++k) c(i, j) += a(i, k) * b(k, j);
    }
  }
  return c;
}

template <class M>
bool same(const M& a, const M& b, double tolerance = 1e-11) {
  return a.rows() == b.rows() && a.cols() == b.cols() && (a - b).norm() <= tolerance * b.norm();
}

// `square` is a a^T. Half of it is taken away again, and the rest is loaded.
void normal_equations(const Matrix& square, const Matrix& a) {
  const Index n = square.rows();
  const Matrix values = noise<Matrix>(n, 1), pull = plain(square, values);
  Matrix padded = Matrix::Zero(NormalEquations::padded(n), a.cols()), loaded = square / 2;
  padded.topRows(n) = a;
  loaded.diagonal().array() = 1.25 * loaded.diagonal().array() + 3;
  NormalEquations equations;
  equations.reset(n);
  const double cost = equations.add_prior(square, values.data());
  expect(std::abs(2 * cost - values.cwiseProduct(pull).sum()) <= 1e-11 * cost, "prior's cost", n);
  equations.subtract(0.5, padded.data(), padded.data(), a.cols());
  Vector step;
  expect(equations.factorize({0.25, 3}), "definiteness", n);
  const double decrease = equations.solve(step);
  expect(same<Matrix>(plain<Matrix>(loaded, step), -pull), "normal equations", n);
  expect(std::abs(decrease + step.dot(pull.col(0))) <= 1e-11 * decrease, "decrease", n);
}

void exponentials(Index n) {
  for (const double reach : {0.0, 1.0, 30.0, 1e5}) {
    CVector z = noise<CMatrix>(n, 1);
    z.imag() *= reach;
    CVector whole = z, turned = z;
    simd::exponentiate(whole.data(), n);
    simd::exponentiate_phases(turned.data(), n);
    for (Index i = 0; i < n; ++i) {
      expect(std::abs(whole[i] / std::exp(z[i]) - 1.0) < 2e-15, "exponential", n);
      expect(std::abs(turned[i] - phasor(z[i].imag())) < 1e-15, "phasor", n);
    }
  }
}

template <class M>
void products_and_factors(Index n) {
  for (const Index depth : {0, 1, 7, 531}) {
    const M a = noise<M>(n, depth), b = noise<M>(depth, n % 7), c = plain(a, b);
    expect(same(times(a, b), c), "a b", n);
    expect(same(adjoint_times(M(a.adjoint()), b), c), "a^H b", n);
    expect(same(times_adjoint(a, M(b.adjoint())), c), "a b^H", n);
  }
  const M a = noise<M>(n, 2 * n), square = plain<M>(a, a.adjoint());
  if constexpr (std::is_same_v<M, Matrix>) {
    Matrix factor = square, whitened = a, negative = -square, inverse, vectors = square;
    Vector values;
    expect(cholesky(factor) && (n == 0 || !cholesky(negative)), "definiteness", n);
    solve_lower(factor, whitened);
    expect(same<M>(plain<M>(whitened, whitened.adjoint()), M::Identity(n, n)), "whitening", n);
    cholesky_inverse(factor, inverse);
    expect(same<M>(plain(square, inverse), M::Identity(n, n)), "inverse", n);
    inverse.setZero();
    expect(n == 0 || invert_definite(square.data(), n, {}, inverse.data()), "definiteness", n);
    expect(same<M>(plain(square, inverse), M::Identity(n, n)), "inverse at once", n);
    normal_equations(square, a);
    symmetric_eigen(vectors, values);
    expect(same(plain<M>(vectors * values.asDiagonal(), vectors.adjoint()), square), "real", n);
  } else {
    expect(same(plain(square, solve_hermitian(square, a)), a), "complex solution", n);
  }
}

void eigenpairs(const CMatrix& a) {
  const Index n = a.rows();
  const CMatrix hermitian = a + a.adjoint();
  CMatrix vectors = hermitian;
  Vector values;
  hermitian_eigen(vectors, values);
  const CMatrix adjoint = vectors.adjoint();
  expect(same(plain<CMatrix>(vectors * values.asDiagonal(), adjoint), hermitian) &&
             same<CMatrix>(plain(vectors, adjoint), CMatrix::Identity(n, n)) &&
             std::is_sorted(values.data(), values.data() + n, std::greater<>()),
         "Hermitian eigenpairs", n);
  CMatrix few = hermitian;
  hermitian_eigen(few, values, n / 3);
  const CMatrix off = plain(hermitian, few) - few * values.asDiagonal();
  expect(off.norm() <= 1e-11 * hermitian.norm() &&
             same<CMatrix>(plain<CMatrix>(few.adjoint(), few), CMatrix::Identity(n / 3, n / 3)),
         "the first eigenpairs", n);
  CVector roots;
  general_eigen(vectors = a, roots);
  expect(same<CMatrix>(vectors * roots.asDiagonal(), plain(a, vectors), 1e-9) &&
             std::abs(vectors.squaredNorm() - static_cast<double>(n)) < 1e-9,
         "general eigenpairs", n);
}

// `data` is snapshots by channels, which is channels by snapshots by rows.
void subspace(const CMatrix& data, double covariance_snapshots, Index signals, const char* what) {
  const Samples x({data.data(), data.cols(), data.rows()}, covariance_snapshots, kNaN);
  SubspaceFinder finder;
  Subspace dense, found;
  finder.leading(x, signals, Accuracy::kExact, dense, Route::kDense);
  const auto agrees = [&](double tolerance, double in_values) {
    const CMatrix basis = found.basis.leftCols(signals);
    return same(times(basis, adjoint_times(basis, dense.basis)), dense.basis, tolerance) &&
           same<Vector>(found.values.head(signals), dense.values, in_values + 1e-12);
  };
  finder.leading(x, signals, Accuracy::kExact, found, Route::kIterative);
  expect(agrees(1e-8, 0), what, signals);
  const double error = std::sqrt(dense.noise(signals) * x.channels / x.snapshots /
                                 dense.values[signals - 1]);  // the statistical one
  const double slack = 0.02 * dense.noise(signals) / dense.values[signals - 1];
  finder.leading(x, signals, Accuracy::kStatistical, found, Route::kIterative);
  expect(agrees(0.1 * error + 1e-8, slack), what, signals);
  finder.through_rank(x, 40, true, found);
  expect(found.rank() == signals && agrees(0.1 * error + 1e-8, slack), what, signals);
}

// A last step that stops halfway bounds the residuals of a whole one, and can still be ended.
void half_step(const CMatrix& data, Index signals, bool little_is_left) {
  const Samples x({data.data(), data.cols(), data.rows()}, 0, kNaN);
  Lanczos half, whole;
  for (Lanczos* lanczos : {&half, &whole}) {
    lanczos->start(x);
    for (Index j = 0; j <= signals; ++j) lanczos->step(j == signals && lanczos == &half);
    lanczos->solve();
  }
  expect(half.is_halfway() == little_is_left, "stopping halfway", signals);
  for (Index j = 0; j < signals; ++j)
    expect(half.residual(j) >= whole.residual(j), "the residuals' bound", signals);
  if (half.is_halfway()) half.step(false);
  for (Lanczos* lanczos : {&half, &whole}) lanczos->step(false), lanczos->solve();
  expect(half.steps() == whole.steps(), "steps", signals);
  for (Index j = 0; j <= signals; ++j)
    expect(std::abs(half.value(j) / whole.value(j) - 1) < 1e-8, "an ended step", signals);
}

// The shortcut is taken just when the floor's eigenvalues, found in full, are narrow enough.
void flat_floor(Index channels, Index snapshots, Index signals) {
  const CMatrix data =
      times_adjoint(noise<CMatrix>(snapshots, signals), noise<CMatrix>(channels, signals)) +
      0.01 * noise<CMatrix>(snapshots, channels);
  const Samples x({data.data(), channels, snapshots}, 0, kNaN);
  SubspaceFinder finder;
  Subspace all, found;
  finder.all_values(x, signals, all);
  const Vector floor = all.values.tail(channels - signals);
  const double variance =
      floor.squaredNorm() * static_cast<double>(floor.size()) / square(floor.sum()) - 1;
  finder.all_unless_flat(x, signals, signals, 0.99 * variance, found);
  expect(found.values.size() == channels && same(found.values, all.values), "a wide floor",
         signals);
  finder.all_unless_flat(x, signals, signals, 1.01 * variance, found);
  expect(found.values.size() == signals &&
             std::abs(found.noise(signals) / all.noise(signals) - 1) < 1e-3 &&
             same(times(found.basis, adjoint_times(found.basis, all.basis)), all.basis, 1e-6),
         "a flat floor", signals);
}

void subspaces(Index channels, Index snapshots, Index signals) {
  CMatrix left = noise<CMatrix>(snapshots, signals), right = noise<CMatrix>(channels, signals), r;
  const CMatrix echoes = times_adjoint(left, right), floor = noise<CMatrix>(snapshots, channels);
  for (const double level : {0.0, 1e-4, 0.1, 0.5})
    subspace(echoes + level * floor, 0, signals, "data");
  half_step(echoes + 0.02 * floor, signals, true);
  half_step(echoes + 3 * floor, signals, false);
  orthonormalize(left, r, 0, 2);
  orthonormalize(right, r, 0, 2);
  for (const double level : {0.0, 1e-3})
    subspace(times_adjoint(left, right) + level * floor, 0, signals, "equal signals");
  for (const double level : {0.0, 1e-3, 0.2}) {
    subspace(times_adjoint(right, right) + level * CMatrix::Identity(channels, channels), 1000,
             signals, "a covariance with a repeated eigenvalue");
  }
}

}  // namespace

void algebra() {
  for (const Index n : {0, 1, 2, 3, 4, 5, 8, 11, 13, 20, 39}) {
    exponentials(n);
    products_and_factors<Matrix>(n);
    products_and_factors<CMatrix>(n);
    CMatrix cycle = CMatrix::Zero(n, n);
    for (Index i = 0; i < n; ++i) cycle((i + 1) % n, i) = 1;
    for (const CMatrix& a : {noise<CMatrix>(n, n), cycle, CMatrix(CMatrix::Zero(n, n)),
                             CMatrix(CMatrix::Ones(n, n)), CMatrix(1e-30 * noise<CMatrix>(n, n))})
      eigenpairs(a);
  }
  for (const Index signals : {1, 2, 3})
    flat_floor(9, 16, signals), flat_floor(16, 200, signals + 2);
  for (Index n = 24; n < 40; ++n) eigenpairs(noise<CMatrix>(n, n));
  for (const Index signals : {1, 2, 3}) subspaces(12, 17, signals);
  for (const Index signals : {1, 3, 12}) {
    subspaces(64, 45, signals);
    subspaces(49, 333, signals);
  }
}

}  // namespace mimocal::checks
