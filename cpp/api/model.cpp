// What is known before the data. python/mimocal/_native/_core.py describes the arguments.
#include "api/function.h"
#include "classic/esprit.h"
#include "fit/cell.h"
#include "paper/method.h"

namespace mimocal::api {
namespace {

const Function make_layout("layout", [](Arguments& given) {
  const Matrix axes = given.matrix("axes"), ranges = given.matrix("ranges");
  Frame frame{axes.rows(),
              Eigen::Matrix3d::Zero(),
              given.matrix("offset"),
              given.matrix("normal"),
              {ranges(0), ranges(2)},
              {ranges(1), ranges(3)}};
  frame.axes.leftCols(frame.rank) = axes.transpose();
  return boxed(Layout(given.matrix("positions"), given.index("n_tx"), given.index("n_rx"),
                      given.flag("shared"), static_cast<int>(given.index("sign")), frame));
});

const Function find_capacity("capacity", [](Arguments& given) {
  const auto& layout = given.object<Layout>("layout");
  const Index shifted = layout.manifold.frame.rank == 1 ? count(smallest_shift(layout).from) : 0;
  return boxed(std::pair(most_targets(layout), shifted), [](const auto& most, Fields& field) {
    field("targets", most.first);
    field("shifted_channels", most.second);
  });
});

const Function make_hardware("hardware", [](Arguments& given) {
  using Shared = std::shared_ptr<const Patterns>;
  const Shared patterns = given.has("patterns") ? given.object<Shared>("patterns") : nullptr;
  return boxed(Hardware(given.object<Layout>("layout").with(patterns),
                        given.complex_matrix("channel_gains"), given.indices("free"),
                        given.matrix("spread"), given.flag("hold"), given.number("mismatch"),
                        given.number("slack")));
});

const Function describe_build("build", [](Arguments&) {
  return boxed(Eigen::VectorXi(
                   Eigen::Vector3i(EIGEN_WORLD_VERSION, EIGEN_MAJOR_VERSION, EIGEN_MINOR_VERSION)),
               [](const Eigen::VectorXi& eigen, Fields& field) {
                 field("eigen", eigen);
                 field("simd", Eigen::SimdInstructionSetsInUse());
                 field("most_paper_targets", kMostPaperTargets);
               });
});

}  // namespace
}  // namespace mimocal::api
