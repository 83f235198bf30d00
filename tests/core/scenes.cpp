// Whole estimates through the core's one entry, as Python asks for them, against the truth.
#include <memory>

#include "api/interface.h"
#include "checks.h"

namespace mimocal::checks {
namespace {

using api::Kind;
using Numbers = std::vector<double>;
using Values = std::vector<Complex>;
using Record = std::unique_ptr<api::Record>;

// A named argument. What it is given must outlive the call.
struct Given {
  Given(const char* name, const double& x) : argument{name, {Kind::kReal, &x}} {}
  Given(const char* name, const Record& x) : argument{name, {Kind::kRecord, x.get()}} {}
  Given(const char* name, const api::View& x) : argument{name, x} {}
  Given(const char* name, const Numbers& x, Index cols = 1)
      : argument{name, {Kind::kReal, x.data(), 2, {count(x) / cols, cols}}} {}
  api::Argument argument;
};

api::Status status;

Record call(const char* function, const std::vector<Given>& given) {
  std::vector<api::Argument> arguments;
  for (const Given& one : given) arguments.push_back(one.argument);
  api::Outcome outcome;
  api::enter({function, arguments.data(), arguments.size(), [] { return false; }}, outcome);
  status = outcome.status;
  return Record(outcome.record);
}

Numbers field(const Record& record, const char* name) {
  const api::View view = record ? record->field(name) : api::View();
  const auto* first = static_cast<const double*>(view.data);
  return {first, first + view.shape[0] * (view.rank > 1 ? view.shape[1] : 1)};
}

bool within(const Numbers& found, const Numbers& truth, double degrees) {
  return std::equal(found.begin(), found.end(), truth.begin(), truth.end(),
                    [&](double a, double b) { return std::abs(a - b) < degrees; });
}

constexpr Index kSide = 4, kChannels = kSide * kSide, kSnapshots = 64;

// Four transmitters two wavelengths apart, or half a wavelength above each other, and a row of four
// receivers. The last two receivers have unknown errors.
struct Rig {
  explicit Rig(bool is_flat) : flat(is_flat) {
    Numbers positions;
    for (Index n = 0; n < 2 * kSide; ++n) {
      const auto place = static_cast<double>(n % kSide);
      positions.push_back(n >= kSide ? place / 2 : flat ? 0 : 2 * place);
      if (flat) positions.insert(positions.end(), {0, n < kSide ? place / 2 : 0});
    }
    const double side = kSide, top = flat ? 90 : 0;
    const Numbers axes = flat ? Numbers{1, 0, 0, 0, 0, 1} : Numbers{1, 0, 0};
    const Record layout = call("layout", {{"positions", positions, flat ? 3 : 1},
                                          {"n_tx", side},
                                          {"n_rx", side},
                                          {"sign", -1.0},
                                          {"axes", axes, 3},
                                          {"offset", Numbers{0, 0, 0}},
                                          {"normal", Numbers{0, 1, 0}},
                                          {"ranges", Numbers{-90, 90, -top, top}}});
    hardware = call("hardware", {{"layout", layout},
                                 {"channel_gains", Numbers(kChannels, 1)},
                                 {"free", Numbers{6, 7, 14, 15}},
                                 {"spread", Numbers(16, 0), 4}});
  }

  // Cells at 20 dB, one after another.
  Values record(const Numbers& angles, const Numbers& elevations, Index cells) const {
    const Complex gains[kSide] = {1, 1, std::polar(1.2, 0.4), std::polar(0.8, -0.3)};
    Values x(cells * kChannels * kSnapshots);
    for (Complex& value : x) value = 0.1 * noise<CVector>(1, 1)[0];
    for (Index k = 0; k < count(angles); ++k) {
      const double up = std::sin(elevations[k] * kPi / 180);
      const double across = std::sin(angles[k] * kPi / 180) * std::sqrt(1 - up * up);
      const auto echoes = noise<CMatrix>(kSnapshots, cells);
      for (Index i = 0; i < count(x); ++i) {
        const Index channel = i / kSnapshots % kChannels, t = channel / kSide, r = channel % kSide;
        const double path = across * r / 2 + t * (flat ? up / 2 : 2 * across);
        x[i] += gains[r] * phasor(-2 * kPi * path) *
                echoes(i % kSnapshots, i / (kChannels * kSnapshots));
      }
    }
    return x;
  }

  bool flat;
  Record hardware;
};

Record options_for(double targets) {
  return call("options", {{"targets", targets},
                          {"max_iterations", 50.0},
                          {"tolerance", 1e-3},
                          {"pair", Numbers{0, 0, 1}}});
}

void scenes_of(const Rig& rig) {
  constexpr Index kCells = 12;
  const Numbers angles{-20, 15}, elevations = rig.flat ? Numbers{10, -25} : Numbers{0, 0};
  const Values x = rig.record(angles, elevations, kCells);
  const auto cell = [&](Index i) {
    return api::View{Kind::kComplex, &x[i * kChannels * kSnapshots], 2, {kChannels, kSnapshots}};
  };
  for (const Index targets : {2, -1}) {
    const Record options = options_for(static_cast<double>(targets));
    const Record found =
        call("estimate", {{"hardware", rig.hardware}, {"options", options}, {"x", cell(0)}});
    expect(within(field(found, "targets.angles"), angles, 0.5), "angles", targets);
    expect(within(field(found, "targets.elevations"), elevations, 0.5), "elevations", targets);
  }

  const Record options = options_for(2);
  const auto batch = [&](double threads) {
    const api::View xs{Kind::kComplex, x.data(), 3, {kCells, kChannels, kSnapshots}};
    return field(
        call("estimate_batch",
             {{"hardware", rig.hardware}, {"options", options}, {"xs", xs}, {"threads", threads}}),
        "angles");
  };
  Numbers all;
  std::vector<api::View> cells;
  for (Index i = 0; i < kCells; ++i) {
    all.insert(all.end(), angles.begin(), angles.end());
    cells.push_back(cell(i));
  }
  expect(within(batch(1), all, 0.5), "a batch");
  expect(batch(3) == batch(1), "the same numbers on threads");
  const Record joint =
      call("calibrate", {{"hardware", rig.hardware},
                         {"cells", api::View{Kind::kList, cells.data(), 1, {kCells}}},
                         {"targets", Numbers(kCells, 2)},
                         {"settles_ramp", 1.0}});
  expect(within(field(joint, "angles"), all, 0.3), "many cells");
}

}  // namespace

void scenes() {
  scenes_of(Rig(false));
  scenes_of(Rig(true));
  expect(!call("no such function", {}) && status == api::Status::kRefused, "an exception");
}

}  // namespace mimocal::checks
