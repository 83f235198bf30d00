#pragma once

#include "fit/solver.h"

namespace mimocal {

// Tries every pair of directions on a coarse grid, with the nominal gains. Adding one target at a
// time goes astray where two are alike in strength and share a beam, or a column; this cannot.
class PairSearch {
 public:
  explicit PairSearch(Solver& solver) : solver_(solver), layout_(solver.hardware.layout) {}

  struct Found {
    Direction first, second;
    double left;  // of the cell's energy
  };

  // The `most` best places for two targets, best first. None if the array has
  // too many beams. Valid until the next call.
  const std::vector<Found>& find(const Cell& cell, Index most);

 private:
  void prepare(const Cell& cell);
  double weigh_pairs();
  bool is_peak(const Grid& grid, Index g, Index h) const;

  Solver& solver_;
  const Layout& layout_;
  Sight sight_;        // that the rest was prepared for
  CMatrix responses_;  // of length 1; 0 outside the ranges
  // These have their rows padded to a multiple of four, and a real part's column is followed by
  // the imaginary part's.
  Matrix overlaps_;  // between the responses
  Matrix weights_;   // 1 / the share of one that is new beside another; 0 if that is no pair
  Matrix beams_;     // by column of the cell
  Vector powers_;
  Matrix gains_;  // what each pair explains
  CMatrix products_;
  std::vector<Found> found_;
};

}  // namespace mimocal
