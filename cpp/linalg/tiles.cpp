#include "linalg/tiles.h"

#include "model/heartbeat.h"

namespace mimocal::tiles {
namespace {

using namespace simd;

// How far a sum runs before the next tile has its turn, so that its operands stay in the cache.
constexpr Index kCombinedColumns = 32, kCorrelatedRows = 512;
// Beside a panel of so many values, reading the clock for an interrupt costs nothing.
constexpr Index kLongTile = 1 << 16;

template <class Scalar>
constexpr int kParts = std::is_same_v<Scalar, Complex> ? 2 : 1;

// The right operand of `combine`, transposed or not by its strides.
template <class Scalar>
struct Weights {
  const Scalar* data;
  Index down, across;
  bool conjugate;
};

// Rows `i` on of `Columns` columns of the result: in tiles of `Span` packets while they fit, then
// in smaller ones.
template <int Span, int Columns, class Scalar>
void combine_rows(View<Scalar> out, double factor, View<const Scalar> a, Weights<Scalar> b,
                  Index i) {
  constexpr int parts = kParts<Scalar>;
  constexpr Index step = kLanes / parts;
  for (; step > 0 && i + Span * step <= out.rows; i += Span * step) {
    Packet sums[Columns * parts][Span] = {};
    for (Index k = 0; k < a.cols; ++k) {
      Packet values[Span];
      MIMOCAL_UNROLL for (int s = 0; s < Span; ++s) values[s] =
          in_register(load(&a(i + s * step, k)));
      MIMOCAL_UNROLL for (int c = 0; c < Columns * parts; ++c) {
        const Scalar* at = b.data + k * b.down + c / parts * b.across;
        const Packet weight = pset1<Packet>(reinterpret_cast<const double*>(at)[c % parts]);
        MIMOCAL_UNROLL for (int s = 0; s < Span; ++s) {
          sums[c][s] = pmadd(values[s], weight, sums[c][s]);
        }
      }
    }
    const Packet turn = pmul(signs(), pset1<Packet>(b.conjugate ? -1 : 1));
    MIMOCAL_UNROLL for (int c = 0; c < Columns; ++c) {
      MIMOCAL_UNROLL for (int s = 0; s < Span; ++s) {
        Packet sum = sums[c * parts][s];
        if constexpr (parts == 2) sum = pmadd(flipped(sums[2 * c + 1][s]), turn, sum);
        Scalar* at = &out(i + s * step, c);
        store(at, pmadd(sum, pset1<Packet>(factor), load(at)));
      }
    }
  }
  if constexpr (Span > 1) {
    if (i < out.rows) combine_rows<Span / 2, Columns>(out, factor, a, b, i);
  } else {
    for (; i < out.rows; ++i) {
      Scalar sums[Columns] = {};
      for (Index k = 0; k < a.cols; ++k) {
        MIMOCAL_UNROLL for (int c = 0; c < Columns; ++c) {
          const Scalar weight = b.data[k * b.down + c * b.across];
          sums[c] += a(i, k) * (b.conjugate ? conjugate(weight) : weight);
        }
      }
      MIMOCAL_UNROLL for (int c = 0; c < Columns; ++c) out(i, c) += factor * sums[c];
    }
  }
}

// Entries `j` on of one column of the result, `Height` at a time while they fit.
template <int Height, class Scalar>
void correlate_columns(Scalar* out, double factor, View<const Scalar> a, const Scalar* b, Index j) {
  constexpr int parts = kParts<Scalar>;
  constexpr Index step = kLanes / parts;
  for (; j + Height <= a.cols; j += Height) {
    Packet sums[Height][parts] = {};
    Index i = 0;
    for (; step > 0 && i + step <= a.rows; i += step) {
      const Packet weights = load(b + i);
      MIMOCAL_UNROLL for (int h = 0; h < Height; ++h) {
        const Packet values = in_register(load(&a(i, j + h)));
        sums[h][0] = pmadd(values, weights, sums[h][0]);
        if constexpr (parts == 2) sums[h][1] = pmadd(values, flipped(weights), sums[h][1]);
      }
    }
    MIMOCAL_UNROLL for (int h = 0; h < Height; ++h) {
      Scalar sum = predux(sums[h][0]);
      if constexpr (parts == 2) sum.imag(-predux(pmul(sums[h][1], signs())));
      for (Index rest = i; rest < a.rows; ++rest) sum += conjugate(a(rest, j + h)) * b[rest];
      out[j + h] += factor * sum;
    }
  }
  if constexpr (Height > 1) {
    if (j < a.cols) correlate_columns<Height / 2>(out, factor, a, b, j);
  }
}

}  // namespace

template <class Scalar>
void combine(const View<Scalar>& out, double factor, const View<const Scalar>& a,
             const View<const Scalar>& b, bool adjoint) {
  eigen_assert(out.rows == a.rows && out.cols == (adjoint ? b.rows : b.cols) &&
               a.cols == (adjoint ? b.cols : b.rows));
  constexpr int wide = 4 / kParts<Scalar>;  // twelve sums and their operands fill 16 registers
  const Index down = adjoint ? b.stride : 1, across = adjoint ? 1 : b.stride;
  for (Index k = 0; k < a.cols; k += kCombinedColumns) {
    if (out.rows * out.cols > kLongTile) Heartbeat::poll();
    const auto panel = a.block(0, k, a.rows, std::min(kCombinedColumns, a.cols - k));
    for (Index j = 0; j < out.cols;) {
      const Weights<Scalar> weights{b.data + k * down + j * across, down, across, adjoint};
      const Index width = j + wide <= out.cols ? wide : 1;
      const auto columns = out.block(0, j, out.rows, width);
      if (width == wide) {
        combine_rows<3, wide>(columns, factor, panel, weights, 0);
      } else {
        combine_rows<4, 1>(columns, factor, panel, weights, 0);
      }
      j += width;
    }
  }
}

template <class Scalar>
void correlate(const View<Scalar>& out, double factor, const View<const Scalar>& a,
               const View<const Scalar>& b) {
  eigen_assert(out.rows == a.cols && out.cols == b.cols && a.rows == b.rows);
  for (Index i = 0; i < a.rows && a.cols > 0; i += kCorrelatedRows) {
    const auto panel = a.block(i, 0, std::min(kCorrelatedRows, a.rows - i), a.cols);
    for (Index j = 0; j < b.cols; ++j) {
      if (panel.rows * panel.cols > kLongTile) Heartbeat::poll();
      correlate_columns<4>(&out(0, j), factor, panel, &b(i, j), 0);
    }
  }
}

template void combine(const View<double>&, double, const View<const double>&,
                      const View<const double>&, bool);
template void combine(const View<Complex>&, double, const View<const Complex>&,
                      const View<const Complex>&, bool);
template void correlate(const View<double>&, double, const View<const double>&,
                        const View<const double>&);
template void correlate(const View<Complex>&, double, const View<const Complex>&,
                        const View<const Complex>&);

}  // namespace mimocal::tiles
