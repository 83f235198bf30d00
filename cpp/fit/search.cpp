#include "fit/search.h"

#include "inference/priors.h"
#include "linalg/columns.h"

namespace mimocal {
namespace {

// With this many targets in place, moving them again before each further one costs too much.
constexpr Index kMostRefined = 12;
// A beam with less of it new than this lies within an eighth of a beamwidth of a target.
constexpr double kLeastNew = 0.05;
// Among this many targets or more, those that have hardly moved are not scanned again. One more
// target then costs two scans, however many there are.
constexpr Index kManyTargets = 5;
constexpr double kLeastPeak = 0.1;  // of the highest

}  // namespace

void Search::aim(const Cell& cell, const Vector& errors, Reach reach) {
  Response& response = solver_.projection.response;
  response.set_errors(errors);
  response.set_sight(cell.sight);
  const Scanner* scanner = reach == Reach::kVisible ? &layout_.plane : &layout_.offsets;
  if (response.version() == version_ && scanner == scanner_) return;
  version_ = response.version();
  seen_ = nullptr;
  std::shared_ptr<const Table> table = layout_.table(cell.sight.inverse_range);
  if (scanner != scanner_ || table != table_) scanned_.clear();
  scanner_ = scanner;
  table_ = std::move(table);
  grid_ = table_ ? &layout_.visible : &scanner->grid;
  if (cell.sight.mixes() && (table_ || cell.sight.whitener->is_dense())) {
    scan(CMatrix::Identity(cell.y.rows(), cell.y.rows()), 0, lengths_);
  } else if (cell.sight.mixes()) {
    find_lengths_from_neighbours(*cell.sight.whitener, reach);
  } else if (layout_.patterns) {
    table_->lengths(layout_, response.gains().cwiseAbs2(), lengths_);
  } else {
    lengths_.setConstant(grid_->size(), response.gains().squaredNorm());
  }
}

// They are d + 2 Re f, where f sums over neighbouring channels. Two scans give |d + f| and |d - f|.
void Search::find_lengths_from_neighbours(const Whitener& whitener, Reach reach) {
  const CVector& gains = solver_.projection.response.gains();
  const Index receivers = layout_.rx.size;
  CVector sums = CVector::Zero(receivers + layout_.tx.size - 1);
  double own = 0;
  for (Index i = 0; i < gains.size(); ++i) {
    own += whitener.metric(i, i).real() * power_of(gains[i]);
    if (i == 0) continue;
    sums[i % receivers > 0 ? i % receivers : receivers - 1 + i / receivers] +=
        std::conj(gains[i]) * whitener.metric(i, i - 1) * gains[i - 1];
  }
  const Scanner& scanner = layout_.neighbours[reach == Reach::kOffsets];
  for (Vector* power : {&lengths_, &fresh_}) {
    values_ = sums;
    values_[0] = power == &lengths_ ? own : -own;
    power->setZero(grid_->size());
    scanner.add_power(values_, *power);
  }
  lengths_ = own + (lengths_ - fresh_).array() / (2 * own);
}

void Search::scan(COperand columns, Index first, Vector& power) {
  const Sight& sight = solver_.projection.response.sight();
  if (!sight.mixes()) return scan_unmixed(columns, first, power);
  sight.whitener->mix_back(columns.data(), columns.cols(),
                           unmixed_.resize(columns.rows(), columns.cols()));
  scan_unmixed(unmixed_, first, power);
}

void Search::scan_unmixed(COperand columns, Index first, Vector& power) {
  const Response& response = solver_.projection.response;
  std::fill_n(sized(power, grid_->size()), grid_->size(), 0.0);
  for (Index j = first; j < columns.cols(); ++j) {
    const auto column = columns.col(j);
    if (table_) {
      values_ = response.gains().conjugate().cwiseProduct(column);
      table_->add_power(layout_, values_, power);
    } else {
      layout_.collapse(response.gains().data(), column.data(), values_);
      scanner_->add_power(values_, power);
    }
  }
  solver_.work += static_cast<double>((columns.cols() - first) * layout_.sites() * grid_->size());
}

void Search::find_taken(const Directions& directions) {
  const auto unmoved = [&](const Direction& a, const Direction& b) {
    return layout_.manifold.beams(a - b) < prior::kUnmoved;
  };
  if (count(scanned_) < kManyTargets || scanned_.size() > directions.size() ||
      !std::equal(scanned_.begin(), scanned_.end(), directions.begin(), unmoved)) {
    scanned_.clear();
  }
  if (directions.size() == scanned_.size()) return;
  Vector& shares = scanned_.empty() ? taken_ : fresh_;
  scan(solver_.projection.basis, count(scanned_), shares);
  shares.array() /= lengths_.array();
  if (!scanned_.empty()) taken_ += fresh_;
  scanned_.insert(scanned_.end(), directions.begin() + count(scanned_), directions.end());
}

const std::vector<Peak>& Search::additions(const Cell& cell, const Directions& directions,
                                           const Vector& errors, Index most, Reach reach) {
  aim(cell, errors, reach);
  const bool visible = table_ || reach == Reach::kVisible;
  if (seen_ != &cell || seen_energy_ != cell.energy || seen_for_ != directions) {
    if (!directions.empty()) solver_.projection.project(cell, directions);
    directions.empty() ? scan(cell.y, 0, power_) : scan(solver_.projection.residual, 0, power_);
    find_taken(directions);
    // Divide by the part of each beam that is new, but keep clear of the targets already there.
    if (directions.empty()) {
      power_.array() /= lengths_.array();
    } else {
      power_.array() /= lengths_.array() * (1 - taken_.array()).max(kLeastNew);
    }
    if (visible && layout_.preference.size() > 0) power_.array() *= layout_.preference.array();
    seen_ = &cell;
    seen_energy_ = cell.energy;
    seen_for_ = directions;
  }
  return peaks_of_power(most, kLeastPeak, visible);
}

const std::vector<Peak>& Search::subspace_peaks(const Cell& cell, const Vector& errors,
                                                double least) {
  aim(cell, errors, Reach::kVisible);
  const Index n = cell.y.rows(), width = cell.y.cols();
  basis_.resize(n, width);
  for (Index j = 0; j < width; ++j)
    columns::scale(n, 1 / std::sqrt(cell.energies[j] + 1e-300), &cell.y(0, j), &basis_(0, j));
  scan(basis_, 0, power_);
  power_.array() /= lengths_.array();
  if (layout_.preference.size() > 0) power_.array() *= layout_.preference.array();
  seen_ = nullptr;
  return peaks_of_power(width + 1, least, true);
}

const std::vector<Peak>& Search::peaks_of_power(Index most, double share, bool visible) {
  grid_->find_peaks(power_, most, peaks_, share);
  for (Peak& peak : peaks_) peak.at = visible ? layout_.manifold.canonical(peak.at) : peak.at;
  return peaks_;
}

void Search::complete(Fit& fit, Index targets, Reach reach) {
  while (fit.term().targets() < targets) {
    if (fit.term().targets() > 1 && fit.term().targets() < kMostRefined)
      solver_.refine(fit, Unknowns::kDirections, {2});
    Term& term = fit.term();
    term.directions.push_back(additions(*term.cell, term.directions, fit.errors, 1, reach)[0].at);
  }
  if (targets > 1 && solver_.hardware.fitted() > 0) solver_.refine(fit, Unknowns::kDirections, {2});
}

}  // namespace mimocal
