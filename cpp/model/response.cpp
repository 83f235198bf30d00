#include "model/response.h"

#include <cstring>

#include "model/shape.h"

namespace mimocal {

Response::Response(const Hardware& hardware)
    : hardware_(hardware),
      layout_(hardware.layout),
      errors_(hardware.no_errors()),
      gains_(hardware.base),
      antennas_(layout_.antennas()) {}

void Response::set_errors(const Vector& errors) {
  if (std::memcmp(errors.data(), errors_.data(), errors.size() * sizeof(double)) == 0) return;
  std::copy_n(errors.data(), errors.size(), errors_.data());
  hardware_.antenna_factors(errors, antennas_.data());
  with_shape(layout_, [&](auto shape) {
    shape.combine(antennas_.data(), hardware_.base.data(), gains_.data());
  });
  rescale();
}

void Response::set_sight(const Sight& sight) {
  if (sight == sight_) return;
  sight_ = sight;
  rescale();
}

void Response::rescale() {
  ++version_;
  if (sight_.whitener) scaled_ = sight_.whitener->scales.asDiagonal() * gains_;
}

void Response::steer(const Directions& directions, Complex* columns) {
  const Index dims = layout_.manifold.dims;
  rates_.resize(antennas_.size(), dims * count(directions));
  with_shape(layout_, [&](auto shape) {
    for (Index k = 0; k < count(directions); ++k) {
      layout_.respond(directions[k], sight_.inverse_range, hardware_.shifts(errors_),
                      antennas_.data(), &rates_(0, k * dims));
      shape.combine(antennas_.data(), gains().data(), columns + k * shape.channels);
    }
  });
}

}  // namespace mimocal
