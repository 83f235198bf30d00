#pragma once

#include "fit/report.h"
#include "paper/method.h"
#include "run/input.h"

namespace mimocal {

enum class Method { kMl, kPaper, kMusic, kEsprit };

struct Options {
  Method method = Method::kMl;
  Index targets = -1;  // negative: count them
  Stopping stopping;
  bool per_target = false;
  Anchor anchor;  // for the paper's method
  Effort effort = Effort::kFull;
};

struct Result {
  Defect defect = Defect::kNone;  // if there is one, nothing else is set
  TargetReport targets;
  GainReport gains;
  unsigned doubts = 0;    // of both
  CVector channel_gains;  // the paper's delta; empty for the other methods
  int iterations = 0;
  bool converged = true;
  bool noise_known = false;
  Index signals = 0;   // independent ones that stand out from the noise
  bool sound = false;  // several targets, each a signal of its own, and no doubt

  // Only with `details`.
  CMatrix subspace;
  Matrix angle_history;  // targets by stages, from the start on
  Matrix error_history;  // errors by stages, or
  CMatrix gain_history;  // channels by stages, for the paper's method
  CMatrix target_gains;  // channels by targets
};

// Estimates one cell after another, reusing its memory. One per thread.
class Estimator {
 public:
  Estimator(const Hardware& hardware, const Options& options, bool details);

  // Lets a long run be interrupted.
  void listen_to(Heartbeat& heartbeat) { solver_.heartbeat = &heartbeat; }

  // Valid until the next call.
  Result& run(const Input& input);

 private:
  void run_method(const Samples& x, const Sight& sight, double mismatch);
  bool solve();  // false if the count is in doubt
  void run_ml();
  void run_subspace_method();
  void assess(const Directions& directions, const Vector& errors);
  void add_target_gains();

  const Hardware& hardware_;
  Options options_;
  bool details_;
  CellMaker maker_;
  Solver solver_;
  Explorer explorer_;
  Cell cell_;
  Solution solution_;
  Term merged_;  // what is reported, if a target is wide
  Result result_;
};

}  // namespace mimocal
