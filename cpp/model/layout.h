#pragma once

#include "model/scanner.h"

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

// Where the antennas are and how they form channels. Channel (t, r) has index t * rx.size + r.
// Antennas are numbered through: the shared ones, or the transmitters and then the receivers.
// All steering is here: an element responds with exp(j * slope * sine).
struct Layout {
  Layout(const Vector& positions, Index n_tx, Index n_rx, bool is_shared, int phase_sign);

  Side tx, rx;
  bool shared;
  std::vector<Side> sides;  // one if shared
  double wavenumber;        // slope per wavelength of position
  Vector antenna_slopes;    // centred on each side
  Vector channel_slopes;
  Vector site_slopes;  // the distinct channel slopes, ascending
  Indices site_of;     // by channel
  double beamwidth;    // in sine: 1 / aperture
  double period;       // of the steering in sine; infinite if over 4
  double sidelobe;     // the highest, as a share of the main lobe's power

  Scanner visible;                    // of the sites, over the sines that exist
  Scanner offsets;                    // of the sites, over differences of two sines
  std::vector<Scanner> side_offsets;  // of each side's antennas, likewise

  Index antennas() const { return antenna_slopes.size(); }
  Index channels() const { return channel_slopes.size(); }
  Index sites() const { return site_slopes.size(); }

  // The equivalent sine nearest to 0.
  double wrap(double sine) const {
    return std::abs(sine) <= period / 2 ? sine : std::remainder(sine, period);
  }

  // The channels' nominal response, one column per sine.
  CMatrix steering(const Vector& sines) const;

  // channels[t, r] = antennas[t] * antennas[r]
  void combine(const CVector& antennas, Complex* channels) const;
  // channels[t, r] = antennas[t] + antennas[r]
  void add_up(const Vector& antennas, Vector& channels) const;
  // The antenna values whose combination is closest to `channels`, up to a factor on each side.
  CVector factor(const CVector& channels) const;
  // antennas[a] = the sum over the channels that a takes part in (twice if on both ends).
  void gather(const Complex* channels, Complex* antennas) const;
  // sites[v] = the sum of conj(weights) * values over the channels at site v.
  void collapse(const Complex* weights, const Complex* values, CVector& sites) const;

  // The rows of `channels` that involve one antenna of the pair's side.
  CMatrix rows_of(const CMatrix& channels, bool on_tx, Index antenna) const;
  double slope_across(const Pair& pair) const;
};

}  // namespace mimocal
