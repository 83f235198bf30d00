#include "fit/projection.h"

#include "model/simd.h"
#include "subspace/decompositions.h"

namespace mimocal {

Projection::Projection(const Hardware& hardware)
    : response(hardware),
      layout_(hardware.layout),
      changes_(hardware.moves_antennas ? 2 : 1),
      products_(layout_.channels()),
      mixture_(layout_.channels()),
      sums_(count(changes_) * layout_.antennas()) {
  const Index antennas = layout_.antennas();
  directions_.reserve(hardware.free.size());
  for (const Index entry : hardware.free) {
    directions_.push_back(
        {entry < antennas ? entry : entry - antennas, entry / antennas == kPhase});
  }
}

void Projection::project(const CMatrix& y, const Vector& sines) {
  const Index targets = sines.size();
  response.steer(sines, steering);
  basis = steering;
  orthonormalize(basis, triangle_, 1e-7, targets > 3 ? 2 : 1);
  residual = y;
  coefficients_.resize(targets, y.cols());
  for (Index j = 0; j < y.cols(); ++j) {
    for (Index k = 0; k < targets; ++k) {
      coefficients_(k, j) = simd::remove_along(residual.col(j), basis.col(k));
    }
  }
  inverse_.setZero(targets, targets);
  for (Index k = 0; k < targets; ++k) {
    const double pivot = 1 / triangle_(k, k).real();
    for (Index l = 0; l < k; ++l) {
      for (Index i = 0; i <= l; ++i) inverse_(i, k) -= triangle_(l, k) * pivot * inverse_(i, l);
    }
    inverse_(k, k) = pivot;
  }
  amplitudes.resize(targets, y.cols());
  drop_costs.resize(targets);
  for (Index k = 0; k < targets; ++k) {
    double strength = 0, variance = 0;
    for (Index l = k; l < targets; ++l) variance += power_of(inverse_(k, l));
    for (Index j = 0; j < y.cols(); ++j) {
      Complex sum = 0;
      for (Index l = k; l < targets; ++l) sum += inverse_(k, l) * coefficients_(l, j);
      amplitudes(k, j) = sum;
      strength += power_of(sum);
    }
    drop_costs[k] = strength / variance;
  }
}

void Projection::linearize_sines() {
  const Index targets = steering.cols();
  outside_.resize(steering.rows(), targets);
  sine_curvature.resize(targets, targets);
  sine_pull.resize(targets);
  for (Index k = 0; k < targets; ++k) {
    auto change = outside_.col(k);
    response.by_sine(steering.col(k).data(), change.data());
    for (Index l = 0; l < targets; ++l) simd::remove_along(change, basis.col(l));
    Complex pull = 0;
    for (Index j = 0; j < residual.cols(); ++j) {
      pull += std::conj(amplitudes(k, j)) * simd::dot(change, residual.col(j));
    }
    sine_pull[k] = 2 * pull.real();
    for (Index l = 0; l <= k; ++l) {
      Complex overlap = 0;
      for (Index j = 0; j < residual.cols(); ++j)
        overlap += std::conj(amplitudes(k, j)) * amplitudes(l, j);
      sine_curvature(k, l) = sine_curvature(l, k) =
          2 * (simd::dot(change, outside_.col(l)) * overlap).real();
    }
  }
}

void Projection::gather_products(const Complex* left, const Complex* right, Complex* antennas) {
  const Index n = products_.size();
  products_ = CVector::Map(left, n).conjugate().cwiseProduct(CVector::Map(right, n));
  layout_.gather(products_.data(), antennas);
}

void Projection::linearize_coupling(const CMatrix& y, const Vector& sines) {
  changes_[0] = y - residual;
  if (changes_.size() > 1) {
    changes_[1].setZero(y.rows(), y.cols());
    for (Index k = 0; k < sines.size(); ++k) {
      changes_[1] += steering.col(k).lazyProduct(response.by_shift(sines[k]) * amplitudes.row(k));
    }
  }
  coupling.resize(count(directions_), sines.size());
  for (Index k = 0; k < sines.size(); ++k) {
    for (Index m = 0; m < count(changes_); ++m) {
      simd::set_scaled(mixture_, std::conj(amplitudes(k, 0)), changes_[m].col(0));
      for (Index j = 1; j < y.cols(); ++j) {
        simd::add_scaled(mixture_, std::conj(amplitudes(k, j)), changes_[m].col(j));
      }
      gather_products(mixture_.data(), outside_.col(k).data(), &sums_[m * layout_.antennas()]);
    }
    for (Index p = 0; p < coupling.rows(); ++p) {
      const Complex sum = sums_[directions_[p].index];
      coupling(p, k) = 2 * (directions_[p].imaginary ? sum.imag() : sum.real());
    }
  }
}

void Projection::clear_errors() {
  curvature_.setZero(sums_.size(), sums_.size());
  pull_.setZero(sums_.size());
}

void Projection::add_errors(double weight) {
  const Index antennas = layout_.antennas(), targets = basis.cols(), columns = residual.cols();
  absorbed_.resize(sums_.size(), targets * columns);  // what the amplitudes can do instead
  for (Index m = 0; m < count(changes_); ++m) {
    const CMatrix& change = changes_[m];
    for (Index j = 0; j < columns; ++j) {
      for (Index k = 0; k < targets; ++k) {
        gather_products(change.col(j).data(), basis.col(k).data(),
                        &absorbed_(m * antennas, j * targets + k));
      }
    }
    const auto row_products = [&](const CMatrix& other) {
      products_ = change.col(0).conjugate().cwiseProduct(other.col(0));
      for (Index j = 1; j < columns; ++j) {
        products_ += change.col(j).conjugate().cwiseProduct(other.col(j));
      }
      simd::set_scaled(products_, weight, products_);
    };
    row_products(residual);
    layout_.gather(products_.data(), sums_.data());
    pull_.segment(m * antennas, antennas) += sums_.head(antennas);

    for (Index other = 0; other <= m; ++other) {
      row_products(changes_[other]);
      auto block = curvature_.block(m * antennas, other * antennas, antennas, antennas);
      const auto table = CMatrix::Map(products_.data(), layout_.rx.size, layout_.tx.size);
      block.block(layout_.rx.start, 0, table.rows(), table.cols()) += table;
      block.block(0, layout_.rx.start, table.cols(), table.rows()) += table.transpose();
      layout_.gather(products_.data(), sums_.data());
      block.diagonal() += sums_.head(antennas);
    }
  }
  for (Index b = 0; b < curvature_.cols(); ++b) {  // the lower triangle
    const Index below = curvature_.rows() - b;
    for (Index i = 0; i < absorbed_.cols(); ++i) {
      simd::scale<true>(&curvature_(b, b), -weight * std::conj(absorbed_(b, i)), &absorbed_(b, i),
                        below);
    }
  }
}

void Projection::read_errors(Matrix& curvature, Vector& pull) const {
  for (Index q = 0; q < pull.size(); ++q) {
    const Direction right = directions_[q];
    pull[q] += 2 * (right.imaginary ? pull_[right.index].imag() : pull_[right.index].real());
    for (Index p = q; p < pull.size(); ++p) {  // the lower triangle
      const Direction left = directions_[p];
      const Complex value = left.index >= right.index
                                ? curvature_(left.index, right.index)
                                : std::conj(curvature_(right.index, left.index));
      curvature(p, q) += 2 * (left.imaginary == right.imaginary ? value.real()
                              : left.imaginary                  ? value.imag()
                                                                : -value.imag());
    }
  }
}

}  // namespace mimocal
