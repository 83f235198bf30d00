#include <optional>

#include "bindings/binding.h"
#include "detection/ambiguities.h"
#include "detection/detector.h"
#include "detection/points.h"
#include "detection/wideband.h"

namespace mimocal::bindings {
namespace {

using detection::Beamformer;

void require_shapes(bool agree) {
  if (!agree) throw py::value_error("the arrays do not have the shapes of these cells");
}

// (..., height) as columns, without a copy.
Eigen::Map<const CMatrix> columns_of(const Packed<Complex>& x, Index height) {
  require_shapes(x.size() % height == 0);
  return {x.data(), height, x.size() / height};
}

// Releases the GIL, unless winning it back from another thread would take longer than the work.
template <class Work>
auto on_snapshots(const Eigen::Map<const CMatrix>& snapshots, Work work) {
  constexpr Index kBrief = 1024;
  std::optional<py::gil_scoped_release> release;
  if (snapshots.size() > kBrief) release.emplace();
  return work();
}

Beamformer make_beamformer(Vector along, Vector curvature, Indices rows, Indices scanning,
                           Vector sines, const Matrix& paths) {
  const Index channels = along.size();
  require_shapes(curvature.size() == channels && count(rows) == channels);
  require_shapes(paths.size() > 0 && paths.rows() == sines.size() &&
                 paths.cols() == count(scanning));
  for (const Indices* indices : {&rows, &scanning}) {
    for (const Index index : *indices) require_shapes(0 <= index && index < channels);
  }
  return {{std::move(along), std::move(curvature), std::move(rows), std::move(scanning)},
          std::move(sines),
          paths};
}

py::tuple strongest(const Beamformer& beamformer, const Packed<Complex>& snapshots,
                    const std::optional<Vector>& inverse_ranges) {
  const auto columns = columns_of(snapshots, beamformer.aperture().along.size());
  require_shapes(!inverse_ranges || inverse_ranges->size() == columns.cols());
  const auto beams = on_snapshots(
      columns, [&] { return beamformer.strongest(columns, inverse_ranges.value_or(Vector())); });
  return py::make_tuple(beams.shares, beams.sines);
}

py::tuple untapered(const Beamformer& beamformer, const Packed<Complex>& around,
                    const Vector& inverse_ranges, double bins_per_wavelength) {
  const auto columns = columns_of(around, detection::kSteps * beamformer.aperture().along.size());
  require_shapes(inverse_ranges.size() == columns.cols());
  const detection::Untapered result = on_snapshots(columns, [&] {
    return remove_tapers(beamformer, columns, inverse_ranges, bins_per_wavelength);
  });
  return py::make_tuple(result.snapshots, result.explained);
}

Indices aliased(const Beamformer& beamformer, const Packed<Complex>& snapshots,
                const Vector& inverse_ranges, const Indices& candidates, const CVector& gains,
                const CMatrix& aliasing) {
  const auto columns = columns_of(snapshots, beamformer.aperture().along.size());
  require_shapes(inverse_ranges.size() == columns.cols() && gains.size() == columns.rows());
  require_shapes(aliasing.size() > 0 && columns.rows() % aliasing.cols() == 0 &&
                 aliasing.rows() % aliasing.cols() == 0);
  for (const Index cell : candidates) require_shapes(0 <= cell && cell < columns.cols());
  return on_snapshots(columns, [&] {
    return aliased_cells(beamformer, columns, inverse_ranges, candidates, gains, aliasing);
  });
}

Vector flips(const Beamformer& beamformer, const Packed<Complex>& snapshots, Index receivers) {
  const auto columns = columns_of(snapshots, beamformer.aperture().along.size());
  require_shapes(receivers > 0);
  return on_snapshots(columns, [&] { return likely_flips(beamformer, columns, receivers); });
}

using Numbers = const Packed<double>&;

py::tuple points(Numbers ranges, Numbers velocities, Numbers powers, Numbers floors, Numbers angles,
                 Numbers angle_std, Numbers elevations, Numbers elevation_std,
                 Numbers target_powers, bool spatial) {
  require_shapes(angles.ndim() == 2);
  const Index cells = angles.shape(0), most = angles.shape(1);
  const auto column = [&](Numbers x) {
    require_shapes(x.size() == cells);
    return detection::Column(x.data(), cells);
  };
  const auto table = [&](Numbers x) {
    require_shapes(x.size() == cells * most);
    return detection::Table(x.data(), most, cells);
  };
  const detection::Points found =
      detection::point_cloud({column(ranges), column(velocities), column(powers), column(floors)},
                             {table(angles), table(angle_std), table(elevations),
                              table(elevation_std), table(target_powers)},
                             spatial);
  return py::make_tuple(found.cells, found.values);
}

// Objects of a class with slots, a row each, without its `__init__`. Each slot comes with its
// descriptor and its default, which it takes if there is no column for it. The values must not
// refer back to the objects, which the garbage collector is spared.
py::list records(const py::type& type, const std::vector<std::pair<py::object, py::object>>& slots,
                 const std::vector<py::list>& columns) {
  require_shapes(!columns.empty());
  auto* const kind = reinterpret_cast<PyTypeObject*>(type.ptr());
  py::list rows(columns[0].size());
  for (size_t i = 0; i < rows.size(); ++i) {
    const auto row = py::reinterpret_steal<py::object>(PyType_GenericAlloc(kind, 0));
    if (!row) throw py::error_already_set();
    for (size_t k = 0; k < slots.size(); ++k) {
      const auto& [descriptor, fallback] = slots[k];
      const py::object value = k < columns.size() ? py::object(columns[k][i]) : fallback;
      const descrsetfunc set = Py_TYPE(descriptor.ptr())->tp_descr_set;
      require_shapes(set != nullptr);
      if (set(descriptor.ptr(), row.ptr(), value.ptr()) < 0) throw py::error_already_set();
    }
    if (PyType_IS_GC(kind)) PyObject_GC_UnTrack(row.ptr());
    rows[i] = row;
  }
  return rows;
}

const Topic beams([](py::module_& module) {
  py::class_<Beamformer>(module, "Beamformer")
      .def(py::init(&make_beamformer), "along"_a, "curvature"_a, "rows"_a, "scanning"_a, "sines"_a,
           "paths"_a)
      .def("strongest", &strongest, "snapshots"_a, "inverse_ranges"_a)
      .def("aliased_cells", &aliased, "snapshots"_a, "inverse_ranges"_a, "candidates"_a, "gains"_a,
           "aliasing"_a)
      .def("likely_flips", &flips, "snapshots"_a, "receivers"_a)
      .def("remove_tapers", &untapered, "around"_a, "inverse_ranges"_a, "bins_per_wavelength"_a);
  module.def("records", &records, "type"_a, "slots"_a, "columns"_a);
  module.def("point_cloud", &points, "ranges"_a, "velocities"_a, "powers"_a, "floors"_a, "angles"_a,
             "angle_std"_a, "elevations"_a, "elevation_std"_a, "target_powers"_a, "spatial"_a);
});

}  // namespace
}  // namespace mimocal::bindings
