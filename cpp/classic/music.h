#pragma once

#include "model/layout.h"

namespace mimocal {

// MUSIC on a line, for plane waves. The denominator is |a|^2 - |Us^H a|^2 with |a| constant, so its
// minima are the maxima of the captured power |Us^H a|^2. Working with that power and its slope
// avoids the cancellation.
class Music {
 public:
  struct Peak {
    double sine, height;
  };

  Music(const Layout& layout, const CVector& gains, const CMatrix& signal_subspace);

  // The highest peak between two sines, or the better end if there is none; not tied to any grid.
  Peak local_peak(double low, double high) const;

  // The sines of the highest peaks anywhere, ascending. Fewer than asked if there are no more.
  Vector highest_peaks(Index wanted) const;

 private:
  Peak climb(double sine, double low, double high) const;

  const Layout& layout_;
  CMatrix sites_;  // conj(gains) * subspace, summed over the channels of each site
};

}  // namespace mimocal
