// Single steps by a chosen route, for the tests and benchmarks.
#include "api/function.h"
#include "paper/manifold.h"

namespace mimocal::api {
namespace {

template <class T>
Record* value_of(T value) {
  return boxed(std::move(value), [](const T& self, Fields& field) { field("value", self); });
}

const Function find_subspace("subspace", [](Arguments& given) {
  Subspace found;
  SubspaceFinder().leading(Samples(given.rows("x"), 0, kNaN), given.index("dimensions"),
                           Accuracy::kExact, found, static_cast<Route>(given.index("route")));
  return boxed(std::move(found), [](const Subspace& self, Fields& field) {
    field("values", self.values);
    field("basis", self.basis);
  });
});

const Function find_manifold("manifold", [](Arguments& given) {
  const auto& layout = given.object<Layout>("layout");
  return value_of(estimate_manifold(layout, given.complex_matrix("subspace"), given.matrix("sines"),
                                    given.indices("fixed"), CVector::Ones(layout.channels()),
                                    static_cast<Route>(given.index("route"))));
});

const Function pass_over_data("data_passes", [](Arguments& given) {
  const CVector w = given.complex_matrix("w");
  const Rows x = given.rows("x");
  CVector image(x.rows), result(x.cols), scratch;
  for (Index i = given.index("repeats"); i > 0; --i)
    pass_twice(x, w.data(), image.data(), result.data(), scratch);
  return value_of(result);
});

const Function run_at_peak("multiply_adds", [](Arguments& given) {
  return value_of(multiply_adds(given.index("rounds")));
});

}  // namespace
}  // namespace mimocal::api
