#pragma once

#include "model/simd.h"

// The register tiles behind every matrix product. They read interleaved complex numbers as real
// ones, which turns each complex product into multiply-adds without any shuffling. No sum's order
// depends on where its terms lie in memory.
namespace mimocal::tiles {

// Part of a matrix that is stored by columns.
template <class Scalar>
struct View {
  Scalar* data;
  Index rows, cols, stride;

  Scalar& operator()(Index i, Index j) const { return data[i + j * stride]; }
  View block(Index i, Index j, Index height, Index width) const {
    return {data + i + j * stride, height, width, stride};
  }
  View<const Scalar> read() const { return {data, rows, cols, stride}; }
};

template <class M>
auto view(M& matrix) {
  using Scalar = std::remove_pointer_t<decltype(matrix.data())>;
  return View<Scalar>{matrix.data(), matrix.rows(), matrix.cols(), matrix.outerStride()};
}

// out += factor * a b, or with `adjoint` out += factor * a b^H. For double and Complex.
template <class Scalar>
void combine(const View<Scalar>& out, double factor, const View<const Scalar>& a,
             const View<const Scalar>& b, bool adjoint = false);

// out += factor * a^H b
template <class Scalar>
void correlate(const View<Scalar>& out, double factor, const View<const Scalar>& a,
               const View<const Scalar>& b);

}  // namespace mimocal::tiles
