#include "classic/music.h"

#include "model/simd.h"

namespace mimocal {
namespace {

// Peaks of close targets are far narrower than a beam.
constexpr double kFinePointsPerBeamwidth = 64;
constexpr int kLocalPoints = 16;

CVector phasors(const Vector& slopes, double sine) {
  return slopes.unaryExpr([sine](double slope) { return phasor(slope * sine); });
}

}  // namespace

Music::Music(const Layout& layout, const CVector& gains, const CMatrix& signal_subspace)
    : layout_(layout), sites_(layout.sites(), signal_subspace.cols()) {
  CVector column;
  for (Index k = 0; k < sites_.cols(); ++k) {
    layout.collapse(gains.data(), signal_subspace.col(k).data(), column);
    sites_.col(k) = column;
  }
}

// Newton's method on the slope, falling back on bisection.
Music::Peak Music::climb(double sine, double low, double high) const {
  const Vector slopes = layout_.site_slopes;
  CVector response(slopes.size()), once(slopes.size()), twice(slopes.size());
  double height = 0;
  for (int round = 0; round < 60; ++round) {
    response = phasors(slopes, sine);
    once = response.cwiseProduct(slopes);
    twice = once.cwiseProduct(slopes);
    double rise = 0, bend = 0;
    height = 0;
    for (Index k = 0; k < sites_.cols(); ++k) {
      const Complex value = simd::dot(sites_.col(k), response),
                    first = simd::dot(sites_.col(k), once);
      height += power_of(value);
      rise -= (std::conj(value) * first).imag();
      bend += power_of(first) - (std::conj(value) * simd::dot(sites_.col(k), twice)).real();
    }
    (rise > 0 ? low : high) = sine;
    const double newton = bend < 0 ? sine - rise / bend : kInfinity;
    const bool inside = newton >= low && newton <= high;
    const double next = inside ? newton : (low + high) / 2;
    const double moved = std::abs(next - sine);
    sine = next;
    if (moved < (inside ? 1e-5 : 1e-10) * layout_.manifold.beamwidth[0]) break;
  }
  return {sine, height};
}

Music::Peak Music::local_peak(double low, double high) const {
  const double step = (high - low) / kLocalPoints;
  CVector response = phasors(layout_.site_slopes, low);
  const CVector advance = phasors(layout_.site_slopes, step);
  Peak best{low, -1};
  for (int i = 0; i <= kLocalPoints; ++i) {
    double height = 0;
    for (Index k = 0; k < sites_.cols(); ++k)
      height += power_of(simd::dot(sites_.col(k), response));
    if (height > best.height) best = {low + i * step, height};
    response.array() *= advance.array();
  }
  return climb(best.sine, std::max(low, best.sine - step), std::min(high, best.sine + step));
}

Vector Music::highest_peaks(Index wanted) const {
  const Manifold& manifold = layout_.manifold;
  const Scanner scanner(layout_.site_slopes, Grid(manifold, 1, kFinePointsPerBeamwidth));
  const Grid& grid = scanner.grid;
  const double step = grid.axes[0].step;
  Vector power = Vector::Zero(grid.size());
  for (Index k = 0; k < sites_.cols(); ++k) {
    CVector column = sites_.col(k);
    scanner.add_power(column, power);
  }
  std::vector<mimocal::Peak> peaks;
  grid.find_peaks(power, wanted + 2, peaks);

  std::vector<double> found;
  const bool closes = manifold.period[0] <= 2 + 1e-9;  // the two ends of the grid are one direction
  for (const mimocal::Peak& peak : peaks) {
    if (count(found) == wanted) break;
    const double start = peak.at[0];
    const Index nearest =
        std::clamp<Index>(std::lround((start - grid.axes[0].at(0)) / step), 1, grid.size() - 2);
    if (closes && power[nearest] < std::max(power[nearest - 1], power[nearest + 1])) continue;
    const double sine =
        manifold.canonical(on_line(climb(start, start - step, start + step).sine))[0];
    const auto same = [&](double other) {
      return std::abs(wrapped(other - sine, manifold.period[0])) < step;
    };
    if (std::none_of(found.begin(), found.end(), same)) found.push_back(sine);
  }
  if (found.empty()) found.push_back(peaks[0].at[0]);
  std::sort(found.begin(), found.end());
  return Vector::Map(found.data(), count(found));
}

}  // namespace mimocal
