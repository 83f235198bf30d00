// A projection's Gauss-Newton terms in the antennas' errors.
#include "fit/projection.h"
#include "linalg/columns.h"
#include "linalg/products.h"
#include "model/shape.h"

namespace mimocal {
namespace {

using simd::Quad;

// The padded column of those real numbers of `sums` that `unknowns` name.
EIGEN_ALWAYS_INLINE void pick_parts(const Complex* sums, const Indices& unknowns, double* column) {
  const Index size = count(unknowns), *const index = unknowns.data();
  const auto at = [&](Index p) { return simd::parts(sums)[index[p]]; };
  const auto padded = [&](Index p) { return p < size ? at(p) : 0; };
  Index p = 0;
  for (; p + 4 <= size; p += 4) Quad::of(at(p), at(p + 1), at(p + 2), at(p + 3)).store(column + p);
  if (p < size) Quad::of(at(p), padded(p + 1), padded(p + 2), 0).store(column + p);
}

}  // namespace

const Complex* Projection::unmixed(const Scratch<CMatrix>& columns, Scratch<CMatrix>& room) const {
  if (!response.sight().mixes()) return columns.data();
  response.sight().whitener->mix_back(columns.data(), columns.cols(),
                                      room.resize(columns.rows(), columns.cols()));
  return room.data();
}

// The changes that are more than the model as it was fitted: all of them with mixing, and those by
// the antennas' positions.
void Projection::find_shifts(const Directions& directions) {
  const Index n = residual.rows(), width = residual.cols();
  for (Index m = !response.sight().mixes(); m < kinds_; ++m) {
    Complex* const change = changes_.data() + m * width * n;
    std::fill_n(change, width * n, Complex());
    for (Index k = 0; k < steering.cols(); ++k) {
      const Complex rate = m > 0 ? response.by_shift(directions[k], m - 1) : 1;
      for (Index j = 0; j < width; ++j)
        simd::scale<true>(change + j * n, rate * amplitudes(k, j), plain().data() + k * n, n);
    }
  }
}

template <class Shape>
void Projection::linearize_coupling(Shape shape, const Cell& cell) {
  const auto n = shape.channels;
  const Index width = residual.cols(), targets = steering.cols(), antennas = layout_.antennas();
  Complex* const changes = changes_.data();
  for (Index j = 0; j < width && !cell.sight.mixes(); ++j) {
    const Complex *const y = cell.y.data() + j * n, *const rest = residual.data() + j * n;
    simd::each_place(n, [&](auto at) { at.set(changes + j * n, at(y) - at(rest)); });
  }
  const Complex* const outside = unmixed(outside_, room_[0]);
  const Index free = count(unknowns_), length = NormalEquations::padded(free);
  const Index coordinates = outside_.cols(), per_target = layout_.manifold.dims - 1;
  Complex *const mixture = mixture_.resize(n), *const weights = along_.data(),
                 *const sums = sums_.resize((kinds_ + 1) * antennas);
  double* column = coupling.resize(length, coordinates);
  for (Index c = 0; c < coordinates; ++c, column += length) {
    for (Index j = 0; j < width; ++j)
      weights[j] = -2.0 * std::conj(amplitudes.data()[(c >> per_target) + j * targets]);
    for (Index m = 0; m < kinds_; ++m) {
      columns::negated_sum(n, width, changes + m * width * n, weights, mixture);
      shape.gather(mixture, outside + c * n, sums + m * antennas);
    }
    pick_parts(sums, unknowns_, column);
  }
}

void Projection::linearize_coupling(const Cell& cell, const Directions& directions) {
  changes_.resize(residual.rows(), kinds_ * residual.cols());
  if (kinds_ > 1 || cell.sight.mixes()) find_shifts(directions);
  with_shape(layout_, [&](auto shape) { linearize_coupling(shape, cell); });
}

// A channel ties its two antennas' sizes together, and their phases.
void Projection::find_ties() {
  const Index length = NormalEquations::padded(count(unknowns_));
  const auto tie = [&](Index p, Index q, Index source) {
    if (std::min(p, q) >= 0) ties_.emplace_back(std::max(p, q) + std::min(p, q) * length, source);
  };
  ties_.reserve(2 * (layout_.channels() + 2 * layout_.antennas()));
  for (const Part part : {kSize, kPhase}) {
    const Index* const slots = &hardware_.slot[hardware_.entry(part, 0)];
    for (Index t = 0, n = 0; t < layout_.tx.size; ++t) {
      for (Index r = layout_.rx.start; r < layout_.rx.start + layout_.rx.size; ++r, ++n) {
        tie(slots[t], slots[r], n);
        if (t == r) tie(slots[t], slots[r], n);
      }
    }
    for (Index a = 0; a < layout_.antennas(); ++a) tie(slots[a], slots[a], layout_.channels() + a);
  }
}

void Projection::clear_errors() {
  const Index n = layout_.channels();
  if (ties_.empty()) find_ties();
  std::fill_n(simd::parts(by_channel_.resize(n, kinds_ + 3)), 2 * n * (kinds_ + 1), 0.0);
  has_dense_ = false;
}

template <class Shape>
void Projection::add_errors(Shape shape, double weight, NormalEquations& errors) {
  const auto n = shape.channels;
  const Index width = residual.cols(), targets = steering.cols(), antennas = layout_.antennas();
  const Index free = count(unknowns_), length = NormalEquations::padded(free);
  const Complex *const spanned = unmixed(basis, room_[0]), *const left =
                                                               unmixed(residual, room_[1]);
  Complex *const sums = sums_.data(), *const powers = by_channel_.data() + kinds_ * n;
  double* const absorbed = absorbed_.resize(length, 2 * targets);  // what amplitudes can do instead
  const Quad weights = Quad::all(weight), own = Quad::all(response.sight().mixes() ? 0 : weight);
  for (Index j = 0; j < width; ++j) {
    const Complex* const model = changes_.data() + j * n;
    for (Index k = 0; k < targets; ++k) {
      for (Index m = 0; m < kinds_; ++m)
        shape.gather(model + m * width * n, spanned + k * n, sums + m * antennas);
      pick_parts(sums, unknowns_, absorbed + 2 * k * length);
      for (Index a = 0; a < kinds_ * antennas; ++a) sums[a] = {-sums[a].imag(), sums[a].real()};
      pick_parts(sums, unknowns_, absorbed + (2 * k + 1) * length);
    }
    errors.subtract(2 * weight, absorbed, absorbed, 2 * targets);
    for (Index m = 0; m < kinds_; ++m) {
      const Complex *const change = model + m * width * n, *const rest = left + j * n;
      Complex* const pulls = by_channel_.data() + m * n;
      simd::each_place(n, [&](auto at) {
        at.set(pulls, at(pulls).plus(weights, simd::conjugate_product(at(change), at(rest))));
      });
    }
    // The squares of the real and the imaginary parts are added up at the end.
    simd::each_place(n,
                     [&](auto at) { at.set(powers, at(powers).plus(own * at(model), at(model))); });
  }
}

void Projection::add_errors(double weight, NormalEquations& errors) {
  with_shape(layout_, [&](auto shape) { add_errors(shape, weight, errors); });
  if (kinds_ > 1 || response.sight().mixes()) add_dense_curvature(weight);
}

void Projection::add_dense_curvature(double weight) {
  const Index antennas = layout_.antennas(), width = residual.cols();
  if (!std::exchange(has_dense_, true)) dense_.setZero(kinds_ * antennas, kinds_ * antennas);
  const auto shape = any_shape(layout_);
  const Whitener* const mixing = response.sight().mixes() ? &*response.sight().whitener : nullptr;
  const bool dense = mixing && mixing->is_dense();
  Complex* const sums = sums_.data();
  for (Index m = !mixing; m < kinds_; ++m) {
    for (Index other = 0; other <= m; ++other) {
      const auto left = changes_.middleCols(m * width, width),
                 right = changes_.middleCols(other * width, width);
      auto block = dense_.block(m * antennas, other * antennas, antennas, antennas);
      struct Channel {
        Index i, t, r;
      };
      const auto meet = [&](const Channel& a, const Channel& b) {
        Complex sum = 0;
        for (Index j = 0; j < width; ++j) sum += std::conj(left(a.i, j)) * right(b.i, j);
        sum *= mixing ? weight * mixing->metric(a.i, b.i) : weight;
        block(a.t, b.t) += sum, block(a.t, b.r) += sum;
        block(a.r, b.t) += sum, block(a.r, b.r) += sum;
      };
      const CMatrix pairs = dense ? times_adjoint(left, right) : CMatrix();
      Channel before{};
      for (Index t = 0, i = 0; t < layout_.tx.size; ++t) {
        for (Index r = layout_.rx.start; r < layout_.rx.start + layout_.rx.size; ++r, ++i) {
          if (dense) {  // every channel of one antenna meets every channel of another
            shape.gather(&pairs(0, i), &mixing->metric()(0, i), sums);
            for (const Index a : {t, r}) simd::scale<true>(&block(0, a), weight, sums, antennas);
            continue;
          }
          const Channel own{i, t, r};
          meet(own, own);
          if (mixing && i > 0) meet(own, before), meet(before, own);
          before = own;
        }
      }
    }
  }
}

void Projection::finish_errors(NormalEquations& errors) {
  const Index antennas = layout_.antennas(), free = count(unknowns_),
              length = errors.gradient.size();
  Complex* const sums = sums_.resize((kinds_ + 1) * antennas);
  for (Index m = 0; m < kinds_; ++m) layout_.gather(&by_channel_(0, m), sums + m * antennas);
  double *const first = errors.gradient.data(), *const second = errors.curvature.data();
  for (Index p = 0; p < free; ++p) first[p] += 2 * simd::parts(sums)[unknowns_[p]];

  layout_.gather(&by_channel_(0, kinds_), &by_channel_(0, kinds_ + 1));
  const Complex* const powers = &by_channel_(0, kinds_);
  for (const auto& [entry, source] : ties_)
    second[entry] += 2 * (powers[source].real() + powers[source].imag());

  for (Index q = 0; has_dense_ && q < free; ++q) {
    for (Index p = q; p < free; ++p) {
      const Index left = unknowns_[p], right = unknowns_[q];
      const Complex value = left / 2 >= right / 2 ? dense_(left / 2, right / 2)
                                                  : std::conj(dense_(right / 2, left / 2));
      second[p + q * length] += 2 * (left % 2 == right % 2 ? value.real()
                                     : left % 2            ? value.imag()
                                                           : -value.imag());
    }
  }
}

}  // namespace mimocal
