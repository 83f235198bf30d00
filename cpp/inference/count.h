#pragma once

#include <deque>

#include "fit/multistart.h"
#include "inference/analysis.h"

namespace mimocal {

// The scene that a cell's data makes likeliest.
struct Inference {
  Solution solution;
  double count_probability = kNaN;  // NaN if the count was given
  bool may_be_more = false;         // the search, or the data, ran out before the targets did
  Index unsupported = -1;           // a given target that the scene is likelier without
};

// The one counter. It climbs the marginal likelihood over the number of targets, the rank and the
// noise's shape: section 5 of docs/theory.md.
class Counter {
 public:
  Counter(Solver& solver, const Stopping& stopping)
      : solver_(solver), hardware_(solver.hardware), starts_(solver, stopping) {}
  Counter(const Counter&) = delete;

  // `targets` is negative to count them. The result, and the cell that it points to, last until the
  // next call.
  Inference& infer(const Analysis& analysis, Index targets, Effort effort);

  bool allows_mismatch = true;  // whether a poor fit may change the columns' weights

  MultiStart& starts() { return starts_; }

 private:
  static Index targets_of(const Solution& solution) { return solution.fit.term().targets(); }
  static const Cell& cell_of(const Solution& solution) { return *solution.fit.term().cell; }

  const Cell& cell(Index shape, Index rank);
  void solve(const Cell& cell, Index targets, const Fit* seed, Effort effort, Solution& solution,
             double ceiling = kInfinity);
  void resume(const Fit* seed, Effort effort, Solution& solution);
  void grow(const Cell& cell, const Solution* from, Solution& solution);
  void keep(const Solution* from, const Solution& solution);
  size_t kept_growths() const { return std::min(grown_, growths_.size()); }
  bool solve_if_promising(const Cell& cell, const Fit& start);
  bool visited(const Cell& cell, Index targets, Effort effort) const;
  void note(Index targets, double log);
  bool accept(Solution& other);
  bool is_promising(double log) const;
  bool is_quiet(const Solution& solution) const;
  bool is_established(const Solution& solution) const;
  double preview(const Cell& cell, Directions directions);

  void count_under(Index shape, const Fit* seed, Effort effort);
  void count_again(Index shape, Index rank, Effort effort);
  void start_count(const Cell& cell, const Fit* seed);
  bool start_from_beams(const Cell& cell);
  void fit_under(Index shape, Index targets, const Fit* seed, Effort effort);
  void climb(Effort effort);
  bool add_target(Effort effort);
  bool drop_target(Effort effort);
  bool without_weakest(Effort effort, Index& weakest);
  bool change_rank(Index step, Effort effort);
  bool leap_in_rank();
  void conclude_count(Effort effort);
  void allow_for_mismatch(Effort effort);

  Solver& solver_;
  const Hardware& hardware_;
  MultiStart starts_;

  // Of the inference under way.
  const Analysis* analysis_ = nullptr;
  bool counting_ = false;
  Index fewest_ = 0;  // targets that could explain the data, where that has been asked
  double deadline_ = 0, noise_alone_ = 0, miss_loss_ = 0;
  Cell reweighted_;
  std::deque<Cell> cells_;
  std::vector<std::pair<Index, Index>> made_;  // their shapes and ranks
  struct Visit {
    const Cell* cell;
    Index targets;
    Effort effort;
  };
  std::vector<Visit> visits_;
  struct Growth {
    Directions before;
    double log_before = 0;
    Solution solution;
  };
  std::array<Growth, 8> growths_;  // the latest single starts, to which a count often comes back
  size_t grown_ = 0;
  std::vector<double> by_count_;  // the best evidence
  Inference result_;
  Solution& current_ = result_.solution;
  Solution next_, ahead_, under_first_shape_;
  Fit scratch_;
};

}  // namespace mimocal
