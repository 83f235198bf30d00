#include "subspace/kernels.h"

#include <cstdint>

#include "model/simd.h"

namespace mimocal {
namespace {

using simd::kLanes;
using simd::Packet;

// The real view of x. Loads that straddle cache lines cost nearly double, so each row is taken as
// a partial packet, whole aligned packets, and another partial one. Moving x then only rotates the
// lanes of a sum, which changes no bit of its total.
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

  // Room for `count` more rows, aligned like those of x, with a packet to spare at either end.
  double* rows_in(Vector& scratch, Index count) const {
    scratch.resize(count * width + 3 * kLanes);
    return scratch.data() + kLanes + (lead(scratch.data()) + kLanes - first) % kLanes;
  }

  // Ways to load the packet that ends at `first`, a whole one, and the one that begins at `last`.
  auto head() const {
    return [from = kLanes - first](const double* at) { return simd::load_lanes(at, from, kLanes); };
  }
  auto whole() const {
    return [](const double* at) { return simd::ploadu<Packet>(at); };
  }
  auto tail() const {
    return [to = width - last](const double* at) { return simd::load_lanes(at, 0, to); };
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
  const auto add = [&](Index j, auto load) {
    Packet weights[Count];
    for (int c = 0; c < Count; ++c) weights[c] = load(w + c * x.width + j);
    for (int i = 0; i < Height; ++i) {
      const Packet values = load(rows + i * x.width + j);
      for (int c = 0; c < Count; ++c) sums[i][c] = simd::pmadd(values, weights[c], sums[i][c]);
    }
  };
  if (x.first > 0) add(x.first - kLanes, x.head());
  for (Index j = x.first; j < x.last; j += kLanes) add(j, x.whole());
  if (x.last < x.width) add(x.last, x.tail());
  for (int i = 0; i < Height; ++i) {
    for (int c = 0; c < Count; ++c) out[c][2 * (top + i)] = simd::predux(sums[i][c]);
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
// imaginary parts of column c of u; for `Span` packets from position j on. Lanes that `load` leaves
// zero are written back as they were, before the store of any later row that they belong to.
template <int Columns, int Span, class Load>
void add_tile(const Reals& x, Index top, Index height, Index j, const Complex* u, double* out,
              Load load) {
  const Index width = x.width, stride = 2 * x.rows;
  const double *row = x.data + top * width + j, *weights = reinterpret_cast<const double*>(u + top);
  Packet sums[2 * Columns][Span];
  for (int c = 0; c < 2 * Columns; ++c) {
    for (int s = 0; s < Span; ++s)
      sums[c][s] = simd::ploadu<Packet>(out + c * width + j + s * kLanes);
  }
  for (Index i = 0; i < height; ++i, row += width, weights += 2) {
    Packet values[Span];
    for (int s = 0; s < Span; ++s) values[s] = load(row + s * kLanes);
    for (int c = 0; c < 2 * Columns; ++c) {
      const Packet weight = simd::pset1<Packet>(weights[c / 2 * stride + c % 2]);
      for (int s = 0; s < Span; ++s) sums[c][s] = simd::pmadd(values[s], weight, sums[c][s]);
    }
  }
  for (int c = 0; c < 2 * Columns; ++c) {
    for (int s = 0; s < Span; ++s) simd::pstoreu(out + c * width + j + s * kLanes, sums[c][s]);
  }
}

template <int Columns>
void add_band(const Reals& x, Index top, Index height, const Complex* u, double* out) {
  constexpr int span = std::min(4, kAccumulators / (2 * Columns));
  if (x.first > 0) add_tile<Columns, 1>(x, top, height, x.first - kLanes, u, out, x.head());
  Index j = x.first;
  for (; j + span * kLanes <= x.last; j += span * kLanes)
    add_tile<Columns, span>(x, top, height, j, u, out, x.whole());
  for (; j < x.last; j += kLanes) add_tile<Columns, 1>(x, top, height, j, u, out, x.whole());
  if (j < x.width) add_tile<Columns, 1>(x, top, height, j, u, out, x.tail());
}

}  // namespace

double energy(const Rows& x) {
  const auto* values = reinterpret_cast<const double*>(x.data);
  const Index size = 2 * x.rows * x.cols;
  constexpr int kChains = 8;
  Packet sums[kChains];
  for (int c = 0; c < kChains; ++c) sums[c] = simd::pset1<Packet>(0);
  Index i = 0;
  for (; i + kChains * kLanes <= size; i += kChains * kLanes) {
    for (int c = 0; c < kChains; ++c) {
      const Packet packet = simd::ploadu<Packet>(values + i + c * kLanes);
      sums[c] = simd::pmadd(packet, packet, sums[c]);
    }
  }
  for (int c = 1; c < kChains; ++c) sums[0] = simd::padd(sums[0], sums[c]);
  double sum = simd::predux(sums[0]);
  for (; i < size; ++i) sum += square(values[i]);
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
