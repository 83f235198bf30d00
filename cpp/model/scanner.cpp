#include "model/scanner.h"

#include <numeric>

namespace mimocal {

Vector distinct(const Vector& values, Indices& index_of) {
  constexpr double kSame = 1e-7;
  Indices order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](Index a, Index b) { return values[a] < values[b]; });
  std::vector<double> found;
  index_of.resize(values.size());
  for (const Index n : order) {
    if (found.empty() || values[n] > found.back() + kSame) found.push_back(values[n]);
    index_of[n] = count(found) - 1;
  }
  return Vector::Map(found.data(), count(found));
}

Scanner::Scanner(const Matrix& slopes, const Grid& points) : grid(points) {
  Vector along = slopes.col(0);
  if (slopes.cols() > 1) {
    along = distinct(along, column_of_);
    first_row_ = next_row_ = CVector(slopes.rows());
    for (Index v = 0; v < slopes.rows(); ++v) {
      first_row_[v] = phasor(-slopes(v, 1) * grid.axes[1].at(0));
      next_row_[v] = phasor(-slopes(v, 1) * grid.axes[1].step);
    }
  }
  const Grid::Axis& axis = grid.axes[0];
  cos_.resize(kBlock, along.size());
  sin_.resize(kBlock, along.size());
  first_ = advance_ = CVector(along.size());
  for (Index v = 0; v < along.size(); ++v) {
    for (int i = 0; i < kBlock; ++i) {
      cos_(i, v) = std::cos(along[v] * axis.step * i);
      sin_(i, v) = std::sin(along[v] * axis.step * i);
    }
    first_[v] = phasor(-along[v] * axis.at(0));
    advance_[v] = phasor(-along[v] * axis.step * kBlock);
  }
}

void Scanner::add_power(CVector& values, Vector& power) const {
  if (column_of_.empty()) return add_row(values, power.data());
  CVector columns(first_.size());
  for (Index row = 0; row < grid.axes[1].size(); ++row) {
    values.array() *= (row == 0 ? first_row_ : next_row_).array();
    columns.setZero();
    for (Index v = 0; v < values.size(); ++v) columns[column_of_[v]] += values[v];
    add_row(columns, power.data() + row * grid.axes[0].size());
  }
}

void Scanner::add_row(CVector& values, double* power) const {
  using Block = Eigen::Array<double, kBlock, 1>;
  const Index size = grid.axes[0].size();
  for (Index start = 0; start < size; start += kBlock) {
    const Complex* turns = (start == 0 ? first_ : advance_).data();
    Block re = Block::Zero(), im = Block::Zero();
    for (Index v = 0; v < values.size(); ++v) {
      values[v] *= turns[v];
      const double x = values[v].real(), y = values[v].imag();
      re += x * cos_.col(v) + y * sin_.col(v);
      im += y * cos_.col(v) - x * sin_.col(v);
    }
    const Block block = re.square() + im.square();
    if (start + kBlock <= size) {
      Block::Map(power + start) += block;
    } else {
      for (Index i = 0; i < size - start; ++i) power[start + i] += block[i];
    }
  }
}

}  // namespace mimocal
