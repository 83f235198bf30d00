#include "model/response.h"

#include <cstring>

#include "model/simd.h"

namespace mimocal {

Response::Response(const Hardware& hardware)
    : hardware_(hardware),
      layout_(hardware.layout),
      errors_(hardware.no_errors()),
      gains_(hardware.base),
      antennas_(layout_.antennas()) {}

void Response::set_errors(const Vector& errors) {
  if (std::memcmp(errors.data(), errors_.data(), errors.size() * sizeof(double)) == 0) return;
  errors_ = errors;
  layout_.combine(hardware_.antenna_factors(errors), gains_.data());
  gains_.array() *= hardware_.base.array();
  rescale();
}

void Response::set_sight(const Sight& sight) {
  if (sight.nearness == sight_.nearness && sight.whitener == sight_.whitener) return;
  sight_ = sight;
  rescale();
}

void Response::rescale() {
  ++version_;
  if (sight_.whitener) scaled_ = sight_.whitener->scales.asDiagonal() * gains_;
}

void Response::steer(const Directions& directions, CMatrix& columns) {
  const Index dims = layout_.manifold.dims;
  columns.resize(gains_.size(), count(directions));
  rates_.resize(antennas_.size(), dims * count(directions));
  for (Index k = 0; k < columns.cols(); ++k) {
    layout_.respond(directions[k], sight_.nearness, hardware_.shifts(errors_), antennas_.data(),
                    &rates_(0, k * dims));
    layout_.combine(antennas_, columns.col(k).data());
    columns.col(k).array() *= gains().array();
  }
}

void Response::by_coordinate(Index coordinate, const Complex* column, Complex* derivative) const {
  const Complex *senders = &rates_(0, coordinate), *receivers = senders + layout_.rx.start;
  for (Index t = 0, n = 0; t < layout_.tx.size; ++t, n += layout_.rx.size) {
    simd::multiply_shifted(derivative + n, column + n, receivers, senders[t], layout_.rx.size);
  }
}

}  // namespace mimocal
