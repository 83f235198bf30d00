#include "run/batch.h"

#include <memory>

namespace mimocal {

BatchResult estimate_batch(const Hardware& hardware, const Options& options, const Stack& stack,
                           const Vector& noise_powers, Index threads, Heartbeat& heartbeat) {
  BatchResult all;
  all.angles = all.angle_std = all.powers = Matrix::Constant(options.targets, stack.cells, kNaN);
  all.errors.setConstant(hardware.no_errors().size(), hardware.held ? 0 : stack.cells, kNaN);
  all.noise_power = all.misfit = Vector::Constant(stack.cells, kNaN);
  all.defects = all.doubts = all.iterations = all.converged = Eigen::VectorXi::Zero(stack.cells);

  parallel_for(stack.cells, threads, heartbeat, [&] {
    return [&, estimator = std::make_unique<Estimator>(hardware, options, false)](Index i) {
      const Rows rows{stack.data + i * stack.channels * stack.snapshots, stack.channels,
                      stack.snapshots};
      const Result& one = estimator->run(Samples(rows, 0, noise_powers[i]));
      all.defects[i] = static_cast<int>(one.defect);
      if (one.defect != Defect::kNone) return;
      all.angles.col(i) = one.targets.angles;
      all.angle_std.col(i) = one.targets.angle_std;
      all.powers.col(i) = one.targets.powers;
      if (!hardware.held) all.errors.col(i) = one.gains.errors;
      all.noise_power[i] = one.targets.noise_power;
      all.misfit[i] = one.targets.misfit;
      all.doubts[i] = static_cast<int>(one.doubts());
      all.iterations[i] = one.iterations;
      all.converged[i] = one.converged;
    };
  });
  return all;
}

}  // namespace mimocal
