#pragma once

#include "fit/fit.h"
#include "fit/projection.h"
#include "model/heartbeat.h"

namespace mimocal {

struct Stopping {
  int max_iterations = 100;
  double degrees = kInfinity;   // besides its own test, go on until no angle moves this far
  double hopeless = kInfinity;  // give up once the cost is unlikely to get below this
  double ceiling = kInfinity;   // or at once, if the first step is expected to leave more
  bool rough = false;           // of a search: count failed steps too, and stop a fit that crawls
  const Fit* known = nullptr;   // of one cell: stop once it is plain that this is where it ends
};

enum class Unknowns { kDirections, kAll };

// Levenberg-Marquardt in the directions and the antennas' errors, over any number of cells. The
// directions are eliminated cell by cell, so time and memory are linear in the cells.
class Solver {
 public:
  explicit Solver(const Hardware& known) : hardware(known), projection(known) {}

  const Hardware& hardware;
  Projection projection;
  bool record = false;    // keep each fit's history
  double work = 0;        // rough arithmetic done so far, for callers with a budget
  double last_sweep = 0;  // the part of it that the last sweep took

  void refine(Fit& fit, Unknowns unknowns, const Stopping& stopping);

  // Fills everything that is "left by the solver", without moving. It stops as soon as the cost is
  // above `ceiling`.
  void sweep(Fit& fit, Unknowns unknowns, double damping = 0, double ceiling = kInfinity);

  // The data's own curvature (its lower triangle) and gradient by the free errors, with the
  // directions eliminated, before any prior or gauge. Sweeps the terms, but not the rest of the
  // fit.
  void linearize(Fit& fit, Matrix& curvature, Vector& gradient);

  const Matrix& precision(const Fit& fit) const {
    return fit.released.empty() ? hardware.precision : fit.loosened;
  }
  // Lets the antenna that is furthest outside its prior off it, if that is more than `sigmas` and
  // most antennas keep theirs. A dead or inverted antenna must not bend the rest.
  bool release_worst(Fit& fit, double sigmas) const;
  void release(Fit& fit, Index antenna) const;

 private:
  void add_priors(Fit& fit, bool with_errors);
  bool sweep_terms(Fit& fit, bool with_errors, double damping, double ceiling);
  void project_term(Term& term, bool with_errors);
  void linearize_term(Term& term, Fit& fit, bool with_errors, double damping);
  void solve_errors(Fit& fit, double damping);
  double longest_step(const Fit& fit);
  void follow_errors(const Term& term, const Vector& step, double own_share);
  void advance(const Fit& from, double length, Fit& to);
  bool improves(const Fit& fit, Unknowns unknowns, double length, double damping);
  bool is_weak(const Fit& fit, Index antenna) const;
  bool heads_for(const Fit& fit, const Fit& known) const;
  void accept_trial(Fit& fit);

  double last_beat_ = 0;  // the work at the last heartbeat
  Fit trial_;
  NormalEquations errors_;
  Scratch<Matrix> followed_;  // a term's sensitivity, padded
  Scratch<Vector> free_errors_, moves_;
};

}  // namespace mimocal
