#include "model/layout.h"

#include <atomic>
#include <map>
#include <mutex>

#include "model/quad.h"

namespace mimocal {
namespace {

// Grid points to a beamwidth, by the number of axes. A peak then loses under 3% between points on
// a line and under 10% in a plane, most of which interpolation gives back.
constexpr double kDensity[] = {0, 6, 4};
constexpr double kPatternStep =
    0.1;                        // between points, in sine, with patterns: a third of their length
constexpr double kLying = 0.9;  // the upward part of a plane's normal
// For pairs. A pair then loses under 5% between points on a line, and 25% in a plane.
constexpr double kCoarseDensity[] = {0, 4, 2.5};
// Trying the pairs of this many points on this many channels takes about a millisecond.
constexpr Index kMostCoarsePoints = 256, kMostCoarseWork = 2'000'000;
// Nearnesses whose wavefronts differ by less than this, in radians, share a table.
constexpr double kFocusStep = 0.8;
constexpr size_t kMostTables = 32;
// Enough to decide between near aliases, and too little to hide a target that is really there.
constexpr double kOutsidePreference = 0.8;

Coarse coarse_grid_of(const Layout& layout) {
  const Manifold& manifold = layout.manifold;
  Coarse made{Grid(manifold, 1, kCoarseDensity[manifold.dims]), {}, {}, {}};
  const Index size = made.grid.size();
  if (size > kMostCoarsePoints || size * size * layout.channels() > kMostCoarseWork) return made;
  const double step = std::max(made.grid.axes[0].step, made.grid.axes[1].step);
  for (Index i = 0; i < size; ++i) {
    made.points.push_back(manifold.canonical(made.grid.point(i)));
    made.usable.push_back(manifold.outside(made.points.back()) < step / 2);
  }
  made.steering = layout.steering(made.points);
  return made;
}

}  // namespace

struct Layout::Tables {
  std::mutex mutex;
  std::map<double, std::shared_ptr<const Table>> by_focus;
  std::atomic<bool> has_coarse{false};
  Coarse coarse;
};

Layout::Layout(Matrix places, Index n_tx, Index n_rx, bool is_shared, int phase_sign,
               const Frame& frame)
    : tx{0, n_tx},
      rx{is_shared ? 0 : n_tx, n_rx},
      shared(is_shared),
      sides{tx},
      positions(std::move(places)),
      wavenumber(2 * kPi * phase_sign),
      antenna_slopes(Matrix::Zero(positions.rows(), frame.rank)),
      plane_waves_(!frame.normal.isZero()),
      curvature_(0),
      tables_(std::make_shared<Tables>()) {
  if (!shared) sides.push_back(rx);
  for (const Side& side : sides) {
    double farthest = 0;
    for (Index a = side.start; a < side.start + side.size; ++a) {
      farthest = std::max(farthest, positions.row(a).squaredNorm());
    }
    curvature_ += kPi * farthest * (shared ? 2 : 1);
    for (Index j = 0; j < positions.cols(); ++j) {
      const double middle = positions.col(j).segment(side.start, side.size).mean();
      for (Index a = side.start; a < side.start + side.size; ++a) {
        const double slope = wavenumber * (positions(a, j) - middle);
        for (Index i = 0; i < frame.rank; ++i) antenna_slopes(a, i) += slope * frame.axes(j, i);
        plane_waves_ &= std::abs(slope * frame.offset[j]) < 1e-9;
      }
    }
  }
  find_sites();
  manifold = Manifold(frame, site_slopes);
  prepare_scans(kDensity[manifold.dims]);
}

Layout Layout::moved(const double* shifts) const {
  const Matrix places = positions + Matrix::Map(shifts, positions.rows(), positions.cols());
  return Layout(places, tx.size, rx.size, shared, wavenumber > 0 ? 1 : -1, manifold.frame)
      .with(patterns);
}

Layout Layout::with(std::shared_ptr<const Patterns> learnt) const {
  Layout result = *this;
  if (learnt && !patterns) {
    // Patterns tell low elevations apart, which an array that lies flat crowds at the rim of its
    // disc of directions. So it then looks at the sphere, as a solid array does.
    if (Frame frame = manifold.frame; manifold.dims == 2 && std::abs(frame.normal.z()) > kLying) {
      frame.rank = 3;
      frame.axes.setIdentity();
      frame.normal.setZero();
      result = Layout(positions, tx.size, rx.size, shared, wavenumber > 0 ? 1 : -1, frame);
    }
    // A small array's patterns change faster than its beam does.
    const double density = result.manifold.beamwidth.head(manifold.dims).minCoeff() / kPatternStep;
    if (density > kDensity[manifold.dims]) result.prepare_scans(density);
  }
  if (learnt != patterns) result.tables_ = std::make_shared<Tables>();
  result.plane_waves_ &= !learnt;
  result.patterns = std::move(learnt);
  return result;
}

void Layout::find_sites() {
  const Index rank = antenna_slopes.cols();
  Matrix slopes(channels(), rank);
  Vector keys = Vector::Zero(channels());
  for (Index i = 0; i < rank; ++i) {
    for (Index n = 0; n < channels(); ++n) {
      slopes(n, i) = antenna_slopes(n / rx.size, i) + antenna_slopes(rx.start + n % rx.size, i);
    }
    const auto levels = static_cast<double>(distinct(slopes.col(i), site_of).size());
    for (Index n = 0; n < channels(); ++n)
      keys[n] = keys[n] * levels + static_cast<double>(site_of[n]);
  }
  site_slopes.resize(distinct(keys, site_of).size(), rank);
  for (Index n = 0; n < channels(); ++n) site_slopes.row(site_of[n]) = slopes.row(n);
}

void Layout::prepare_scans(double density) {
  tables_ = std::make_shared<Tables>();
  side_offsets.clear();
  visible = Grid(manifold, 1, density);
  const double step = std::max(visible.axes[0].step, visible.axes[1].step);
  preference.resize(visible.size());
  for (Index i = 0; i < visible.size(); ++i) {
    const Direction point = visible.point(i);
    const double beyond = manifold.beyond(point) / step;
    const double outside = manifold.outside(point) / step - beyond;
    preference[i] = (1 - (1 - kOutsidePreference) * std::clamp(outside - 1, 0.0, 1.0)) *
                    std::clamp(2.01 - beyond, 0.0, 1.0);
  }
  if (preference.minCoeff() == 1) preference.resize(0);

  const CVector ones = CVector::Ones(channels());
  Vector power;
  std::vector<Peak> peaks;
  if (manifold.curved) {  // it depends on the direction, so look from a few
    for (Index i = 1; i < 8; i += 2) {
      const Direction from = visible.point(i * visible.size() / 8 + visible.axes[0].half / 3);
      power.setZero(visible.size());
      table(0)->add_power(*this, steering({from}), power);
      visible.find_peaks(power, 8, peaks);
      for (const Peak& peak : peaks) {
        if (manifold.beams(peak.at - from) < 0.5) continue;
        sidelobe = std::max(sidelobe, std::min(1.0, peak.height / peaks[0].height));
      }
    }
    return;
  }
  plane = Scanner(site_slopes, visible);
  offsets = Scanner(site_slopes, Grid(manifold, 2, density));
  for (const Side& side : sides) {
    side_offsets.emplace_back(antenna_slopes.middleRows(side.start, side.size), offsets.grid);
  }
  Matrix steps = Matrix::Zero(rx.size + tx.size - 1, site_slopes.cols());
  for (Index i = 1; i < steps.rows(); ++i) {
    const Index channel = i < rx.size ? i : (i + 1 - rx.size) * rx.size;
    steps.row(i) = site_slopes.row(site_of[channel]) - site_slopes.row(site_of[channel - 1]);
  }
  neighbours = {Scanner(steps, visible), Scanner(steps, offsets.grid)};
  CVector at_sites;
  collapse(ones.data(), ones.data(), at_sites);
  power.setZero(offsets.grid.size());
  offsets.add_power(at_sites, power);
  offsets.grid.find_peaks(power, 2, peaks);
  if (peaks.size() > 1) sidelobe = peaks[1].height / peaks[0].height;
}

void Layout::respond(const Direction& direction, double inverse_range, const double* shifts,
                     Complex* responses, Complex* rates) const {
  const Index n = antennas(), dims = rates ? manifold.dims : 0;
  if (inverse_range == 0 && !shifts && plane_waves_) {
    const double *first = antenna_slopes.data(), *last = first + n * (manifold.dims - 1);
    const double along = direction[0], across = direction[1];
    for (Index a = 0; a < n; ++a) responses[a].imag(first[a] * along + last[a] * across);
    simd::exponentiate_phases(responses, n);
    for (Index i = 0; i < n * dims; ++i) rates[i] = {0, first[i]};
    return;
  }
  // What a fit may overstep endfire by, in sine, before the derivatives stop growing.
  constexpr double kRim = 0.0025;
  const Eigen::Vector3d u = manifold.unit(direction);
  const Eigen::Matrix3d along =
      rates ? manifold.unit_rates(direction, kRim) : Eigen::Matrix3d::Zero();
  for (Index a = 0; a < n; ++a) {
    Eigen::Vector3d place(0, 0, 0);
    for (Index j = 0; j < positions.cols(); ++j)
      place[j] = positions(a, j) + (shifts ? shifts[j * n + a] : 0);
    // The path to the origin less that to the antenna, in a form that holds far away too.
    const double excess = 2 * place.dot(u) - inverse_range * place.squaredNorm();
    const double ratio = std::sqrt(std::max(1e-6, 1 - inverse_range * excess));
    responses[a].imag(wavenumber * excess / (1 + ratio));
    for (Index i = 0; i < dims; ++i)
      rates[i * n + a] = {0, wavenumber * place.dot(along.col(i)) / ratio};
  }
  simd::exponentiate_phases(responses, n);
  if (patterns) patterns->apply(u, along, dims, responses, rates);
}

CMatrix Layout::steering(const Directions& directions, double inverse_range) const {
  CMatrix result(channels(), count(directions));
  CVector responses(antennas());
  for (Index k = 0; k < result.cols(); ++k) {
    respond(directions[k], inverse_range, nullptr, responses.data(), nullptr);
    combine(responses, result.col(k).data());
  }
  return result;
}

const Coarse& Layout::coarse() const {
  Coarse& made = tables_->coarse;
  if (tables_->has_coarse) return made;
  const std::lock_guard lock(tables_->mutex);
  if (!tables_->has_coarse) made = coarse_grid_of(*this);
  tables_->has_coarse = true;
  return made;
}

std::shared_ptr<const Table> Layout::table(double inverse_range) const {
  const double focus = std::round(inverse_range * curvature_ / kFocusStep);
  if (focus == 0 && plane_waves_) return nullptr;
  const std::lock_guard lock(tables_->mutex);
  auto& kept = tables_->by_focus;
  if (kept.size() >= kMostTables && kept.count(focus) == 0) kept.clear();
  auto& table = kept[focus];
  if (!table) table = std::make_shared<Table>(*this, focus * kFocusStep / curvature_);
  return table;
}

}  // namespace mimocal
