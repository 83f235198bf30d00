#include <optional>

#include "bindings/binding.h"
#include "detection/bounds.h"
#include "detection/detector.h"
#include "detection/noise.h"
#include "detection/spectrum.h"
#include "detection/words.h"

namespace mimocal::bindings {
namespace {

using detection::Cube;
using detection::Detector;
using detection::PowerMap;
using detection::Sample;
using detection::Windowing;

void require_frame(bool holds) {
  if (!holds) throw py::value_error("the arrays do not have the shapes of this frame");
}

// A view of `array`, which is first replaced by a packed copy if its rows are not contiguous.
Cube cube_of(py::array_t<Sample>& array) {
  constexpr Index kSize = sizeof(Sample);
  require_frame(array.ndim() == 3);
  if (array.strides(2) != kSize || array.strides(1) % kSize || array.strides(0) % kSize ||
      !(array.flags() & py::detail::npy_api::NPY_ARRAY_ALIGNED_)) {
    array = Packed<Sample>(array);
  }
  return {array.data(),   array.shape(0),           array.shape(1),
          array.shape(2), array.strides(0) / kSize, array.strides(1) / kSize};
}

template <class Real>
py::tuple bounds_as(const Packed<std::complex<Real>>& samples) {
  const auto* parts = reinterpret_cast<const Real*>(samples.data());
  const Index n = 2 * samples.size();
  const auto bounds = interruptibly([&](Heartbeat&) { return detection::bounds_of(parts, n); });
  return py::make_tuple(bounds.lowest, bounds.highest, bounds.is_complex);
}

py::tuple frame_bounds(const py::array& samples) {
  return py::isinstance<py::array_t<Sample>>(samples) ? bounds_as<float>(samples)
                                                      : bounds_as<double>(samples);
}

template <class Word>
py::array paired_as(const Packed<Word>& words, Index run, bool q_first) {
  require_frame((run == 1 || run == 2 || run == 4) && words.size() % (2 * run) == 0);
  py::array_t<Sample> samples(words.size() / 2);
  Sample* out = samples.mutable_data();
  {
    const py::gil_scoped_release release;
    detection::pair_words(words.data(), samples.size(), run, q_first, out);
  }
  return samples;
}

py::array paired(const py::array& words, Index run, bool q_first) {
  return py::isinstance<py::array_t<std::int16_t>>(words)
             ? paired_as<std::int16_t>(words, run, q_first)
             : paired_as<float>(words, run, q_first);
}

py::array windowed(const Windowing& windowing, py::array_t<Sample> frame,
                   const std::optional<Packed<Sample>>& tuning) {
  const Cube in = cube_of(frame);
  const Index channels = count(windowing.channels);
  require_frame(in.loops == windowing.doppler.size() && in.samples == windowing.range.size());
  for (const Index channel : windowing.channels)
    require_frame(0 <= channel && channel < in.channels);
  require_frame(!tuning || tuning->size() == channels * in.samples);
  // One more cache line for each loop, or all of a Doppler FFT would compete for one cache set.
  constexpr Index kSize = sizeof(Sample), kPadding = 64 / kSize;
  const Index stride = channels * in.samples + kPadding;
  py::array_t<Sample> memory(in.loops * stride);
  Sample* out = memory.mutable_data();
  {
    const py::gil_scoped_release release;
    apply_windows(in, windowing, tuning ? tuning->data() : nullptr,
                  {out, in.loops, channels, in.samples, stride, in.samples});
  }
  return py::array_t<Sample>({in.loops, channels, in.samples},
                             {stride * kSize, in.samples * kSize, kSize}, out, memory);
}

py::tuple power_and_noise(py::array_t<Sample> spectrum, Index receivers, Index bins) {
  const Cube cube = cube_of(spectrum);
  require_frame(receivers > 0 && 0 < bins && bins <= cube.samples && cube.loops > 0);
  py::array_t<float> power({cube.loops, cube.samples});
  float* out = power.mutable_data();
  const PowerMap map(out, cube.samples, cube.loops);
  std::optional<CMatrix> noise;
  {
    const py::gil_scoped_release release;
    mean_power(cube, out);
    noise = receiver_noise(cube, map, receivers, bins);
    if (noise->size() == 0) noise.reset();
  }
  return py::make_tuple(power, noise, detection::is_noiseless(map));
}

Detector make_detector(Vector doppler_sidelobes, Vector range_sidelobes, const CMatrix& filters,
                       CMatrix unmixing, Vector times, Index receivers, double low, double high,
                       double leakage, double metres_per_bin, double range_bias,
                       double speed_per_cycle, double power_factor, bool is_wide) {
  require_frame(filters.rows() == doppler_sidelobes.size() && filters.cols() == 2);
  require_frame(times.size() == unmixing.cols());
  return {{std::move(doppler_sidelobes), std::move(range_sidelobes)},
          detection::Filter(filters.col(0)),
          detection::Filter(filters.col(1)),
          {std::move(unmixing), std::move(times), receivers},
          {low, high, leakage},
          {metres_per_bin, range_bias, speed_per_cycle, power_factor},
          is_wide};
}

py::tuple find_cells(const Detector& detector, py::array_t<Sample> spectrum,
                     const Packed<float>& power, double quartile, double factor, double weakest) {
  const Cube cube = cube_of(spectrum);
  require_frame(cube.loops == detector.sidelobes.doppler.size() &&
                cube.samples == detector.sidelobes.range.size() &&
                cube.channels ==
                    detector.multiplexing.times.size() * detector.multiplexing.receivers &&
                power.size() == cube.loops * cube.samples);
  const PowerMap map(power.data(), cube.samples, cube.loops);
  const detection::Cells cells = interruptibly([&](Heartbeat& heartbeat) {
    return detector.find_cells(cube, map, {quartile, factor, weakest}, heartbeat);
  });
  const auto indices = [](const Indices& bins) {
    return py::array_t<Index>(count(bins), bins.data());
  };
  return py::make_tuple(cells.ranges, cells.velocities, indices(cells.doppler_bins),
                        indices(cells.range_bins), cells.powers, cells.floors, cells.snapshots,
                        cells.around);
}

bool frame_has_gaps(py::array_t<Sample> frame) {
  const Cube cube = cube_of(frame);
  const py::gil_scoped_release release;
  return has_gaps(cube);
}

const Topic frames([](py::module_& module) {
  py::class_<Windowing>(module, "Windowing")
      .def(py::init<Indices, Vector, Vector>(), "channels"_a, "doppler"_a, "range"_a)
      .def("apply", &windowed, "frame"_a, "tuning"_a);
  py::class_<Detector>(module, "Detector")
      .def(py::init(&make_detector), "doppler_sidelobes"_a, "range_sidelobes"_a, "filters"_a,
           "unmixing"_a, "times"_a, "receivers"_a, "low"_a, "high"_a, "leakage"_a,
           "metres_per_bin"_a, "range_bias"_a, "speed_per_cycle"_a, "power_factor"_a, "is_wide"_a)
      .def("find_cells", &find_cells, "spectrum"_a, "power"_a, "quartile"_a, "factor"_a,
           "weakest"_a);
  module.def("power_and_noise", &power_and_noise, "spectrum"_a, "receivers"_a, "bins"_a);
  module.def("paired", &paired, "words"_a, "run"_a, "q_first"_a);
  module.def("bounds_of", &frame_bounds, "samples"_a);
  module.def("has_gaps", &frame_has_gaps, "frame"_a);
});

}  // namespace
}  // namespace mimocal::bindings
