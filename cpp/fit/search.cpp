#include "fit/search.h"

namespace mimocal {

// With this many targets in place, moving them again before each further one costs too much.
constexpr Index kMostRefined = 12;

const std::vector<Peak>& Search::additions(const Cell& cell, const Vector& sines,
                                           const Vector& errors, Index most, Reach reach) {
  const Layout& layout = solver_.hardware.layout;
  const Scanner& grid = reach == Reach::kVisible ? layout.visible : layout.offsets;
  Projection& projection = solver_.projection;
  projection.response.set_errors(errors);
  const CVector& gains = projection.response.gains();
  const auto scan = [&](const CMatrix& columns, Vector& power) {
    power.setZero(grid.size());
    for (Index j = 0; j < columns.cols(); ++j) {
      layout.collapse(gains.data(), columns.col(j).data(), sites_);
      grid.add_power(sites_, power);
    }
    solver_.work += static_cast<double>(columns.cols() * layout.sites() * grid.size());
  };

  const double length = projection.response.energy();
  if (sines.size() == 0) {
    scan(cell.y, power_);
    power_ /= length;
  } else {
    projection.project(cell.y, sines);
    scan(projection.residual, power_);
    scan(projection.basis, taken_);
    // Divide by the part of each beam that is new, but keep clear of the targets already there.
    power_.array() /= (length - taken_.array()).max(0.05 * length);
  }
  grid.find_peaks(power_, most, peaks_, 0.1);
  return peaks_;
}

void Search::complete(Fit& fit, Index targets, Reach reach) {
  while (fit.term().targets() < targets) {
    if (fit.term().targets() > 1 && fit.term().targets() < kMostRefined)
      solver_.refine(fit, Unknowns::kSines, {2});
    Term& term = fit.term();
    term.sines =
        appended(term.sines, additions(*term.cell, term.sines, fit.errors, 1, reach)[0].sine);
  }
  if (targets > 1) solver_.refine(fit, Unknowns::kSines, {2});
}

Vector appended(const Vector& sines, double sine) {
  Vector result(sines.size() + 1);
  result.head(sines.size()) = sines;
  result[sines.size()] = sine;
  return result;
}

Vector without(const Vector& sines, Index k) {
  Vector result = sines.head(sines.size() - 1);
  result.tail(result.size() - k) = sines.tail(result.size() - k);
  return result;
}

}  // namespace mimocal
