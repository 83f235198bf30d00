#include "model/patterns.h"

#include "api/function.h"

namespace mimocal::api {
namespace {

// `centres` is bumps by 3, and `whitening` any by bumps.
const Function make_patterns("patterns", [](Arguments& given) {
  auto patterns = std::make_shared<Patterns>();
  patterns->metric = given.matrix("metric");
  patterns->centres = given.matrix("centres").transpose();
  patterns->weights = given.complex_matrix("weights");
  patterns->whitening = given.matrix("whitening").transpose();
  patterns->floor = given.number("floor");
  patterns->prior = given.number("prior");
  patterns->warp = given.number("warp");
  return boxed(std::shared_ptr<const Patterns>(patterns));
});

}  // namespace
}  // namespace mimocal::api
