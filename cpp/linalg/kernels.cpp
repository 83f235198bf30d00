#include "linalg/kernels.h"

#include "linalg/columns.h"
#include "model/heartbeat.h"

namespace mimocal {
namespace {

using simd::kLanes;
using simd::Packet;

// So many rows' sums, or their weights, fill the registers.
constexpr int kBand = kLanes >= 4 ? 4 : 2;
// Beside rows this long, reading the clock for an interrupt costs nothing.
constexpr Index kLongRow = 1 << 14;

// Adds rows `first` up to `end` to the negated result. A band is read again while it is in the
// cache, but only after the next one, whose sums need not wait for it.
template <int Band>
void pass_bands(const Rows& x, Index first, Index end, const Complex* w, Complex* image,
                Complex* negated) {
  const Index n = x.cols;
  for (Index i = first; i <= end; i += Band) {
    if (n > kLongRow) Heartbeat::poll();
    if (i < end) columns::dots<Band>(n, x.data + i * n, w, image + i);
    if (i > first && negated)
      columns::subtract<Band>(n, x.data + (i - Band) * n, image + i - Band, negated, negated);
  }
}

}  // namespace

void row_energies(const Rows& x, double* energies) {
  for (Index i = 0; i < x.rows; ++i) energies[i] = columns::energy(x.cols, x.data + i * x.cols);
}

void pass_twice(const Rows& x, const Complex* w, Complex* image, Complex* result) {
  const Index banded = x.rows / kBand * kBand;
  if (result) std::fill_n(result, x.cols, Complex());
  pass_bands<kBand>(x, 0, banded, w, image, result);
  pass_bands<1>(x, banded, x.rows, w, image, result);
  if (result) columns::scale(x.cols, -1, result, result);
}

const char* instruction_sets() { return Eigen::SimdInstructionSetsInUse(); }

double multiply_adds(Index rounds) {
  constexpr int kAccumulators = 12;
  volatile double opaque = 0.5;  // keeps the compiler from working the result out
  Packet sums[kAccumulators];
  for (Packet& sum : sums) sum = simd::pset1<Packet>(double{opaque});
  const Packet half = simd::pset1<Packet>(double{opaque});
  for (Index round = 0; round < rounds; ++round) {
    MIMOCAL_UNROLL for (int c = 0; c < kAccumulators; ++c) sums[c] =
        simd::pmadd(sums[c], half, half);
  }
  for (int c = 1; c < kAccumulators; ++c) sums[0] = simd::padd(sums[0], sums[c]);
  opaque = simd::predux(sums[0]);
  return 2.0 * kAccumulators * kLanes * static_cast<double>(rounds);
}

}  // namespace mimocal
