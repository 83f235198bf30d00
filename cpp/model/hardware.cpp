#include "model/hardware.h"

namespace mimocal {

Hardware::Hardware(Layout geometry, CVector channel_gains, Indices free_entries,
                   const Matrix& spread, bool hold, double mismatch_share, double slack_share)
    : layout(std::move(geometry)),
      base(std::move(channel_gains)),
      free(std::move(free_entries)),
      held(hold),
      mismatch(mismatch_share),
      slack(slack_share),
      slot(no_errors().size(), -1),
      phase_variance(Vector::Zero(layout.antennas())) {
  (held ? covariance : precision) = spread;
  moves_antennas = !free.empty() && free.back() >= entry(kShift, 0);
  if (held) return;

  for (Index i = 0; i < count(free); ++i) {
    slot[free[i]] = i;
    with_prior += precision(i, i) > 0;
  }
  for (Index a = 0; a < layout.antennas(); ++a) {
    const Index i = slot[entry(kPhase, a)];
    if (i >= 0) phase_variance[a] = precision(i, i) > 0 ? 1 / precision(i, i) : kInfinity;
  }
  for (const Side& side : layout.sides) {
    for (const Part part : {kSize, kPhase}) {
      const auto first = slot.begin() + entry(part, side.start);
      if (*std::min_element(first, first + side.size) < 0) continue;
      const bool has_prior = precision.diagonal().segment(*first, side.size).maxCoeff() > 0;
      gauges.push_back({*first, side.size, has_prior});
    }
  }
}

Hardware Hardware::held_at(const Vector& errors) const {
  return {moves_antennas && !held ? layout.moved(shifts(errors)) : layout,
          channel_gains(errors),
          {},
          Matrix(),
          true,
          mismatch,
          slack};
}

CVector Hardware::antenna_factors(const Vector& errors) const {
  CVector factors(layout.antennas());
  for (Index a = 0; a < factors.size(); ++a) {
    factors[a] = std::exp(errors[entry(kSize, a)]) * phasor(errors[entry(kPhase, a)]);
  }
  return factors;
}

CVector Hardware::channel_gains(const Vector& errors) const {
  CVector gains(layout.channels());
  layout.combine(antenna_factors(errors), gains.data());
  gains.array() *= base.array();
  return gains;
}

Vector Hardware::errors_of(const CVector& factors) const {
  Vector errors = no_errors();
  const double least = 1e-14 * factors.cwiseAbs2().maxCoeff() + 1e-300;
  for (Index a = 0; a < factors.size(); ++a) {
    errors[entry(kSize, a)] = std::log(power_of(factors[a]) + least) / 2;
    errors[entry(kPhase, a)] = std::arg(factors[a]);
  }
  return errors;
}

}  // namespace mimocal
