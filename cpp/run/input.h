#pragma once

#include <optional>

#include "model/response.h"
#include "subspace/samples.h"

namespace mimocal {

// One cell as the caller gives it.
struct Input {
  Rows data;
  double covariance_snapshots = 0;  // see Samples
  double noise_power = kNaN;        // the mean over the channels, if known
  Sight sight;
};

// Its samples, after any whitener.
class Whitened {
 public:
  explicit Whitened(const Input& input);
  const Samples& samples() const { return *samples_; }

 private:
  CMatrix transposed_;
  std::optional<Samples> samples_;
};

}  // namespace mimocal
