#include "fit/pairs.h"

#include "linalg/columns.h"

namespace mimocal {
namespace {

// A second response with less of it new than this would fit by cancelling the first.
constexpr double kLeastNewInPair = 0.02;

using simd::Quad;

}  // namespace

void PairSearch::prepare(const Cell& cell) {
  if (responses_.size() > 0 && cell.sight == sight_) return;
  sight_ = cell.sight;
  CVector gains = solver_.hardware.base;
  if (sight_.whitener) gains.array() *= sight_.whitener->scales.array();

  const Coarse& coarse = layout_.coarse();
  responses_ = cell.sight.inverse_range == 0
                   ? coarse.steering
                   : layout_.steering(coarse.points, cell.sight.inverse_range);
  for (Index g = 0; g < responses_.cols(); ++g) responses_.col(g).array() *= gains.array();
  if (cell.sight.mixes()) {
    const CMatrix plain = responses_;
    cell.sight.whitener->mix(plain.data(), plain.cols(), responses_.data());
  }
  for (Index g = 0; g < responses_.cols(); ++g) {
    auto column = responses_.col(g);
    simd::set_scaled(column, coarse.usable[g] / std::sqrt(simd::energy(column) + 1e-300), column);
  }
  const Index size = responses_.cols(), rows = NormalEquations::padded(size);
  overlaps_.setZero(rows, 2 * size);
  weights_.setZero(rows, size);
  gains_.setZero(rows, size);
  products_.resize(size, 1);
  for (Index h = 0; h < size; ++h) {
    const Complex* const own = &responses_(0, h);
    columns::dots(responses_.rows(), size - h, own, own, &products_(h));
    for (Index g = h + 1; g < size; ++g) {
      const double fresh = 1 - power_of(products_(g));
      overlaps_(g, 2 * h) = products_(g).real();
      overlaps_(g, 2 * h + 1) = products_(g).imag();
      weights_(g, h) = fresh > kLeastNewInPair ? 1 / fresh : 0;
    }
  }
}

// Fills the lower triangle of `gains_`, and returns the highest.
double PairSearch::weigh_pairs() {
  const Index rows = gains_.rows(), parts = beams_.cols();
  Quad highest = Quad::all(0);
  for (Index h = 0; h < gains_.cols(); ++h) {
    const double *const overlaps = &overlaps_(0, 2 * h), *const weights = &weights_(0, h);
    double* const gains = &gains_(0, h);
    for (Index g = h / 4 * 4; g < rows; g += 4) {
      Quad re = Quad::all(0), im = re;  // of the beams' product
      for (const double* x = beams_.data(); x < beams_.data() + parts * rows; x += 2 * rows) {
        const Quad a = Quad::load(x + g), b = Quad::load(x + rows + g);
        const Quad c = Quad::all(x[h]), d = Quad::all(x[rows + h]);
        re = re.plus(a, c).plus(b, d);
        im = im.plus(b, c).minus(a, d);
      }
      const Quad shared = (Quad::load(overlaps + g) * re).plus(Quad::load(overlaps + rows + g), im);
      const Quad both = Quad::load(&powers_[g]) + Quad::all(powers_[h]);
      const Quad gain = both.minus(shared, Quad::all(2)) * Quad::load(weights + g);
      gain.store(gains + g);
      highest = highest.max(gain);
    }
  }
  highest = highest.max(highest.flipped());
  return highest.max(highest.swapped()).first();
}

bool PairSearch::is_peak(const Grid& grid, Index g, Index h) const {
  const Index width = grid.axes[0].size(), size = grid.size();
  const Index steps[] = {0, -1, 1, -width, width}, ways = grid.axes[1].half > 0 ? 5 : 3;
  for (Index i = 0; i < ways; ++i) {
    for (Index j = 0; j < ways; ++j) {
      const Index a = g + steps[i], b = h + steps[j];
      if (std::min(a, b) >= 0 && std::max(a, b) < size &&
          gains_(std::max(a, b), std::min(a, b)) > gains_(g, h)) {
        return false;
      }
    }
  }
  return true;
}

const std::vector<PairSearch::Found>& PairSearch::find(const Cell& cell, Index most) {
  found_.clear();
  const Coarse& coarse = layout_.coarse();
  const Directions& points = coarse.points;
  const Index size = count(points);
  if (size == 0) return found_;
  prepare(cell);
  const Index rows = gains_.rows(), width = cell.y.cols();
  beams_.setZero(rows, 2 * width);
  powers_.setZero(rows);
  for (Index j = 0; j < width; ++j) {
    columns::dots(cell.y.rows(), size, responses_.data(), &cell.y(0, j), products_.data());
    for (Index g = 0; g < size; ++g) {
      beams_(g, 2 * j) = products_(g).real();
      beams_(g, 2 * j + 1) = products_(g).imag();
      powers_[g] += power_of(products_(g));
    }
  }
  const double least = weigh_pairs() / 2;
  const std::vector<bool>& usable = coarse.usable;
  for (Index h = 0; h < size; ++h) {
    for (Index first = h / 4 * 4; first < rows && usable[h]; first += 4) {
      if (!Quad::load(&gains_(first, h)).reaches(Quad::all(least))) continue;
      for (Index g = std::max(first, h + 1); g < std::min(first + 4, size); ++g) {
        if (gains_(g, h) > least && gains_(g, h) >= gains_(g - 1, h) &&
            is_peak(coarse.grid, g, h) && usable[g])
          found_.push_back({points[h], points[g], cell.energy - gains_(g, h)});
      }
    }
  }
  std::sort(found_.begin(), found_.end(),
            [](const Found& a, const Found& b) { return a.left < b.left; });
  if (count(found_) > most) found_.resize(most);
  solver_.work += static_cast<double>(size * size * (10 + cell.y.rows()));
  return found_;
}

}  // namespace mimocal
