#include "subspace/kernels.h"

#include <cstdint>

#include "model/simd.h"

namespace mimocal {
namespace {

using simd::kLanes;
using simd::Packet;

// The real view of x. Loads that straddle cache lines cost nearly double, so each row is taken as
// a few leading values, whole aligned packets, and the rest.
struct Reals {
  explicit Reals(const Rows& x)
      : data(reinterpret_cast<const double*>(x.data)), rows(x.rows), width(2 * x.cols) {
    if (width % kLanes == 0 && width >= 16 * kLanes) first = lead(data) / 2 * 2;
    last = width - (width - first) % kLanes;
  }

  // How many values lie between `at` and the next packet boundary.
  static Index lead(const double* at) {
    const auto place = static_cast<Index>(reinterpret_cast<std::uintptr_t>(at) / 8 % kLanes);
    return (kLanes - place) % kLanes;
  }

  // Room for `count` more rows, aligned like those of x.
  double* rows_in(Vector& scratch, Index count) const {
    scratch.resize(count * width + kLanes);
    return scratch.data() + (lead(scratch.data()) + kLanes - first) % kLanes;
  }

  const double* data;
  Index rows, width, first = 0, last;
};

// Twelve accumulators and their operands fill sixteen registers.
constexpr int kAccumulators = 12;

// out[c][i] = (row `top` + i of x) . (row c of w), for a tile of `Height` by `Count`.
template <int Count, int Height>
void dot_tile(const Reals& x, Index top, const double* w, double* const* out) {
  const double* rows = x.data + top * x.width;
  Packet sums[Height][Count];
  for (int i = 0; i < Height; ++i) {
    for (int c = 0; c < Count; ++c) sums[i][c] = simd::pset1<Packet>(0);
  }
  for (Index j = x.first; j < x.last; j += kLanes) {
    Packet weights[Count];
    for (int c = 0; c < Count; ++c) weights[c] = simd::ploadu<Packet>(w + c * x.width + j);
    for (int i = 0; i < Height; ++i) {
      const Packet values = simd::ploadu<Packet>(rows + i * x.width + j);
      for (int c = 0; c < Count; ++c) sums[i][c] = simd::pmadd(values, weights[c], sums[i][c]);
    }
  }
  double totals[Height][Count];
  for (int i = 0; i < Height; ++i) {
    for (int c = 0; c < Count; ++c) totals[i][c] = simd::predux(sums[i][c]);
  }
  for (Index j = x.first > 0 ? 0 : x.last; j < x.width; j = j + 1 == x.first ? x.last : j + 1) {
    for (int i = 0; i < Height; ++i) {
      for (int c = 0; c < Count; ++c) totals[i][c] += rows[i * x.width + j] * w[c * x.width + j];
    }
  }
  for (int i = 0; i < Height; ++i) {
    for (int c = 0; c < Count; ++c) out[c][2 * (top + i)] = totals[i][c];
  }
}

// The rows of w come in pairs that give the real and the imaginary part of a column of `result`.
template <int Height>
void dot_band(const Reals& x, Index top, const double* w, CMatrix& result) {
  const Index count = 2 * result.cols();
  for (Index first = 0; first < count;) {
    const Index left = count - first, n = left == 2 || left == 4 ? 2 : 3;
    double* out[3];
    for (Index c = 0; c < n; ++c) {
      out[c] = reinterpret_cast<double*>(&result(0, (first + c) / 2)) + (first + c) % 2;
    }
    (n == 2 ? dot_tile<2, Height> : dot_tile<3, Height>)(x, top, w + first * x.width, out);
    first += n;
  }
}

// Adds `height` rows of x to rows 2c and 2c + 1 of `out`, weighted by the real and by the
// imaginary parts of column c of u; for `Span` values of type P from position j on.
template <int Columns, int Span, class P>
void add_tile(const Reals& x, Index top, Index height, Index j, const Complex* u, double* out) {
  constexpr Index lanes = sizeof(P) / sizeof(double);
  const Index width = x.width, stride = 2 * x.rows;
  const double *row = x.data + top * width + j, *weights = reinterpret_cast<const double*>(u + top);
  P sums[2 * Columns][Span];
  for (int c = 0; c < 2 * Columns; ++c) {
    for (int s = 0; s < Span; ++s) sums[c][s] = simd::ploadu<P>(out + c * width + j + s * lanes);
  }
  for (Index i = 0; i < height; ++i, row += width, weights += 2) {
    P values[Span];
    for (int s = 0; s < Span; ++s) values[s] = simd::ploadu<P>(row + s * lanes);
    for (int c = 0; c < 2 * Columns; ++c) {
      const P weight = simd::pset1<P>(weights[c / 2 * stride + c % 2]);
      for (int s = 0; s < Span; ++s) sums[c][s] = simd::pmadd(values[s], weight, sums[c][s]);
    }
  }
  for (int c = 0; c < 2 * Columns; ++c) {
    for (int s = 0; s < Span; ++s) simd::pstoreu(out + c * width + j + s * lanes, sums[c][s]);
  }
}

template <int Columns>
void add_band(const Reals& x, Index top, Index height, const Complex* u, double* out) {
  constexpr int span = std::min(4, kAccumulators / (2 * Columns));
  Index j = 0;
  for (; j < x.first; j += 2) add_tile<Columns, 2, double>(x, top, height, j, u, out);
  for (; j + span * kLanes <= x.last; j += span * kLanes)
    add_tile<Columns, span, Packet>(x, top, height, j, u, out);
  for (; j < x.last; j += kLanes) add_tile<Columns, 1, Packet>(x, top, height, j, u, out);
  for (; j < x.width; j += 2) add_tile<Columns, 2, double>(x, top, height, j, u, out);
}

}  // namespace

double energy(const Rows& x) {
  const Reals all({x.data, 1, x.rows * x.cols});
  constexpr int kChains = 8;
  Packet sums[kChains];
  for (int c = 0; c < kChains; ++c) sums[c] = simd::pset1<Packet>(0);
  Index i = all.first;
  for (; i + kChains * kLanes <= all.width; i += kChains * kLanes) {
    for (int c = 0; c < kChains; ++c) {
      const Packet values = simd::ploadu<Packet>(all.data + i + c * kLanes);
      sums[c] = simd::pmadd(values, values, sums[c]);
    }
  }
  for (int c = 1; c < kChains; ++c) sums[0] = simd::padd(sums[0], sums[c]);
  double sum = simd::predux(sums[0]);
  for (; i < all.width; ++i) sum += square(all.data[i]);
  for (i = 0; i < all.first; ++i) sum += square(all.data[i]);
  return sum;
}

void multiply(const Rows& data, const CMatrix& v, CMatrix& result, Vector& scratch) {
  const Reals x(data);
  double* const w = x.rows_in(scratch, 2 * v.cols());
  for (Index c = 0; c < v.cols(); ++c) {
    auto *for_re = reinterpret_cast<Complex*>(w + 2 * c * x.width), *for_im = for_re + v.rows();
    for (Index j = 0; j < v.rows(); ++j) {
      for_re[j] = std::conj(v(j, c));
      for_im[j] = {v(j, c).imag(), v(j, c).real()};
    }
  }
  result.resize(x.rows, v.cols());
  Index top = 0;
  for (; top + 4 <= x.rows; top += 4) dot_band<4>(x, top, w, result);
  for (; top < x.rows; ++top) dot_band<1>(x, top, w, result);
}

void multiply_adjoint(const Rows& data, const CMatrix& u, CMatrix& result, Vector& scratch) {
  constexpr Index kBand = 20;  // rows read side by side; the prefetcher tracks about that many
  const Reals x(data);
  double* const sums = x.rows_in(scratch, 2 * u.cols());
  scratch.setZero();
  for (Index top = 0; top < x.rows; top += kBand) {
    for (Index first = 0; first < u.cols();) {
      const Index left = u.cols() - first, n = left == 4 ? 2 : std::min<Index>(3, left);
      const auto add = n == 1 ? add_band<1> : n == 2 ? add_band<2> : add_band<3>;
      add(x, top, std::min(kBand, x.rows - top), &u(0, first), sums + 2 * first * x.width);
      first += n;
    }
  }
  result.resize(data.cols, u.cols());
  for (Index c = 0; c < u.cols(); ++c) {
    const double *by_re = sums + 2 * c * x.width, *by_im = by_re + x.width;
    for (Index j = 0; j < data.cols; ++j) {
      result(j, c) = {by_re[2 * j] + by_im[2 * j + 1], by_im[2 * j] - by_re[2 * j + 1]};
    }
  }
}

double multiply_adds(Index rounds) {
  volatile double opaque = 0.5;  // keeps the compiler from working the result out
  Packet sums[kAccumulators];
  for (Packet& sum : sums) sum = simd::pset1<Packet>(double{opaque});
  const Packet half = simd::pset1<Packet>(double{opaque});
  for (Index round = 0; round < rounds; ++round) {
    for (int c = 0; c < kAccumulators; ++c) sums[c] = simd::pmadd(sums[c], half, half);
  }
  for (int c = 1; c < kAccumulators; ++c) sums[0] = simd::padd(sums[0], sums[c]);
  opaque = simd::predux(sums[0]);
  return 2.0 * kAccumulators * kLanes * static_cast<double>(rounds);
}

}  // namespace mimocal
