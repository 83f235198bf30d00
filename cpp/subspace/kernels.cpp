#include "subspace/kernels.h"

#include "model/simd.h"

namespace mimocal {
namespace {

using simd::kLanes;
using simd::Packet;

// Twelve accumulators and the operands fill sixteen registers: up to three complex columns, two
// real ones each, by two rows or two packets.
constexpr Index kColumns = 3;

// out[i + c * out_stride] = (row i of x) . (columns 2c, 2c + 1 of w), as real and imaginary part.
template <int Columns, int Height>
void dot_rows(const double* x, Index width, const double* w, Complex* out, Index out_stride) {
  Packet sums[Height][2 * Columns];
  for (auto& row : sums) std::fill_n(row, 2 * Columns, simd::pset1<Packet>(0));
  Index j = 0;
  for (; j + kLanes <= width; j += kLanes) {
    Packet values[Height];
    for (int i = 0; i < Height; ++i) values[i] = simd::ploadu<Packet>(x + i * width + j);
    for (int c = 0; c < 2 * Columns; ++c) {
      const Packet weight = simd::ploadu<Packet>(w + c * width + j);
      for (int i = 0; i < Height; ++i) sums[i][c] = simd::pmadd(values[i], weight, sums[i][c]);
    }
  }
  for (int i = 0; i < Height; ++i) {
    for (int c = 0; c < Columns; ++c) {
      double re = simd::predux(sums[i][2 * c]), im = simd::predux(sums[i][2 * c + 1]);
      for (Index rest = j; rest < width; ++rest) {
        re += x[i * width + rest] * w[2 * c * width + rest];
        im += x[i * width + rest] * w[(2 * c + 1) * width + rest];
      }
      out[i + c * out_stride] = {re, im};
    }
  }
}

template <int Columns>
void dot_all_rows(const Rows& x, const double* w, Complex* out) {
  const auto* data = reinterpret_cast<const double*>(x.data);
  const Index width = 2 * x.cols;
  Index i = 0;
  for (; i + 2 <= x.rows; i += 2) dot_rows<Columns, 2>(data + i * width, width, w, out + i, x.rows);
  if (i < x.rows) dot_rows<Columns, 1>(data + i * width, width, w, out + i, x.rows);
}

// Adds `height` rows of x to columns 2c and 2c + 1 of `out`, weighted by the real and by the
// imaginary parts of column c of u; for `Span` values of type P along the rows.
template <int Columns, int Span, class P>
void add_rows(const double* x, Index width, Index height, const double* u, Index u_stride,
              double* out) {
  constexpr Index lanes = sizeof(P) / sizeof(double);
  P sums[2 * Columns][Span];
  for (int c = 0; c < 2 * Columns; ++c) {
    for (int s = 0; s < Span; ++s) sums[c][s] = simd::ploadu<P>(out + c * width + s * lanes);
  }
  for (Index i = 0; i < height; ++i) {
    P values[Span];
    for (int s = 0; s < Span; ++s) values[s] = simd::ploadu<P>(x + i * width + s * lanes);
    for (int c = 0; c < 2 * Columns; ++c) {
      const P weight = simd::pset1<P>(u[c / 2 * u_stride + 2 * i + c % 2]);
      for (int s = 0; s < Span; ++s) sums[c][s] = simd::pmadd(values[s], weight, sums[c][s]);
    }
  }
  for (int c = 0; c < 2 * Columns; ++c) {
    for (int s = 0; s < Span; ++s) simd::pstoreu(out + c * width + s * lanes, sums[c][s]);
  }
}

template <int Columns>
void add_all_rows(const Rows& x, const Complex* u, double* out) {
  constexpr Index kBand = 20;  // rows read side by side; the prefetcher tracks about that many
  const Index width = 2 * x.cols, stride = 2 * x.rows;
  for (Index i = 0; i < x.rows; i += kBand) {
    const Index height = std::min(kBand, x.rows - i);
    const auto* band = reinterpret_cast<const double*>(x.data + i * x.cols);
    const auto* weights = reinterpret_cast<const double*>(u + i);
    Index j = 0;
    for (; j + 2 * kLanes <= width; j += 2 * kLanes) {
      add_rows<Columns, 2, Packet>(band + j, width, height, weights, stride, out + j);
    }
    for (; j + kLanes <= width; j += kLanes) {
      add_rows<Columns, 1, Packet>(band + j, width, height, weights, stride, out + j);
    }
    for (; j < width; j += 2) {
      add_rows<Columns, 2, double>(band + j, width, height, weights, stride, out + j);
    }
  }
}

// Calls `work(first, std::integral_constant<int, n>)` for groups of n columns, evenly sized.
template <class Work>
void in_groups(Index columns, Work work) {
  for (Index first = 0; first < columns;) {
    const Index left = columns - first, n = left == 4 ? 2 : std::min(kColumns, left);
    if (n == 1) work(first, std::integral_constant<int, 1>());
    if (n == 2) work(first, std::integral_constant<int, 2>());
    if (n == 3) work(first, std::integral_constant<int, 3>());
    first += n;
  }
}

}  // namespace

double energy(const Rows& x) {
  const auto* data = reinterpret_cast<const double*>(x.data);
  const Index size = 2 * x.rows * x.cols;
  constexpr int kChains = 8;
  Packet sums[kChains];
  std::fill_n(sums, kChains, simd::pset1<Packet>(0));
  Index i = 0;
  for (; i + kChains * kLanes <= size; i += kChains * kLanes) {
    for (int c = 0; c < kChains; ++c) {
      const Packet values = simd::ploadu<Packet>(data + i + c * kLanes);
      sums[c] = simd::pmadd(values, values, sums[c]);
    }
  }
  for (int c = 1; c < kChains; ++c) sums[0] = simd::padd(sums[0], sums[c]);
  return simd::predux(sums[0]) + Vector::Map(data + i, size - i).squaredNorm();
}

void multiply(const Rows& x, const CMatrix& v, CMatrix& result, Matrix& scratch) {
  scratch.resize(2 * x.cols, 2 * v.cols());
  for (Index c = 0; c < v.cols(); ++c) {
    for (Index j = 0; j < x.cols; ++j) {
      const double re = v(j, c).real(), im = v(j, c).imag();
      scratch(2 * j, 2 * c) = re;
      scratch(2 * j + 1, 2 * c) = -im;
      scratch(2 * j, 2 * c + 1) = im;
      scratch(2 * j + 1, 2 * c + 1) = re;
    }
  }
  result.resize(x.rows, v.cols());
  in_groups(v.cols(), [&](Index first, auto n) {
    dot_all_rows<n()>(x, scratch.col(2 * first).data(), result.col(first).data());
  });
}

void multiply_adjoint(const Rows& x, const CMatrix& u, CMatrix& result, Matrix& scratch) {
  scratch.setZero(2 * x.cols, 2 * u.cols());
  in_groups(u.cols(), [&](Index first, auto n) {
    add_all_rows<n()>(x, u.col(first).data(), scratch.col(2 * first).data());
  });
  result.resize(x.cols, u.cols());
  for (Index c = 0; c < u.cols(); ++c) {
    for (Index j = 0; j < x.cols; ++j) {
      result(j, c) = {scratch(2 * j, 2 * c) + scratch(2 * j + 1, 2 * c + 1),
                      scratch(2 * j, 2 * c + 1) - scratch(2 * j + 1, 2 * c)};
    }
  }
}

double multiply_adds(Index rounds) {
  constexpr int kChains = 12;
  volatile double opaque = 0.5;  // keeps the compiler from working the result out
  Packet sums[kChains];
  for (Packet& sum : sums) sum = simd::pset1<Packet>(double{opaque});
  const Packet half = simd::pset1<Packet>(double{opaque});
  for (Index round = 0; round < rounds; ++round) {
    for (int c = 0; c < kChains; ++c) sums[c] = simd::pmadd(sums[c], half, half);
  }
  for (int c = 1; c < kChains; ++c) sums[0] = simd::padd(sums[0], sums[c]);
  opaque = simd::predux(sums[0]);
  return 2.0 * kChains * kLanes * static_cast<double>(rounds);
}

}  // namespace mimocal
