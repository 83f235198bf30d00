#include "fit/ramp.h"

namespace mimocal {
namespace {

constexpr Index kMostShifts = 12;

// Each antenna's phase error as a phasor, as long as its expected value 0 is precise.
CVector weighted_phases(const Hardware& hardware, const Vector& errors, double energy) {
  CVector result = CVector::Zero(hardware.layout.antennas());
  for (const Side& side : hardware.layout.sides) {
    const double typical = median(errors.segment(side.start, side.size));
    for (Index a = side.start; a < side.start + side.size; ++a) {
      if (std::isinf(hardware.phase_variance[a])) continue;
      const double measured = static_cast<double>(side.size) / energy + 1e-3;
      const double weakness = std::exp(2 * std::clamp(typical - errors[a], 0.0, 10.0));
      result[a] = phasor(errors[hardware.entry(kPhase, a)]) /
                  (hardware.phase_variance[a] + measured * weakness);
    }
  }
  return result;
}

}  // namespace

std::vector<RampShift> ramp_shifts(const Hardware& hardware, const Vector& errors, double energy) {
  const Layout& layout = hardware.layout;
  const CVector phases = weighted_phases(hardware, errors, energy);
  const Scanner& grid = layout.side_offsets.front();
  Vector agreement = Vector::Zero(grid.size()), power(grid.size());
  double perfect = 0;
  for (size_t s = 0; s < layout.sides.size(); ++s) {
    CVector values = phases.segment(layout.sides[s].start, layout.sides[s].size);
    if ((values.array() != Complex()).count() < 2) continue;
    perfect += values.cwiseAbs2().cwiseSqrt().sum();
    power.setZero();
    layout.side_offsets[s].add_power(values, power);
    agreement += power.cwiseSqrt();
  }
  std::vector<Peak> peaks;
  grid.find_peaks(agreement, grid.size(), peaks);

  std::vector<RampShift> shifts;
  for (const Peak& peak : peaks) {
    const auto same = [&](const RampShift& other) {
      return std::abs(layout.wrap(other.shift - peak.sine)) < 2 * grid.step();
    };
    if (std::none_of(shifts.begin(), shifts.end(), same)) {
      shifts.push_back({peak.sine, perfect - peak.height});
    }
    // Shifts that tie must all stay, since only some of them leave the targets visible.
    if (count(shifts) >= kMostShifts && shifts.back().cost > shifts.front().cost + 10) break;
  }
  return shifts;
}

Vector shifted_errors(const Hardware& hardware, Vector errors, double shift, double energy) {
  const Layout& layout = hardware.layout;
  const Index antennas = layout.antennas();
  errors.segment(antennas, antennas) -= shift * layout.antenna_slopes;
  const CVector phases = weighted_phases(hardware, errors, energy);
  Vector result = hardware.no_errors();
  for (const Side& side : layout.sides) {
    double level = -kInfinity;
    for (Index a = side.start; a < side.start + side.size; ++a) {
      if (!hardware.is_free(kSize, a)) level = std::max(level, errors[a]);
    }
    if (std::isinf(level)) level = median(errors.segment(side.start, side.size));
    const double common = std::arg(phases.segment(side.start, side.size).sum());
    for (Index a = side.start; a < side.start + side.size; ++a) {
      errors[a] -= level;
      errors[antennas + a] = wrap_phase(errors[antennas + a] - common);
    }
  }
  if (!hardware.held) result(hardware.free) = errors(hardware.free);
  return result;
}

}  // namespace mimocal
