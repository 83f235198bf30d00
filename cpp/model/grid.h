#pragma once

#include "model/manifold.h"

namespace mimocal {

struct Peak {
  Direction at;
  double height;
};

// A lattice of directions, or of their differences, that is symmetric about 0. It has one or two
// axes, the first running fastest. On a curved manifold they are angles.
class Grid {
 public:
  struct Axis {
    Index half = 0;
    double step = 0;

    Index size() const { return 2 * half + 1; }
    double at(double i) const { return (i - static_cast<double>(half)) * step; }
  };

  Grid() = default;
  // Out to `reach` radii, or to where the steering repeats, with `density` points to a beamwidth.
  Grid(const Manifold& manifold, double reach, double density);

  std::array<Axis, 2> axes;

  Index size() const { return axes[0].size() * axes[1].size(); }
  Direction point(Index i) const {
    return place(static_cast<double>(i % axes[0].size()), static_cast<double>(i / axes[0].size()));
  }

  // The `most` highest local maxima, highest first, interpolated between grid points.
  // Those under `share` of the highest value may be left out, which saves time.
  void find_peaks(const Vector& power, Index most, std::vector<Peak>& peaks,
                  double share = 0) const;

 private:
  Direction place(double column, double row) const;

  double radius_ = 0;  // 0 unless curved
};

}  // namespace mimocal
