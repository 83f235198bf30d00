// Single steps by a chosen route, for the tests and benchmarks.
#include "bindings/binding.h"
#include "paper/manifold.h"

namespace mimocal::bindings {
namespace {

std::pair<Vector, CMatrix> find_subspace(const Packed<Complex>& x, Index dimensions, int route) {
  Subspace found;
  SubspaceFinder().leading(Samples(rows_of(x), 0, kNaN), dimensions, Accuracy::kExact, found,
                           static_cast<Route>(route));
  return {found.values, found.basis};
}

CVector find_manifold(const Layout& layout, const CMatrix& subspace, const Vector& sines,
                      const Indices& fixed, int route) {
  return estimate_manifold(layout, subspace, sines, fixed, CVector::Ones(layout.channels()),
                           static_cast<Route>(route));
}

CVector pass_over_data(const Packed<Complex>& data, const CVector& w, Index repeats) {
  const Rows x = rows_of(data);
  CVector image(x.rows), result(x.cols);
  while (repeats-- > 0) pass_twice(x, w.data(), image.data(), result.data());
  return result;
}

const Topic steps([](py::module_& module) {
  module.def("subspace", &find_subspace, "x"_a, "dimensions"_a, "route"_a);
  module.def("manifold", &find_manifold, "layout"_a, "subspace"_a, "sines"_a, "fixed"_a, "route"_a);
  module.def("data_passes", &pass_over_data, "x"_a, "w"_a, "repeats"_a);
  module.def("multiply_adds", &multiply_adds, "rounds"_a);
});

}  // namespace
}  // namespace mimocal::bindings
