#pragma once

#include "fit/pairs.h"
#include "fit/search.h"
#include "fit/starts.h"
#include "inference/evidence.h"

namespace mimocal {

// The best fit of one cell, and the other optima that were met on the way.
struct Solution {
  Fit fit;
  Evidence evidence;
  bool certain = false;    // no other fit can be as good
  bool abandoned = false;  // at its start, so that its evidence is only a lower bound

  struct Optimum {
    Directions directions;
    double log;
  };
  std::vector<Optimum> others;

  // How far its search has come.
  struct Progress {
    double one_start = 0, spent = 0;  // in the solver's work; the former is 0 before the first
    unsigned rows = 0;                // of the table of starts, that need not be tried again
    bool confirmed = false;           // a second start has ended at the best fit
  } progress;
};

// How many starts a search may try. kOneStart is the seed, the seed grown at its best place, or
// else the likeliest start. A light search wants a good fit; a full one wants the best, and its
// rivals. A count makes several such searches, so it makes them brisk: with every kind of start,
// but fewer.
enum class Effort { kOneStart, kLight, kBrisk, kFull };

// By how much, in nepers, a fit's weight may differ from the one that its residual asks for.
constexpr double kCloseWeight = 0.2, kRoughWeight = 0.7;
constexpr int kRoughIterations = 4;

// Looks for the scene of highest evidence with a given number of targets. It goes down a table of
// starts, cheap and likely ones first, until the stopping rule in `finished` holds.
class MultiStart {
 public:
  MultiStart(Solver& solver, const Stopping& stopping)
      : solver_(solver),
        hardware_(solver.hardware),
        search_(solver),
        pairs_(solver),
        stopping_(stopping) {}

  // `seed`, if given, is a fit to build on, with as many targets or one less. It may be of other
  // columns of the same data. A single start is abandoned if it promises no residual under
  // `ceiling`, with the gains' prior counted in.
  void solve(const Cell& cell, Index targets, const Fit* seed, Effort effort, Solution& solution,
             double ceiling = kInfinity);

  // Goes on with more effort. `seed`, if given, is the fit with one target less that it grew from.
  void resume(const Fit* seed, Effort effort, Solution& solution);

  // A search leaves a poor fit short of its optimum. This ends it.
  void polish(Solution& solution);
  // Weighs the data against the gains' prior by the variance that the residual shows, and follows
  // the optimum for so many iterations.
  void reweigh(Fit& fit, Evidence& evidence, double within, int iterations);

  Search& search() { return search_; }

 private:
  // The starts, in start_table.cpp.
  void try_all();
  void try_seed();
  void try_first_separation();
  void try_subspace_peaks();
  void try_nominal_gains();
  void try_other_separations();
  void try_one_by_one();
  void try_pairs();
  void try_differences();
  void try_moving_each();
  void try_at_random();
  void try_releasing();
  void try_aliases();
  void try_separation(Index first_pair, Index pairs);
  Start settled(const Start& start);
  void attempt(const Directions& directions, const Vector& errors);
  void attempt(const Start& start);

  void run(const Fit* seed, Effort effort, Solution& solution);
  Solution::Progress& progress() const { return best_->progress; }
  void restart(const Directions& directions, const Vector& errors);
  bool consider();
  bool met(const Directions& directions) const;
  bool explained() const;
  bool is_wrong() const;
  double weakest_loss() const;
  bool is_crowded() const;
  bool is_settled() const;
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
  const Fit* seed_ = nullptr;
  Index targets_ = 0;
  Solution* best_ = nullptr;
  Effort effort_ = Effort::kFull;
  double ceiling_ = kInfinity;
  double begun_ = 0;        // in the solver's work
  bool sole_ramp_ = false;  // the last start that was settled had no other ramp to consider
  Fit candidate_;
  Vector no_errors_ = hardware_.no_errors();
};

}  // namespace mimocal
