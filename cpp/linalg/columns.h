#pragma once

#include "model/quad.h"

// One complex column against a few others, which lie one after another. Each takes its length `n`
// as an Index, or as simd::Fixed.
namespace mimocal::columns {

using simd::each_place;
using simd::parts;
using simd::Quad;

// out[k] = others[k]^H x
template <int Width, class Length>
MIMOCAL_FLATTEN inline void dots(Length n, const Complex* others, const Complex* x, Complex* out) {
  Quad re[Width], im[Width], waiting[] = {Quad::all(0), Quad::all(0)};
  MIMOCAL_UNROLL for (int k = 0; k < Width; ++k) re[k] = im[k] = Quad::all(0);
  each_place(n, [&](auto at) {
    const Quad values = at(x), turned = values.flipped();
    MIMOCAL_UNROLL for (int k = 0; k < Width; ++k) {
      const Quad other = at(others + k * n).held();
      re[k] = re[k].plus(other, values);
      im[k] = im[k].plus(other, turned);
    }
    // A single column takes turns between two pairs of sums, or each step would wait for the last.
    if (Width == 1) std::swap(re[0], waiting[0]), std::swap(im[0], waiting[1]);
  });
  if (Width == 1) re[0] = re[0] + waiting[0], im[0] = im[0] + waiting[1];
  MIMOCAL_UNROLL for (int k = 0; k < Width; ++k) {
    const Quad both = re[k].evens(im[k]).minus(re[k].odds(im[k]), Quad::load(simd::kTurnSigns));
    simd::folded(both).store_half(parts(out + k));
  }
}

// out = x - sum_k weights[k] others[k], and returns its energy. A null `x` stands for zeros.
template <int Width, class Length>
MIMOCAL_FLATTEN inline double subtract(Length n, const Complex* others, const Complex* weights,
                                       const Complex* x, Complex* out) {
  Quad re[Width], im[Width], energy = Quad::all(0), waiting = energy;
  MIMOCAL_UNROLL for (int k = 0; k < Width; ++k) {
    re[k] = Quad::all(weights[k].real());
    im[k] = Quad::all(weights[k].imag()) * Quad::load(simd::kTurnSigns);
  }
  each_place(n, [&](auto at) {
    Quad left = x ? at(x) : Quad::all(0), turned = Quad::all(0);
    MIMOCAL_UNROLL for (int k = 0; k < Width; ++k) {
      const Quad other = at(others + k * n).held();
      left = left.minus(other, re[k]);
      turned = k == 0 ? other * im[k] : turned.plus(other, im[k]);
    }
    left = left + turned.flipped();
    at.set(out, left);
    energy = std::exchange(waiting, energy.plus(left, left));
  });
  return simd::sum_of(energy + waiting);
}

// Calls `visit(width, first)` for `count` columns, at most three at a time: more sums and weights
// would not fit into the registers.
template <class Visit>
inline void in_groups(Index count, Visit visit) {
  Index first = 0;
  for (; first + 3 <= count; first += 3) visit(simd::Fixed<3>(), first);
  if (count - first == 2) visit(simd::Fixed<2>(), first);
  if (count - first == 1) visit(simd::Fixed<1>(), first);
}

template <class Length>
MIMOCAL_FLATTEN EIGEN_DONT_INLINE void dots(Length n, Index count, const Complex* others,
                                            const Complex* x, Complex* out) {
  in_groups(count, [&](auto width, Index k) {
    dots<decltype(width)::value>(n, others + k * n, x, out + k);
  });
}

// out = -sum_k weights[k] others[k], and returns its energy.
template <class Length>
MIMOCAL_FLATTEN EIGEN_DONT_INLINE double negated_sum(Length n, Index count, const Complex* others,
                                                     const Complex* weights, Complex* out) {
  double energy = 0;
  in_groups(count, [&](auto width, Index k) {
    energy = subtract<decltype(width)::value>(n, others + k * n, weights + k, k > 0 ? out : nullptr,
                                              out);
  });
  return energy;
}

// Splits x into its coefficients along `count` > 0 orthonormal columns, and the `rest`, which may
// be x itself. Returns the rest's energy.
template <class Length>
MIMOCAL_FLATTEN EIGEN_DONT_INLINE double split(Length n, Index count, const Complex* basis,
                                               const Complex* x, Complex* along, Complex* rest) {
  double energy = 0;
  in_groups(count, [&](auto width, Index k) {
    dots<decltype(width)::value>(n, basis + k * n, x, along + k);
    energy = subtract<decltype(width)::value>(n, basis + k * n, along + k, x, rest);
    x = rest;
  });
  return energy;
}

template <class Length>
MIMOCAL_FLATTEN inline double energy(Length n, const Complex* x) {
  Quad sum = Quad::all(0), waiting = sum;
  each_place(n, [&](auto at) { sum = std::exchange(waiting, sum.plus(at(x), at(x))); });
  return simd::sum_of(sum + waiting);
}

template <class Length>
MIMOCAL_FLATTEN inline void scale(Length n, double factor, const Complex* x, Complex* out) {
  each_place(n, [&](auto at) { at.set(out, at(x) * Quad::all(factor)); });
}

}  // namespace mimocal::columns
