#include "run/joint.h"

#include "api/cells.h"

namespace mimocal::api {
namespace {

void show_joint(const JointResult& result, Fields& field) {
  show_gains(result.gains, field);
  field("iterations", result.iterations);
  field("converged", result.converged);
  field("misfit", result.misfit);
  field("directions", result.validation.directions);
  field("cluttered", result.validation.cluttered);
  field("held_out", result.validation.held_out);
  field("uncalibrated", result.validation.uncalibrated);
  field("uncertainty", result.validation.uncertainty);
  field("defects", result.defects);
  field("doubts", result.doubts);
  field("targets", result.targets);
  field("columns", result.columns);
  field("noise_power", result.noise_power);
  field("cell_misfit", result.cell_misfit);
  field("weights", result.weights);
  field("suspects", result.suspects);
  field("angles", result.angles);
  field("angle_std", result.angle_std);
  field("elevations", result.elevations);
  field("elevation_std", result.elevation_std);
  field("powers", result.powers);
  field("subspaces", result.subspaces);
}

// `known` has a row for each known direction: its cell, azimuth and elevation.
const Function calibrate_cells("calibrate", [](Arguments& given) {
  const auto& hardware = given.object<Hardware>("hardware");
  const Inputs inputs(given);
  const Indices targets = given.indices("targets");
  std::vector<JointInput> cells;
  for (const View& x : given.list("cells"))
    cells.push_back({inputs(count(cells), Arguments::rows_of(x)), targets[cells.size()], {}});
  const Matrix known = given.matrix("known");
  for (Index i = 0; i < known.rows(); ++i) {
    cells[static_cast<size_t>(known(i, 0))].known.push_back(
        hardware.layout.manifold.direction_of({known(i, 1), known(i, 2)}));
  }
  return boxed(calibrate(hardware, cells, given.flag("settles_ramp"), given.heartbeat), show_joint);
});

}  // namespace
}  // namespace mimocal::api
