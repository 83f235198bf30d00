#include "model/grid.h"

#include <stdexcept>

#include "model/quad.h"

namespace mimocal {
namespace {

// One scan of this many points takes about a second on a large array.
constexpr Index kMostPoints = 1 << 23;
// Between grid points a peak rises by less than this on each axis.
constexpr double kLeastSampled = 0.9;

// The first value from `here` on that reaches `least` and both of its neighbours; else `last`.
const double* next_maximum(const double* here, const double* last, double least) {
  using simd::Quad;
  for (; here + 4 <= last; here += 4) {
    const Quad needed = Quad::load(here - 1).max(Quad::load(here + 1)).max(Quad::all(least));
    if (const int found = Quad::load(here).reaches(needed))
      return here + (found & 1 ? 0 : found & 2 ? 1 : found & 4 ? 2 : 3);
  }
  while (here < last && !(*here >= std::max({here[-1], here[1], least}))) ++here;
  return here;
}

}  // namespace

Grid::Grid(const Manifold& manifold, double reach, double density)
    : radius_(manifold.curved ? manifold.radius : 0) {
  for (Index i = 0; i < manifold.dims; ++i) {
    const double end = manifold.curved ? (i == 0 ? kPi : kPi / 2)
                                       : std::min(reach * manifold.radius, manifold.period[i] / 2);
    const double steps = std::ceil(end * density / manifold.beamwidth[i] - 1e-9);
    // One more, so that a peak at the very edge has two neighbours.
    axes[i] = {static_cast<Index>(steps) + 1, end / steps};
  }
  if (reach <= 1 && size() > kMostPoints / 4) {
    throw std::invalid_argument(
        "the array is past the limit on its size in two dimensions, about 180 by 180 wavelengths "
        "if flat and 80 across if not; positions are in wavelengths. Or hold the elevation");
  }
}

Direction Grid::place(double column, double row) const {
  const double first = axes[0].at(column), second = axes[1].at(row);
  if (radius_ == 0) return {first, second, 0};
  const Complex around = phasor(first), up = radius_ * phasor(second);
  return {up.real() * around.imag(), up.real() * around.real(), up.imag()};
}

void Grid::find_peaks(const Vector& power, Index most, std::vector<Peak>& peaks,
                      double share) const {
  peaks.clear();
  const Index width = axes[0].size(), rows = axes[1].size(), edge = rows > 1;
  const double top = edge ? square(kLeastSampled) : kLeastSampled;
  const double least = (most == 1 ? top : share) * power.maxCoeff();
  // Where the power still rises past a flat grid's border, the border is a peak.
  const bool open = radius_ == 0;
  for (Index row = edge; row < rows - edge; ++row) {
    const double *const begin = power.data() + row * width, *const end = begin + width - 1;
    for (const double* here = begin + 1; here < end; ++here) {
      if (here > begin + 1) here = next_maximum(here, end - 1, least);
      if (!(*here >= least)) continue;
      const Index column = here - begin;
      const bool left = open && column == 1, right = open && column == width - 2;
      if (!((left || *here > here[-1]) && (right || *here >= here[1]))) continue;
      bool highest = true;
      for (Index i = -!left; edge && i <= !right; ++i) {
        highest &= ((open && row == 1) || *here > here[i - width]) &&
                   ((open && row == rows - 2) || *here >= here[i + width]);
      }
      if (!highest) continue;
      double height = *here;
      const auto vertex = [&](Index stride) {
        const double before = *here - here[-stride], after = *here - here[stride];
        if (!(before >= 0 && after >= 0 && before + after > 0)) return 0.0;
        const double slope = (before - after) / 2, offset = slope / (before + after);
        height += slope * offset / 2;
        // A beam is like sinc^2, whose term of fourth order draws a parabola towards the point.
        const double drop = std::min(2.0, (before + after) / std::abs(*here));
        return offset * (1 + drop / 5 * (1 - 4 * square(offset)));
      };
      const double x = static_cast<double>(column) + vertex(1);
      const double y = static_cast<double>(row) + (edge ? vertex(width) : 0);
      peaks.push_back({place(x, y), height});
    }
  }
  if (peaks.empty()) {
    const Index best = std::max_element(power.begin(), power.end()) - power.begin();
    const Index i = power[best] > power[size() / 2] ? best : size() / 2;
    peaks.push_back({point(i), power[i]});
  }
  if (peaks.size() == 1) return;
  std::sort(peaks.begin(), peaks.end(),
            [](const Peak& a, const Peak& b) { return a.height > b.height; });
  if (count(peaks) > most) peaks.resize(most);
}

}  // namespace mimocal
