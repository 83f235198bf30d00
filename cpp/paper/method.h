#pragma once

#include "model/hardware.h"
#include "subspace/subspace.h"

// Zhang, Liu, Wu and Wang, "Joint DOA and Array Manifold Estimation for a MIMO Array Using Two
// Calibrated Antennas".
namespace mimocal {

// An iteration costs the channels times the fourth power of the targets.
constexpr Index kMostPaperTargets = 32;

// The calibrated pair, and the channels whose gain it fixes.
struct Anchor {
  Pair pair;
  Indices channels;
};

struct PaperRun {
  std::vector<Vector> sines;           // the start, then one entry per iteration; each ascending
  std::vector<CVector> channel_gains;  // likewise; the start has the nominal ones
  bool converged = false;
};

// Stops once no angle moves by `tolerance` degrees. Needs no more targets than there are antennas
// opposite the pair.
PaperRun run_paper(const Hardware& hardware, const Anchor& anchor, const CMatrix& signal_subspace,
                   int max_iterations, double tolerance);

}  // namespace mimocal
