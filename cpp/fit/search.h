#pragma once

#include "fit/solver.h"
#include "linalg/products.h"

namespace mimocal {

// Where to search: the directions that exist, or twice as far while the ramp is not yet settled.
// The latter needs plane waves on a flat manifold, and is the former otherwise.
enum class Reach { kVisible, kOffsets };

// Finds targets with the gains held.
class Search {
 public:
  explicit Search(Solver& solver) : solver_(solver), layout_(solver.hardware.layout) {}

  // The best places for one more target beside `directions`, with what each would gain, best first.
  // Those that gain under a tenth of the best are left out. Valid until the next call.
  const std::vector<Peak>& additions(const Cell& cell, const Directions& directions,
                                     const Vector& errors, Index most,
                                     Reach reach = Reach::kVisible);

  // The peaks of MUSIC's spectrum: of the share of a response that lies in the span of the cell's
  // orthogonal columns. Valid as long as those above.
  const std::vector<Peak>& subspace_peaks(const Cell& cell, const Vector& errors, double least);

  // Adds targets to a single cell's fit, each where it gains most, until there are `targets`.
  void complete(Fit& fit, Index targets, Reach reach = Reach::kVisible);

  // Drops what it remembers of earlier cells.
  void forget() { scanned_.clear(), seen_ = nullptr; }

 private:
  void aim(const Cell& cell, const Vector& errors, Reach reach);
  void find_lengths_from_neighbours(const Whitener& whitener, Reach reach);
  const std::vector<Peak>& peaks_of_power(Index most, double share, bool visible);
  // power[i] = the sum over the columns from `first` on of |response(i)^H column|^2
  void scan(COperand columns, Index first, Vector& power);
  void scan_unmixed(COperand columns, Index first, Vector& power);  // as the antennas see them

  void find_taken(const Directions& directions);

  Solver& solver_;
  const Layout& layout_;
  std::vector<Peak> peaks_;
  CVector values_;
  Scratch<CMatrix> basis_, unmixed_;
  Vector power_, fresh_;
  Vector taken_;        // the share of each beam that lies in the span of
  Directions scanned_;  // these targets' responses
  // If not null, `power_` is for this cell and these targets, and the response has not changed.
  const Cell* seen_ = nullptr;
  double seen_energy_ = 0;
  Directions seen_for_;

  // What `aim` prepared.
  Index version_ = -1;  // of the response
  const Scanner* scanner_ = nullptr;
  std::shared_ptr<const Table> table_;  // scans instead, if there is one
  const Grid* grid_ = nullptr;
  Vector lengths_;  // |response(i)|^2
};

}  // namespace mimocal
