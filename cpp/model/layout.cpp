#include "model/layout.h"

#include <numeric>

#include "model/simd.h"

namespace mimocal {
namespace {

constexpr double kSameSlope = 1e-7;
constexpr double kPointsPerBeamwidth = 6;

double period_of(const Vector& slopes) {
  const Index gaps = slopes.size() - 1;
  const double unit = 2 * kPi / (slopes.tail(gaps) - slopes.head(gaps)).minCoeff();
  for (double period = unit; period <= 4 + 1e-9; period += unit) {
    const Eigen::ArrayXd turns = (slopes.array() - slopes[0]) * (period / (2 * kPi));
    if ((turns - turns.round()).abs().maxCoeff() < 1e-7) return period;
  }
  return kInfinity;
}

double highest_sidelobe(const Layout& layout) {
  const CVector ones = CVector::Ones(layout.channels());
  CVector sites;
  layout.collapse(ones.data(), ones.data(), sites);
  Vector power = Vector::Zero(layout.offsets.size());
  layout.offsets.add_power(sites, power);
  std::vector<Peak> peaks;
  layout.offsets.find_peaks(power, 2, peaks);
  return peaks.size() < 2 ? 0 : peaks[1].height / peaks[0].height;
}

}  // namespace

Layout::Layout(const Vector& positions, Index n_tx, Index n_rx, bool is_shared, int phase_sign)
    : tx{0, n_tx},
      rx{is_shared ? 0 : n_tx, n_rx},
      shared(is_shared),
      sides{tx},
      wavenumber(2 * kPi * phase_sign),
      antenna_slopes(wavenumber * positions),
      channel_slopes(n_tx * n_rx),
      site_of(n_tx * n_rx) {
  if (!shared) sides.push_back(rx);
  for (const Side& side : sides) {
    auto slopes = antenna_slopes.segment(side.start, side.size);
    slopes.array() -= slopes.mean();
  }
  add_up(antenna_slopes, channel_slopes);

  Indices order(channels());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](Index a, Index b) { return channel_slopes[a] < channel_slopes[b]; });
  std::vector<double> distinct;
  for (const Index n : order) {
    if (distinct.empty() || channel_slopes[n] > distinct.back() + kSameSlope) {
      distinct.push_back(channel_slopes[n]);
    }
    site_of[n] = count(distinct) - 1;
  }
  site_slopes = Eigen::Map<const Vector>(distinct.data(), count(distinct));

  beamwidth = std::min(1.0, 2 * kPi / (distinct.back() - distinct.front()));
  period = period_of(site_slopes);
  const double step = beamwidth / kPointsPerBeamwidth;
  visible = Scanner(site_slopes, std::min(1.0, period / 2), step);
  offsets = Scanner(site_slopes, std::min(2.0, period / 2), step);
  for (const Side& side : sides) {
    side_offsets.emplace_back(antenna_slopes.segment(side.start, side.size),
                              std::min(2.0, period / 2), step);
  }
  sidelobe = highest_sidelobe(*this);
}

CMatrix Layout::steering(const Vector& sines) const {
  CMatrix result(channels(), sines.size());
  CVector response(antennas());
  for (Index k = 0; k < sines.size(); ++k) {
    for (Index a = 0; a < antennas(); ++a) response[a] = phasor(antenna_slopes[a] * sines[k]);
    combine(response, result.col(k).data());
  }
  return result;
}

void Layout::combine(const CVector& antennas, Complex* channels) const {
  for (Index t = 0; t < tx.size; ++t) {
    simd::scale<false>(channels + t * rx.size, antennas[t], &antennas[rx.start], rx.size);
  }
}

void Layout::add_up(const Vector& antennas, Vector& channels) const {
  for (Index t = 0; t < tx.size; ++t) {
    channels.segment(t * rx.size, rx.size) =
        antennas[t] + antennas.segment(rx.start, rx.size).array();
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
  return antenna_slopes[start + pair.second] - antenna_slopes[start + pair.first];
}

}  // namespace mimocal
