#pragma once

#include <memory>

#include "model/patterns.h"
#include "model/scanner.h"
#include "model/table.h"

namespace mimocal {

// A run of antennas: the transmitters or the receivers.
struct Side {
  Index start, size;
};

// Two antennas of one side, by their index within it.
struct Pair {
  bool on_tx;
  Index first, second;
};

// A grid with few enough points to try every pair of them; or no points, if there is none.
struct Coarse {
  Grid grid;
  Directions points;
  std::vector<bool> usable;  // false well outside the ranges
  CMatrix steering;          // from afar
};

// Where the antennas are, how they form channels, and how they respond to a direction. Channel
// (t, r) has index t * rx.size + r. Antennas are numbered through: the shared ones, or the
// transmitters and then the receivers.
struct Layout {
  // `places`: in wavelengths, antennas by 1 (x) or by 3.
  Layout(Matrix places, Index n_tx, Index n_rx, bool is_shared, int phase_sign, const Frame& frame);

  Layout moved(const double* shifts) const;  // by `shifts`, shaped like the positions
  Layout with(std::shared_ptr<const Patterns> learnt) const;

  Side tx, rx;
  bool shared;
  std::vector<Side> sides;  // one if shared
  Matrix positions;
  double wavenumber;  // phase per wavelength of path
  std::shared_ptr<const Patterns> patterns;

  // From afar an element responds with exp(j * slopes . direction), apart from a constant.
  Matrix antenna_slopes;  // centred on each side
  Matrix site_slopes;     // the distinct ones among the channels; on a line, ascending
  Indices site_of;        // by channel
  Manifold manifold;
  double sidelobe = 0;  // the highest, as a share of the main lobe's power

  Grid visible;       // the directions that exist
  Vector preference;  // by point: under 1 outside the ranges. Empty if all are inside
  // On a flat manifold only. Offsets are differences of two directions.
  Scanner plane;                      // of the sites, over `visible`
  Scanner offsets;                    // of the sites
  std::vector<Scanner> side_offsets;  // of each side's antennas
  // Over the same two grids, of the steps from one channel to the next: none, then those to each
  // further receiver, and then those to each further transmitter.
  std::array<Scanner, 2> neighbours;

  Index antennas() const { return antenna_slopes.rows(); }
  Index channels() const { return tx.size * rx.size; }
  Index sites() const { return site_slopes.rows(); }

  // Each antenna's response to a target at 1 / `inverse_range` wavelengths from the origin, which
  // is negative if the positions are mirrored. `shifts` is null or as for `moved`. Unless `rates`
  // is null, it gets the derivatives of their logarithms: antennas by the direction's coordinates.
  void respond(const Direction& direction, double inverse_range, const double* shifts,
               Complex* responses, Complex* rates) const;
  // The channels' response, one column per direction.
  CMatrix steering(const Directions& directions, double inverse_range = 0) const;

  // What scans `visible` at about this inverse range; null where `plane` does.
  std::shared_ptr<const Table> table(double inverse_range) const;

  const Coarse& coarse() const;

  // channels[t, r] = antennas[t] * antennas[r]
  void combine(const CVector& antennas, Complex* channels) const;
  // The antenna values whose combination is closest to `channels`, up to a factor on each side.
  CVector factor(const CVector& channels) const;
  // antennas[a] = the sum over the channels that a takes part in (twice if on both ends).
  void gather(const Complex* channels, Complex* antennas) const;
  // sites[v] = the sum of conj(weights) * values over the channels at site v.
  void collapse(const Complex* weights, const Complex* values, CVector& sites) const;

  // The rows of `channels` that involve one antenna of the pair's side.
  CMatrix rows_of(const CMatrix& channels, bool on_tx, Index antenna) const;
  double slope_across(const Pair& pair) const;  // on a line

 private:
  void find_sites();
  void prepare_scans(double density);

  bool plane_waves_;  // whether the slopes say all there is to say of a far target
  double curvature_;  // the most phase that a unit of inverse range adds to a channel
  struct Tables;
  std::shared_ptr<Tables> tables_;
};

}  // namespace mimocal
