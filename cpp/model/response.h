#pragma once

#include "model/hardware.h"

namespace mimocal {

// The array's response for one value of the antennas' errors, and its derivatives.
class Response {
 public:
  explicit Response(const Hardware& hardware);

  void set_errors(const Vector& errors);
  const CVector& gains() const { return gains_; }
  double energy() const { return energy_; }  // of any column

  // One column per sine.
  void steer(const Vector& sines, CMatrix& columns);

  // A column's derivative by its sine.
  void by_sine(const Complex* column, Complex* derivative) const {
    for (Index n = 0; n < gains_.size(); ++n) {
      derivative[n] = {-channel_slopes_[n] * column[n].imag(),
                       channel_slopes_[n] * column[n].real()};
    }
  }
  // Its derivative by one antenna's position is its entries for that antenna times this.
  Complex by_shift(double sine) const { return {0, hardware_.layout.wavenumber * sine}; }

 private:
  const Hardware& hardware_;
  Vector errors_, antenna_slopes_, channel_slopes_;
  CVector gains_, antennas_;
  double energy_;
};

}  // namespace mimocal
