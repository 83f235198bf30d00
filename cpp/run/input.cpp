#include "run/input.h"

namespace mimocal {

Whitened::Whitened(const Input& input) {
  const Rows& data = input.data;
  samples_.emplace(data, input.covariance_snapshots, input.noise_power);
  if (!input.sight.whitener || samples_->defect != Defect::kNone) return;
  CMatrix white = input.sight.whitener->apply(data.matrix());
  if (input.covariance_snapshots > 0) white = input.sight.whitener->apply(white.adjoint());
  transposed_ = white.transpose();
  samples_.emplace(Rows{transposed_.data(), data.rows, data.cols}, input.covariance_snapshots,
                   input.noise_power);
}

}  // namespace mimocal
