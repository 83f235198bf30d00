#pragma once

#include "linalg/scratch.h"
#include "model/hardware.h"
#include "model/whitener.h"

namespace mimocal {

// How one cell is seen.
struct Sight {
  double inverse_range = 0;                  // see Layout::respond
  std::shared_ptr<const Whitener> whitener;  // null in white noise

  bool operator==(const Sight& other) const {
    return inverse_range == other.inverse_range && whitener == other.whitener;
  }
  bool mixes() const { return whitener && whitener->mixes(); }
};

// The array's response for one value of the antennas' errors, and its derivatives. It includes the
// scales of the cell's whitener, but not its mixing.
class Response {
 public:
  explicit Response(const Hardware& hardware);

  void set_errors(const Vector& errors);
  void set_sight(const Sight& sight);
  const Sight& sight() const { return sight_; }
  const CVector& gains() const { return sight_.whitener ? scaled_ : gains_; }
  // Counts the changes of the above, for what is worked out from them.
  Index version() const { return version_; }

  // Fills one column per direction.
  void steer(const Directions& directions, Complex* columns);

  // The derivatives of the logarithms of the antennas' responses there, by one of the directions'
  // coordinates, which are numbered through. See Shape::differentiate.
  const Complex* rates(Index coordinate) const { return &rates_(0, coordinate); }
  // A column's derivative by one antenna's position is its entries for that antenna times this.
  Complex by_shift(const Direction& direction, Index axis) const {
    return {0, layout_.wavenumber * layout_.manifold.unit(direction)[axis]};
  }

 private:
  void rescale();

  const Hardware& hardware_;
  const Layout& layout_;
  Sight sight_;
  Vector errors_;
  CVector gains_, scaled_, antennas_;
  Scratch<CMatrix> rates_;
  Index version_ = 0;
};

}  // namespace mimocal
