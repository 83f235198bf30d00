// A layout's sums and products between antennas and channels.
#include "model/layout.h"
#include "model/simd.h"

namespace mimocal {

void Layout::combine(const CVector& antennas, Complex* channels) const {
  for (Index t = 0; t < tx.size; ++t) {
    simd::scale<false>(channels + t * rx.size, antennas[t], &antennas[rx.start], rx.size);
  }
}

CVector Layout::factor(const CVector& channels) const {
  const Eigen::Map<const CMatrix> table(channels.data(), rx.size, tx.size);
  CVector result(antennas()), senders(tx.size);
  auto receivers = result.segment(rx.start, rx.size);
  Index strongest = 0;
  table.colwise().squaredNorm().maxCoeff(&strongest);
  receivers = table.col(strongest);
  for (int round = 0; round < 2; ++round) {  // power iteration
    for (Index t = 0; t < tx.size; ++t) senders[t] = simd::dot(receivers, table.col(t));
    senders.normalize();
    receivers.setZero();
    for (Index t = 0; t < tx.size; ++t)
      simd::add_scaled(receivers, std::conj(senders[t]), table.col(t));
    receivers.normalize();
  }
  if (shared) {
    receivers += senders * phasor(std::arg(senders.dot(receivers)));
  } else {
    result.head(tx.size) = senders;
  }
  return result;
}

void Layout::gather(const Complex* channels, Complex* antennas) const {
  Complex* receivers = antennas + rx.start;
  const Index whole = simd::kPairs > 0 ? rx.size - rx.size % std::max<Index>(1, simd::kPairs) : 0;
  for (Index r = 0; r < whole; r += simd::kPairs) {
    simd::Packet sum = simd::load(channels + r);
    for (Index t = 1; t < tx.size; ++t)
      sum = simd::padd(sum, simd::load(channels + t * rx.size + r));
    simd::store(receivers + r, sum);
  }
  for (Index r = whole; r < rx.size; ++r) {
    receivers[r] = 0;
    for (Index t = 0; t < tx.size; ++t) receivers[r] += channels[t * rx.size + r];
  }
  for (Index t = 0; t < tx.size; ++t) {
    const Complex* row = channels + t * rx.size;
    Complex sum = shared ? antennas[t] : Complex();
    simd::Packet part = simd::pset1<simd::Packet>(0);
    for (Index r = 0; r < whole; r += simd::kPairs) part = simd::padd(part, simd::load(row + r));
    for (Index r = whole; r < rx.size; ++r) sum += row[r];
    antennas[t] = sum + simd::total(part);
  }
}

void Layout::collapse(const Complex* weights, const Complex* values, CVector& sites) const {
  sites.setZero(this->sites());
  for (Index n = 0; n < channels(); ++n) sites[site_of[n]] += std::conj(weights[n]) * values[n];
}

CMatrix Layout::rows_of(const CMatrix& channels, bool on_tx, Index antenna) const {
  if (on_tx) return channels.middleRows(antenna * rx.size, rx.size);
  return channels(Eigen::seqN(antenna, tx.size, rx.size), Eigen::all);
}

double Layout::slope_across(const Pair& pair) const {
  const Index start = pair.on_tx ? tx.start : rx.start;
  return antenna_slopes(start + pair.second, 0) - antenna_slopes(start + pair.first, 0);
}

}  // namespace mimocal
