#pragma once

#include "model/types.h"

namespace mimocal {

struct Peak {
  double sine;
  double height;
};

// Beamforming over a grid of sines that is symmetric about 0. It keeps phasors for one block of
// the grid only, so memory does not grow with the aperture.
class Scanner {
 public:
  Scanner() = default;
  // `slopes`: each element's phase per unit sine. The grid covers [-reach, reach].
  Scanner(const Vector& slopes, double reach, double step);

  Index size() const { return 2 * half_ + 1; }
  double step() const { return step_; }
  double sine(Index i) const { return static_cast<double>(i - half_) * step_; }

  // power[i] += |sum_v values[v] exp(-j slopes[v] sine(i))|^2. Overwrites `values`.
  void add_power(CVector& values, Vector& power) const;

  // The `most` highest local maxima, highest first, interpolated between grid points.
  // Those under `share` of the highest value may be left out, which saves time.
  void find_peaks(const Vector& power, Index most, std::vector<Peak>& peaks,
                  double share = 0) const;

 private:
  static constexpr int kBlock = 16;
  Index half_ = 0;
  double step_ = 0;
  Eigen::Array<double, kBlock, Eigen::Dynamic> cos_, sin_;
  CVector first_, advance_;
};

}  // namespace mimocal
