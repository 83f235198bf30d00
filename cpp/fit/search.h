#pragma once

#include "fit/solver.h"

namespace mimocal {

// Where to search: the sines that exist, or twice as far while the ramp is not yet settled.
enum class Reach { kVisible, kOffsets };

// Finds targets with the gains held.
class Search {
 public:
  explicit Search(Solver& solver) : solver_(solver) {}

  // The best places for one more target beside `sines`, with what each would gain, best first.
  // Those that gain under a tenth of the best are left out. Valid until the next call.
  const std::vector<Peak>& additions(const Cell& cell, const Vector& sines, const Vector& errors,
                                     Index most, Reach reach = Reach::kVisible);

  // Adds targets to a single cell's fit, each where it gains most, until there are `targets`.
  void complete(Fit& fit, Index targets, Reach reach = Reach::kVisible);

 private:
  Solver& solver_;
  std::vector<Peak> peaks_;
  CVector sites_;
  Vector power_, taken_;
};

Vector appended(const Vector& sines, double sine);
Vector without(const Vector& sines, Index k);

}  // namespace mimocal
