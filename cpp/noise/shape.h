#pragma once

#include <memory>

#include "model/whitener.h"
#include "noise/floor.h"

namespace mimocal {

// A covariance of the noise, and the floor of the data once it is whitened by it.
struct Shape {
  std::shared_ptr<const Whitener> whitener;  // null if it is white
  Floor floor;
};

// Fits what receivers are known to do: each channel has a power of its own, and is correlated with
// its neighbours. Other colours stay in the spread of the floor.
class ShapeFitter {
 public:
  // `x` has been through the whitener of `plain`. Channels that are `lags` apart may be correlated.
  ShapeFitter(const Samples& x, const Shape& plain, Indices lags, SubspaceFinder& finder);

  // With `signals` set aside. Gives the plain shape unless the data asks for more.
  Shape fit(Index signals);
  // From now on, starts with the channels turned down whose noise is among `signals`.
  // False if there are none.
  bool mute_loud_channels(Index signals);
  const Shape& start() const { return start_; }

 private:
  // Multiplies the noise's covariance, as it is after the shape's whitener, by `change`.
  void recolour(Shape& shape, const Vector& change);
  void recolour(Shape& shape, const CMatrix& change);
  void look(Shape& shape, Index dimensions);
  double room(Index signals) const;

  const Samples& x_;
  Indices lags_;
  SubspaceFinder& finder_;
  Shape start_;
  bool is_covariance_;
  CMatrix raw_;         // the data as it was received, or its covariance if that is smaller
  CMatrix transposed_;  // of that, whitened
  std::unique_ptr<Samples> white_;
};

}  // namespace mimocal
