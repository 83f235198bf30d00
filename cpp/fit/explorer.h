#pragma once

#include "fit/pairs.h"
#include "fit/search.h"
#include "fit/starts.h"

namespace mimocal {

// The best fit of one cell, and the other optima that were met on the way.
struct Solution {
  Fit fit;
  double score = kInfinity;
  bool certain = false;  // no other fit can be as good

  struct Optimum {
    Directions directions;
    double score;
  };
  std::vector<Optimum> others;
};

// A glance tries one start only: the seed, the seed grown at its best place, or else the likeliest.
// A light search wants a good fit; a full one wants the best, and its rivals. A count
// makes several such searches, so it makes them brisk: with every kind of start, but fewer.
enum class Effort { kGlance, kLight, kBrisk, kFull };

// Looks for the global optimum of one cell. It tries cheap and likely starts first, and stops as
// soon as a fit explains the data so well that no other could.
class Explorer {
 public:
  Explorer(Solver& solver, const Stopping& stopping)
      : solver_(solver),
        hardware_(solver.hardware),
        search_(solver),
        pairs_(solver),
        stopping_(stopping) {}

  // `seed`, if given, is a fit to build on, with as many targets or one less.
  void solve(const Cell& cell, Index targets, const Fit* seed, Effort effort, Solution& solution);

  // Converges from where the fit stands, with a weight that suits its residual if the noise is not
  // known. Gives up if it will end far behind `contender`, or on top of it.
  void polish(Fit& fit, const Fit* contender = nullptr);
  // Sets the weight from the residual, and follows the optimum if that moves it.
  void reweigh(Fit& fit);

  Solver& solver() { return solver_; }
  Search& search() { return search_; }

 private:
  // The starts, in attempts.cpp.
  void try_separation(Index first_pair, Index pairs);
  void try_one_target();
  void try_nominal_gains();
  void try_growing(const Fit& smaller, Index places);
  void try_pairs();
  void try_one_by_one();
  void try_differences();
  void try_moving_each();
  void try_at_random();
  void try_releasing();
  void try_aliases();
  Start settled(const Start& start);
  void attempt(const Directions& directions, const Vector& errors);
  void attempt(const Start& start);
  void complete_and_consider();

  void restart(const Directions& directions, const Vector& errors);
  void temper(Fit& fit);
  bool consider();
  bool met(const Directions& directions) const;
  bool explained() const;
  bool is_roomy() const;
  bool is_certain() const;
  bool finished() const;

  Solver& solver_;
  const Hardware& hardware_;
  Search search_;
  PairSearch pairs_;
  Stopping stopping_;

  // Of the solve under way.
  const Cell* cell_ = nullptr;
  Index targets_ = 0;
  Solution* best_ = nullptr;
  Effort effort_ = Effort::kFull;
  double begun_ = 0, deadline_ = 0, last_deadline_ = 0;  // on the solver's work
  bool confirmed_ = false;                               // a second start has ended at the best fit
  bool sole_ramp_ = false;  // the last start that was settled had no other ramp to consider
  Fit candidate_;
  Vector no_errors_ = hardware_.no_errors();
};

}  // namespace mimocal
