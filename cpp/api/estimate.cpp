// One cell, or a batch of them. python/mimocal/_native/_results.py describes the fields.
#include "api/cells.h"
#include "run/batch.h"

namespace mimocal::api {
namespace {

void show_result(const Result& result, Fields& field) {
  field("sound", result.sound);
  field("targets.angles", result.targets.angles);
  field("targets.angle_std", result.targets.angle_std);
  field("targets.elevations", result.targets.elevations);
  field("targets.elevation_std", result.targets.elevation_std);
  field("targets.powers", result.targets.powers);
  field("targets.noise_power", result.targets.noise_power);
  field("targets.misfit", result.targets.misfit);
  field("targets.suspect", result.targets.suspect);
  field("targets.rival", result.targets.rival);
  show_gains(result.gains, field);
  field("defect", result.defect);
  field("doubts", result.doubts);
  field("noise_known", result.noise_known);
  field("signals", result.signals);
  field("channel_gains", result.channel_gains);
  field("iterations", result.iterations);
  field("converged", result.converged);
  field("subspace", result.subspace);
  field("angle_history", result.angle_history);
  field("error_history", result.error_history);
  field("gain_history", result.gain_history);
  field("target_gains", result.target_gains);
}

void show_batch(const BatchResult& result, Fields& field) {
  field("angles", result.angles);
  field("angle_std", result.angle_std);
  field("elevations", result.elevations);
  field("elevation_std", result.elevation_std);
  field("powers", result.powers);
  field("errors", result.errors);
  field("noise_power", result.noise_power);
  field("misfit", result.misfit);
  field("suspects", result.suspects);
  field("counts", result.counts);
  field("defects", result.defects);
  field("doubts", result.doubts);
  field("iterations", result.iterations);
  field("converged", result.converged);
}

const Function make_options("options", [](Arguments& given) {
  const Indices pair = given.indices("pair");
  return boxed(Options{static_cast<Method>(given.index("method")),
                       given.index("targets"),
                       {static_cast<int>(given.index("max_iterations")), given.number("tolerance")},
                       given.flag("per_target"),
                       {{pair[0] != 0, pair[1], pair[2]}, given.indices("fixed_channels")},
                       given.flag("light") ? Effort::kLight : Effort::kFull});
});

const Function estimate_one("estimate", [](Arguments& given) {
  Estimator estimator(given.object<Hardware>("hardware"), given.object<Options>("options"), true);
  estimator.listen_to(given.heartbeat);
  Input input = Inputs(given)(0, given.rows("x"));
  input.covariance_snapshots = given.number("covariance_snapshots");
  return boxed(std::move(estimator.run(input)), show_result);
});

const Function estimate_each("estimate_batch", [](Arguments& given) {
  const Inputs inputs(given);
  const Rows first = given.rows("xs");
  const auto input = [&](Index i) {
    return inputs(i, {first.data + i * first.rows * first.cols, first.rows, first.cols});
  };
  return boxed(
      estimate_batch(given.object<Hardware>("hardware"), given.object<Options>("options"),
                     given.view("xs").shape[0], input, given.index("threads"), given.heartbeat),
      show_batch);
});

}  // namespace
}  // namespace mimocal::api
