#include "fit/search.h"

#include "subspace/products.h"

namespace mimocal {
namespace {

// With this many targets in place, moving them again before each further one costs too much.
constexpr Index kMostRefined = 12;
// A beam with less of it new than this lies within an eighth of a beamwidth of a target.
constexpr double kLeastNew = 0.05;
constexpr double kLeastPeak = 0.1;  // of the highest

}  // namespace

void Search::aim(const Cell& cell, const Vector& errors, Reach reach) {
  Response& response = solver_.projection.response;
  response.set_errors(errors);
  response.set_sight(cell.sight);
  const Scanner* scanner = reach == Reach::kVisible ? &layout_.plane : &layout_.offsets;
  if (response.version() == version_ && scanner == scanner_) return;
  version_ = response.version();
  scanner_ = scanner;
  table_ = layout_.table(cell.sight.nearness);
  grid_ = table_ ? &layout_.visible : &scanner->grid;
  if (cell.sight.mixes()) {
    scan(CMatrix::Identity(cell.y.rows(), cell.y.rows()), lengths_);
  } else if (layout_.patterns) {
    table_->lengths(layout_, response.gains().cwiseAbs2(), lengths_);
  } else {
    lengths_.setConstant(grid_->size(), response.gains().squaredNorm());
  }
}

void Search::scan(const CMatrix& columns, Vector& power) {
  const Response& response = solver_.projection.response;
  CMatrix unmixed;
  if (response.sight().mixes()) unmixed = adjoint_times(response.sight().whitener->mix, columns);
  power.setZero(grid_->size());
  for (Index j = 0; j < columns.cols(); ++j) {
    const auto column = (unmixed.size() > 0 ? unmixed : columns).col(j);
    if (table_) {
      values_ = response.gains().conjugate().cwiseProduct(column);
      table_->add_power(layout_, values_, power);
    } else {
      layout_.collapse(response.gains().data(), column.data(), values_);
      scanner_->add_power(values_, power);
    }
  }
  solver_.work += static_cast<double>(columns.cols() * layout_.sites() * grid_->size());
}

const std::vector<Peak>& Search::additions(const Cell& cell, const Directions& directions,
                                           const Vector& errors, Index most, Reach reach) {
  aim(cell, errors, reach);
  if (directions.empty()) {
    scan(cell.y, power_);
    power_.array() /= lengths_.array();
  } else {
    solver_.projection.project(cell, directions);
    scan(solver_.projection.residual, power_);
    scan(solver_.projection.basis, taken_);
    // Divide by the part of each beam that is new, but keep clear of the targets already there.
    power_.array() /= (lengths_ - taken_).array().max(kLeastNew * lengths_.array());
  }
  const bool visible = table_ || reach == Reach::kVisible;
  if (visible && layout_.preference.size() > 0) power_.array() *= layout_.preference.array();
  grid_->find_peaks(power_, most, peaks_, kLeastPeak);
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
  if (targets > 1) solver_.refine(fit, Unknowns::kDirections, {2});
}

}  // namespace mimocal
