#pragma once

#include "model/hardware.h"

namespace mimocal {

// The array's response for one value of the antennas' errors, and its derivatives.
class Response {
 public:
  explicit Response(const Hardware& hardware);

  void set_errors(const Vector& errors);
  void set_channel_gains(const CVector& gains);
  const CVector& gains() const { return gains_; }

  // One column per sine.
  void steer(const Vector& sines, CMatrix& columns);

  // A column's derivative by its sine is the column times this, channel by channel.
  auto by_sine() const { return Complex(0, 1) * channel_slopes_.array(); }
  // By one antenna's position, it is the column's entries for that antenna times this.
  Complex by_shift(double sine) const { return {0, hardware_.layout.wavenumber * sine}; }

 private:
  const Hardware& hardware_;
  Vector errors_, antenna_slopes_, channel_slopes_;
  CVector gains_, antennas_;
};

}  // namespace mimocal
