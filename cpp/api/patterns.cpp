#include "model/patterns.h"

#include "api/function.h"

namespace mimocal::api {
namespace {

// The weights come as complex antennas by bumps, and each whitening as any by bumps.
const Function make_patterns("patterns", [](Arguments& given) {
  const CMatrix weights = given.complex_matrix("weights");
  auto patterns = std::make_shared<Patterns>();
  patterns->length = given.number("length");
  patterns->centres = given.matrix("centres");
  patterns->weights = Matrix::Map(reinterpret_cast<const double*>(weights.data()),
                                  2 * weights.rows(), weights.cols());
  patterns->floor = given.number("floor");
  patterns->prior = given.number("prior");
  patterns->whitening = given.matrix("whitening").transpose();
  patterns->warp_floor = given.number("warp_floor");
  patterns->warp_prior = given.number("warp_prior");
  patterns->warp_whitening = given.matrix("warp_whitening").transpose();
  patterns->warp = given.matrix("warp");
  return boxed(std::shared_ptr<const Patterns>(patterns));
});

}  // namespace
}  // namespace mimocal::api
