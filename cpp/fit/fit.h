#pragma once

#include "fit/cell.h"

namespace mimocal {

// One cell's part in a fit.
struct Term {
  const Cell* cell = nullptr;
  Vector sines;
  bool pinned = false;  // the sines are known
  double weight = 1;

  // Left by the solver, for the sines and errors that it last looked at.
  double residual = 0;      // unweighted
  double cancellation = 1;  // the targets' separate energies over that of their sum
  Vector column_residuals, drop_costs;
  Matrix shares;      // squared amplitudes, targets by columns
  Matrix covariance;  // of the sines, if the errors were known
  Vector step;        // of the sines, if the errors stayed
  Matrix follow;      // free errors by targets: the sines move by -follow^T times the errors' step

  Index targets() const { return sines.size(); }
};

// The antennas' errors and every cell's sines.
struct Fit {
  std::vector<Term> terms;
  Vector errors;

  // Antennas that are let off their prior, and the precision without them (else empty).
  Indices released;
  Matrix loosened;

  // Left by the solver.
  double prior_cost = 0;
  double cost = 0;      // weighted residuals and prior
  double decrease = 0;  // of the cost, expected from the next step
  Matrix information;   // Cholesky factor, for the free errors with the sines eliminated
  Vector step;          // of the free errors
  int iterations = 0;
  bool converged = false;

  struct Stage {
    Vector sines, errors;
  };
  std::vector<Stage> history;  // of the first term, if the solver records

  // For the fits of a single cell.
  Term& term() { return terms.front(); }
  const Term& term() const { return terms.front(); }

  void restart(const Cell& cell, const Vector& sines, const Vector& start_errors, double weight) {
    terms.resize(1);
    term().cell = &cell;
    term().sines = sines;
    term().pinned = false;
    term().weight = weight;
    errors = start_errors;
    released.clear();
    loosened.resize(0, 0);
    forget_path();
  }

  void forget_path() {
    iterations = 0;
    history.clear();
  }
};

}  // namespace mimocal
