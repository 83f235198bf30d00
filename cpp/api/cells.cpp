#include "api/cells.h"

namespace mimocal::api {

Inputs::Inputs(const Arguments& arguments)
    : noise_power_(arguments.view("noise_power")), nearness_(arguments.view("nearness")) {
  if (!arguments.has("noise_covariance")) return;
  const CMatrix noise = arguments.complex_matrix("noise_covariance");
  const Vector powers = noise.cols() > 1 ? Vector(noise.diagonal().real()) : Vector(noise.real());
  const bool correlated = (noise.array() != Complex()).count() > powers.size();
  whitener_ = correlated ? std::make_shared<Whitener>(noise) : std::make_shared<Whitener>(powers);
  mean_power_ = powers.mean();
}

Input Inputs::operator()(Index cell, const Rows& data) const {
  const double power = Arguments::number_of(noise_power_, cell, kNaN);
  return {data,
          0,
          std::isnan(power) ? mean_power_ : power,
          {Arguments::number_of(nearness_, cell, 0), whitener_}};
}

void show_gains(const GainReport& gains, Fields& field) {
  field("gains.errors", gains.errors);
  field("gains.covariance", gains.covariance);
  field("gains.dead", gains.dead);
  field("gains.outside", gains.outside);
  field("gains.doubts", gains.doubts);
}

}  // namespace mimocal::api
