#include "model/whitener.h"

#include "linalg/decompositions.h"
#include "linalg/products.h"
#include "model/quad.h"

namespace mimocal {
namespace {

// out = a x + b y
void blend(Index n, double a, const Complex* x, Complex b, const Complex* y, Complex* out) {
  using simd::Quad;
  const Quad first = Quad::all(a), re = Quad::all(b.real()), im = Quad::all(b.imag());
  simd::each_place(n, [&](auto at) {
    at.set(out, (first * at(x)).plus(re, at(y)).plus(im, simd::times_i(at(y))));
  });
}

}  // namespace

Whitener::Whitener(const Vector& powers, Complex pole)
    : scales(powers.size()), own_(1 / std::sqrt(1 - power_of(pole))), below_(-pole * own_) {
  const double mean = powers.mean();
  for (Index n = 0; n < powers.size(); ++n)
    scales[n] = 1 / std::sqrt(std::max(powers[n] / mean, kQuietest));
}

Whitener::Whitener(const CMatrix& covariance) : Whitener(Vector(covariance.diagonal().real())) {
  const Index n = scales.size();
  const double mean = covariance.diagonal().real().mean();
  CMatrix vectors(n, n), narrowed(n, n), widened(n, n);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) vectors(i, j) = covariance(i, j) / mean * scales[i] * scales[j];
  }
  Vector values;
  hermitian_eigen(vectors, values);
  for (Index j = 0; j < n; ++j) {
    const double size = std::sqrt(std::max(values[j], kQuietest));
    simd::set_scaled(narrowed.col(j), 1 / size, vectors.col(j));
    simd::set_scaled(widened.col(j), size, vectors.col(j));
  }
  mixing_ = times_adjoint(narrowed, vectors);  // the Hermitian root keeps each channel most itself
  inverse_ = times_adjoint(widened, vectors);
  metric_ = adjoint_times(mixing_, mixing_);
}

void Whitener::mix(const Complex* columns, Index width, Complex* out) const {
  const Index n = scales.size();
  if (is_dense()) {
    add_times(CMatrix::Map(out, n, width).setZero(), 1, mixing_, CMatrix::Map(columns, n, width));
    return;
  }
  for (Index j = 0; j < width; ++j, columns += n, out += n) {
    out[0] = columns[0];
    blend(n - 1, own_, columns + 1, below_, columns, out + 1);
  }
}

void Whitener::mix_back(const Complex* columns, Index width, Complex* out) const {
  const Index n = scales.size();
  if (is_dense()) return mix(columns, width, out);
  for (Index j = 0; j < width; ++j, columns += n, out += n) {
    blend(n - 1, own_, columns, std::conj(below_), columns + 1, out);
    out[n - 1] = own_ * columns[n - 1];
    out[0] += (1 - own_) * columns[0];
  }
}

void Whitener::apply_to_rows(const Complex* rows, Index length, Complex* out) const {
  blend(length, scales[0], rows, 0, rows, out);
  for (Index i = 1; i < scales.size(); ++i, rows += length)
    blend(length, own_ * scales[i], rows + length, below_ * scales[i - 1], rows, out += length);
}

CMatrix Whitener::apply(const CMatrix& columns) const {
  const CMatrix scaled = scales.asDiagonal() * columns;
  CMatrix result(columns.rows(), columns.cols());
  mix(scaled.data(), scaled.cols(), result.data());
  return result;
}

CMatrix Whitener::undo(const CMatrix& columns) const {
  CMatrix result = is_dense() ? times(inverse_, columns) : columns;
  for (Index j = 0; j < result.cols(); ++j) {
    for (Index n = 1; below_ != Complex() && n < scales.size(); ++n)
      result(n, j) = (result(n, j) - below_ * result(n - 1, j)) * (1 / own_);
    for (Index n = 0; n < scales.size(); ++n) result(n, j) *= 1 / scales[n];
  }
  return result;
}

}  // namespace mimocal
