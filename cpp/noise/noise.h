#pragma once

#include "noise/residual.h"
#include "noise/shape.h"

namespace mimocal {

// What is left of a cell when the targets are gone, and how surely that is known.
struct Noise {
  Shape shape;     // its floor holds the signal subspace, and all eigenvalues only if `examined`
  Index rank = 0;  // eigenvalues that are taken for signals
  Index sure = 0;  // those of them that stand out from any colour
  double spread = 1;
  Persistence persistence;
  bool timeless = false;  // it came as a covariance, which hides any persistence
  bool examined = false;  // else it is taken for white, for want of a sign to the contrary

  const Subspace& subspace() const { return shape.floor.spectrum; }
};

// Takes noise for white, which costs next to nothing, until a sign of colour shows. Keeps its
// working memory from one cell to the next.
class NoiseFinder {
 public:
  // `most`: no more signals than this can be targets. `receivers`: channels of one transmitter.
  NoiseFinder(Index most, Index receivers);

  // `x` has been through `given`, and must last as long as the result is worked on.
  // `targets` < 0 if they are still to be counted.
  void find(const Samples& x, const std::shared_ptr<const Whitener>& given, Index targets,
            Accuracy accuracy);
  // For a fit that has failed: looks for colour in earnest, with at most so many signals.
  // False if that changes nothing.
  bool examine(Index most_signals);
  // Adds the rest of the eigenpairs.
  void complete();

  const Noise& noise() const { return noise_; }

 private:
  bool shows_colour() const;
  Noise coloured(Index most_signals);
  void measure(Noise& noise) const;

  Index most_;
  Indices lags_;
  SubspaceFinder finder_;
  const Samples* x_ = nullptr;
  Shape plain_;  // kept once the noise is examined
  Noise noise_;
};

}  // namespace mimocal
