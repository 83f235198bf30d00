#include "fit/projection.h"

#include "linalg/columns.h"
#include "model/shape.h"

namespace mimocal {
namespace {

// A response with less of its energy new than this depends on those before it, and is left out.
constexpr double kLeastNewEnergy = 1e-14;
// With less of it new than this, one pass of Gram-Schmidt may leave it far from orthogonal.
constexpr double kNewInOnePass = 1e-2;

}  // namespace

Projection::Projection(const Hardware& hardware)
    : response(hardware),
      hardware_(hardware),
      layout_(hardware.layout),
      kinds_(hardware.moves_antennas ? 1 + layout_.positions.cols() : 1) {
  const Index antennas = layout_.antennas();
  unknowns_.reserve(hardware.free.size());
  for (const Index entry : hardware.free) {
    const bool is_phase = entry >= antennas && entry < 2 * antennas;
    unknowns_.push_back(2 * (entry < antennas ? entry : entry - antennas) + is_phase);
  }
}

void Projection::mix(const Scratch<CMatrix>& columns, Scratch<CMatrix>& mixed) const {
  response.sight().whitener->mix(columns.data(), columns.cols(),
                                 mixed.resize(columns.rows(), columns.cols()));
}

template <class Length>
void Projection::project(Length n, const CMatrix& y, Index targets) {
  const Index width = y.cols();
  Complex *const q = basis.resize(n, targets), *const r = triangle_.resize(targets, targets);
  Complex* const again = along_.resize(std::max(targets * layout_.manifold.dims, width));
  double* const lengths = lengths_.resize(targets);
  for (Index k = 0; k < targets; ++k) {
    const Complex* rest = steering.data() + k * n;
    Complex *const own = q + k * n, *const along = r + k * targets;
    double left = k == 0 ? columns::energy(n, rest) : columns::split(n, k, q, rest, along, own);
    if (k > 0) rest = own;
    double removed = 0;
    for (Index l = 0; l < k; ++l) removed += power_of(along[l]);
    if (k > 1 && left < kNewInOnePass * removed) {
      left = columns::split(n, k, q, own, again, own);
      for (Index l = 0; l < k; ++l) along[l] += again[l];
    }
    lengths[k] = left + removed;
    const bool is_new = left > kLeastNewEnergy * removed && left > 1e-300;
    const double inverse = is_new ? std::sqrt(left) * (1 / left) : 0;  // side by side
    along[k] = is_new ? inverse : 1;
    columns::scale(n, inverse, rest, own);
  }

  Complex *const rests = residual.resize(n, width), *const c = coefficients_.resize(targets, width);
  double* const energies = column_residuals.resize(width);
  if (targets == 0) std::copy_n(y.data(), y.size(), rests);
  for (Index j = 0; j < width; ++j) {
    const Complex* const column = y.data() + j * n;
    energies[j] = targets == 0
                      ? columns::energy(n, column)
                      : columns::split(n, targets, q, column, c + j * targets, rests + j * n);
  }
}

// The triangle holds the reciprocals of its diagonal.
void Projection::solve_amplitudes(Index targets, Index width) {
  const Complex *const r = triangle_.data(), *const c = coefficients_.data();
  Complex *const row = inverse_.resize(targets), *const found = amplitudes.resize(targets, width);
  double* const statistics = wald.resize(targets);
  double separate = 0;
  for (Index k = 0; k < targets; ++k) {  // with row k of the triangle's inverse
    row[k] = r[k + k * targets];
    double variance = square(row[k].real()), strength = 0;
    for (Index l = k + 1; l < targets; ++l) {
      Complex sum = 0;
      for (Index i = k; i < l; ++i) sum -= row[i] * r[i + l * targets];
      row[l] = sum * r[l + l * targets].real();
      variance += power_of(row[l]);
    }
    for (Index j = 0; j < width; ++j) {
      Complex sum = 0;
      for (Index l = k; l < targets; ++l) sum += row[l] * c[l + j * targets];
      found[k + j * targets] = sum;
      strength += power_of(sum);
    }
    statistics[k] = strength / variance;
    separate += strength * lengths_[k];
  }
  separate_energy = separate;
}

void Projection::project(const Cell& cell, const Directions& directions) {
  const Index targets = count(directions);
  const bool mixes = cell.sight.mixes();
  response.set_sight(cell.sight);
  response.steer(directions, (mixes ? plain_ : steering).resize(cell.y.rows(), targets));
  if (mixes) mix(plain_, steering);
  with_shape(layout_, [&](auto shape) { project(shape.channels, cell.y, targets); });
  solve_amplitudes(targets, cell.y.cols());
}

template <class Shape>
void Projection::linearize_directions(Shape shape) {
  const auto n = shape.channels;
  const Index targets = steering.cols(), width = residual.cols();
  const Index per_target = layout_.manifold.dims - 1, coordinates = targets << per_target;
  const bool mixes = response.sight().mixes();
  Complex* const derivatives = (mixes ? room_[0] : outside_).resize(n, coordinates);
  for (Index c = 0; c < coordinates; ++c) {
    shape.differentiate(response.rates(c), plain().data() + (c >> per_target) * n,
                        derivatives + c * n);
  }
  if (mixes) mix(room_[0], outside_);

  Complex *const outside = outside_.data(), *const along = along_.data();
  double *const second = curvature.resize(coordinates, coordinates), *const first = gradient.resize(
                                                                         coordinates);
  for (Index c = 0; c < coordinates; ++c) {
    Complex* const change = outside + c * n;
    const Complex* const own = amplitudes.data() + (c >> per_target);
    const double energy = columns::split(n, targets, basis.data(), change, along, change);
    columns::dots(n, width, residual.data(), change, along);
    double pull = 0, strength = 0;
    for (Index j = 0; j < width; ++j) {
      pull += (own[j * targets] * along[j]).real();
      strength += power_of(own[j * targets]);
    }
    first[c] = 2 * pull;
    second[c + c * coordinates] = 2 * energy * strength;
    if (c > 0) columns::dots(n, c, outside, change, along);
    for (Index d = 0; d < c; ++d) {
      const Complex* const other = amplitudes.data() + (d >> per_target);
      Complex overlap = 0;
      for (Index j = 0; j < width * targets; j += targets) overlap += own[j] * std::conj(other[j]);
      second[c + d * coordinates] = second[d + c * coordinates] = 2 * (along[d] * overlap).real();
    }
  }
}

void Projection::linearize_directions() {
  with_shape(layout_, [&](auto shape) { linearize_directions(shape); });
}

}  // namespace mimocal
