#include "model/response.h"

namespace mimocal {

Response::Response(const Hardware& hardware)
    : hardware_(hardware),
      errors_(hardware.no_errors()),
      antenna_slopes_(hardware.layout.antenna_slopes),
      channel_slopes_(hardware.layout.channel_slopes),
      gains_(hardware.base),
      antennas_(hardware.layout.antennas()),
      energy_(gains_.squaredNorm()) {}

void Response::set_errors(const Vector& errors) {
  if (std::equal(errors.data(), errors.data() + errors.size(), errors_.data())) return;
  errors_ = errors;
  gains_ = hardware_.channel_gains(errors);
  energy_ = gains_.squaredNorm();
  if (!hardware_.moves_antennas) return;
  const Layout& layout = hardware_.layout;
  antenna_slopes_ = layout.antenna_slopes + layout.wavenumber * errors.tail(layout.antennas());
  layout.add_up(antenna_slopes_, channel_slopes_);
}

void Response::steer(const Vector& sines, CMatrix& columns) {
  columns.resize(gains_.size(), sines.size());
  for (Index k = 0; k < sines.size(); ++k) {
    for (Index a = 0; a < antennas_.size(); ++a)
      antennas_[a] = phasor(antenna_slopes_[a] * sines[k]);
    hardware_.layout.combine(antennas_, columns.col(k).data());
    columns.col(k).array() *= gains_.array();
  }
}

}  // namespace mimocal
