// Converts, releases the GIL and calls. Input is checked in Python; python/mimocal/_core.pyi
// describes this module.
#include <pybind11/eigen.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "classic/esprit.h"
#include "paper/manifold.h"
#include "run/batch.h"
#include "run/joint.h"

namespace py = pybind11;
using namespace mimocal;

namespace {

using ComplexArray = py::array_t<Complex, py::array::c_style>;

Rows rows_of(const ComplexArray& x) { return {x.data(), x.shape(0), x.shape(1)}; }

void check_signals() {
  const py::gil_scoped_acquire acquire;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

template <class T>
py::class_<T> bind(py::module_& module, const char* name) {
  return py::class_<T>(module, name, py::module_local());
}

void bind_inputs(py::module_& module) {
  bind<Layout>(module, "Layout")
      .def(py::init<const Vector&, Index, Index, bool, int>())
      .def_property_readonly("most_targets", &most_targets)
      .def_property_readonly("shifted_channels",
                             [](const Layout& self) { return smallest_shift(self).from.size(); })
      .def("factor", &Layout::factor);
  bind<Hardware>(module, "Hardware")
      .def(py::init<Layout, CVector, Indices, const Matrix&, bool, double, double>());
  bind<Options>(module, "Options")
      .def(py::init([](int method, Index targets, int max_iterations, double tolerance,
                       bool per_target, std::tuple<bool, Index, Index> pair, Indices fixed) {
        const auto [on_tx, first, second] = pair;
        return Options{static_cast<Method>(method),
                       targets,
                       {max_iterations, tolerance},
                       per_target,
                       {{on_tx, first, second}, std::move(fixed)}};
      }));
}

void bind_results(py::module_& module) {
  bind<GainReport>(module, "GainReport")
      .def_readonly("errors", &GainReport::errors)
      .def_readonly("covariance", &GainReport::covariance)
      .def_readonly("dead", &GainReport::dead)
      .def_readonly("outside", &GainReport::outside)
      .def_readonly("doubts", &GainReport::doubts);
  bind<TargetReport>(module, "TargetReport")
      .def_readonly("angles", &TargetReport::angles)
      .def_readonly("angle_std", &TargetReport::angle_std)
      .def_readonly("powers", &TargetReport::powers)
      .def_readonly("noise_power", &TargetReport::noise_power)
      .def_readonly("misfit", &TargetReport::misfit)
      .def_readonly("suspect", &TargetReport::suspect)
      .def_readonly("rival", &TargetReport::rival);
  bind<Result>(module, "Result")
      .def_property_readonly("defect",
                             [](const Result& self) { return static_cast<int>(self.defect); })
      .def_property_readonly("doubts", &Result::doubts)
      .def_readonly("noise_known", &Result::noise_known)
      .def_readonly("signals", &Result::signals)
      .def_readonly("targets", &Result::targets)
      .def_readonly("gains", &Result::gains)
      .def_readonly("channel_gains", &Result::channel_gains)
      .def_readonly("iterations", &Result::iterations)
      .def_readonly("converged", &Result::converged)
      .def_readonly("subspace", &Result::subspace)
      .def_readonly("angle_history", &Result::angle_history)
      .def_readonly("error_history", &Result::error_history)
      .def_readonly("gain_history", &Result::gain_history)
      .def_readonly("target_gains", &Result::target_gains);
  bind<BatchResult>(module, "BatchResult")
      .def_readonly("angles", &BatchResult::angles)
      .def_readonly("angle_std", &BatchResult::angle_std)
      .def_readonly("powers", &BatchResult::powers)
      .def_readonly("errors", &BatchResult::errors)
      .def_readonly("noise_power", &BatchResult::noise_power)
      .def_readonly("misfit", &BatchResult::misfit)
      .def_readonly("defects", &BatchResult::defects)
      .def_readonly("doubts", &BatchResult::doubts)
      .def_readonly("iterations", &BatchResult::iterations)
      .def_readonly("converged", &BatchResult::converged);
  bind<JointResult>(module, "JointResult")
      .def_readonly("gains", &JointResult::gains)
      .def_readonly("iterations", &JointResult::iterations)
      .def_readonly("converged", &JointResult::converged)
      .def_readonly("misfit", &JointResult::misfit)
      .def_readonly("defects", &JointResult::defects)
      .def_readonly("doubts", &JointResult::doubts)
      .def_readonly("targets", &JointResult::targets)
      .def_readonly("columns", &JointResult::columns)
      .def_readonly("noise_power", &JointResult::noise_power)
      .def_readonly("cell_misfit", &JointResult::cell_misfit)
      .def_readonly("weights", &JointResult::weights)
      .def_readonly("suspects", &JointResult::suspects)
      .def_readonly("angles", &JointResult::angles)
      .def_readonly("angle_std", &JointResult::angle_std)
      .def_readonly("powers", &JointResult::powers)
      .def_readonly("subspaces", &JointResult::subspaces);
}

void bind_estimators(py::module_& module) {
  module.def("estimate", [](const Hardware& hardware, const Options& options, const ComplexArray& x,
                            double covariance_snapshots, double noise_power) {
    const Rows rows = rows_of(x);
    const py::gil_scoped_release release;
    Heartbeat heartbeat(check_signals);
    Estimator estimator(hardware, options, true);
    estimator.listen_to(heartbeat);
    return Result(std::move(estimator.run(Samples(rows, covariance_snapshots, noise_power))));
  });
  module.def("estimate_batch",
             [](const Hardware& hardware, const Options& options, const ComplexArray& xs,
                const Vector& noise_powers, Index threads) {
               const Stack stack{xs.data(), xs.shape(0), xs.shape(1), xs.shape(2)};
               const py::gil_scoped_release release;
               Heartbeat heartbeat(check_signals);
               return estimate_batch(hardware, options, stack, noise_powers, threads, heartbeat);
             });
  module.def("calibrate", [](const Hardware& hardware, const std::vector<ComplexArray>& cells,
                             const Indices& targets, const std::map<Index, Vector>& known,
                             const Vector& noise_powers, bool settles_ramp) {
    std::vector<JointInput> inputs;
    for (Index c = 0; c < count(cells); ++c) {
      inputs.push_back({rows_of(cells[c]), targets[c], {}, noise_powers[c]});
    }
    for (const auto& [c, sines] : known) inputs[c].known = sines;
    const py::gil_scoped_release release;
    Heartbeat heartbeat(check_signals);
    return calibrate(hardware, inputs, settles_ramp, heartbeat);
  });
}

// Single steps by a chosen route, for the tests and benchmarks.
void bind_steps(py::module_& module) {
  module.def("subspace", [](const ComplexArray& x, Index dimensions, int route) {
    Subspace found;
    SubspaceFinder().leading(Samples(rows_of(x), 0, kNaN), dimensions, Accuracy::kExact, found,
                             static_cast<Route>(route));
    return std::pair(found.values, found.basis);
  });
  module.def("manifold", [](const Layout& layout, const CMatrix& subspace, const Vector& sines,
                            const Indices& fixed, int route) {
    return estimate_manifold(layout, subspace, sines, fixed, CVector::Ones(layout.channels()),
                             static_cast<Route>(route));
  });
  module.def("data_passes", [](const ComplexArray& x, CMatrix u, int repeats) {
    CMatrix v, product;
    Vector scratch;
    for (int i = 0; i < repeats; ++i) {
      multiply_adjoint(rows_of(x), u, v, scratch);
      multiply(rows_of(x), v, product, scratch);
    }
    return product;
  });
  module.def("multiply_adds", &multiply_adds);
}

}  // namespace

PYBIND11_MODULE(MIMOCAL_MODULE, module) {
  bind_inputs(module);
  bind_results(module);
  bind_estimators(module);
  bind_steps(module);
  module.attr("most_paper_targets") = kMostPaperTargets;
  module.attr("compiler") = MIMOCAL_COMPILER;
  module.attr("eigen") =
      py::make_tuple(EIGEN_WORLD_VERSION, EIGEN_MAJOR_VERSION, EIGEN_MINOR_VERSION);
  module.attr("simd") = Eigen::SimdInstructionSetsInUse();
}
