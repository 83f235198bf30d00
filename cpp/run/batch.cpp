#include "run/batch.h"

#include <deque>

#include "run/parallel.h"

namespace mimocal {
namespace {

constexpr std::pair<Matrix BatchResult::*, Vector TargetReport::*> kByTarget[] = {
    {&BatchResult::angles, &TargetReport::angles},
    {&BatchResult::angle_std, &TargetReport::angle_std},
    {&BatchResult::elevations, &TargetReport::elevations},
    {&BatchResult::elevation_std, &TargetReport::elevation_std},
    {&BatchResult::powers, &TargetReport::powers}};

// A small cell is over before the processor has noticed that the cells are read in order. As a
// call, this would be dropped for having no effect.
EIGEN_ALWAYS_INLINE void prefetch_next(const Rows& cell) {
  constexpr Index kLine = 64 / sizeof(Complex), kMostValues = 256;
  const Index size = cell.rows * cell.cols;
  for (Index i = 0; i < std::min(size, kMostValues); i += kLine)
    Eigen::internal::prefetch(reinterpret_cast<const double*>(cell.data + size + i));
}

}  // namespace

BatchResult estimate_batch(const Hardware& hardware, const Options& options, Index cells,
                           const std::function<Input(Index)>& input, Index threads,
                           Heartbeat& heartbeat) {
  BatchResult all;
  all.errors.setConstant(hardware.no_errors().size(), hardware.held ? 0 : cells, kNaN);
  all.noise_power = all.misfit = all.count_probability = Vector::Constant(cells, kNaN);
  all.counts = all.defects = all.doubts = all.iterations = all.converged =
      Eigen::VectorXi::Zero(cells);
  // By field. Their number is not known until all are done, so each worker lists its own.
  constexpr auto kFields = static_cast<Index>(std::size(kByTarget));
  std::deque<std::vector<double>> lists;
  std::vector<std::pair<const std::vector<double>*, Index>> places(cells);
  std::mutex mutex;
  std::vector<std::unique_ptr<Diagnosis>> diagnoses(cells);

  parallel_for(cells, threads, heartbeat, [&] {
    auto estimator = std::make_unique<Estimator>(hardware, options, false);
    const std::lock_guard lock(mutex);
    return [&, estimator = std::move(estimator), list = &lists.emplace_back()](Index i) {
      const Input cell = input(i);
      if (i + 1 < cells) prefetch_next(cell.data);
      const Result& one = estimator->run(cell);
      all.defects[i] = static_cast<int>(one.defect);
      if (one.defect != Defect::kNone) return;
      all.counts[i] = static_cast<int>(one.targets.angles.size());
      places[i] = {list, count(*list)};
      for (const auto& field : kByTarget) {
        for (const double value : one.targets.*field.second) list->push_back(value);
      }
      if (!hardware.held) all.errors.col(i) = one.gains.errors;
      all.noise_power[i] = one.targets.noise_power;
      all.misfit[i] = one.targets.misfit;
      all.count_probability[i] = one.targets.count_probability;
      if (one.doubts != 0) diagnoses[i] = std::make_unique<Diagnosis>(diagnosis_of(one));
      all.doubts[i] = static_cast<int>(one.doubts);
      all.iterations[i] = one.iterations;
      all.converged[i] = one.converged;
    };
  });

  for (const auto& diagnosis : diagnoses) {
    if (diagnosis) all.diagnoses.push_back(std::move(*diagnosis));
  }
  const Index rows = std::max<Index>(options.targets, cells > 0 ? all.counts.maxCoeff() : 0);
  for (Index f = 0; f < kFields; ++f) {
    Matrix& field = all.*kByTarget[f].first = Matrix::Constant(rows, cells, kNaN);
    for (Index i = 0; i < cells; ++i) {
      const auto& [list, start] = places[i];
      for (Index k = 0; k < all.counts[i]; ++k)
        field(k, i) = (*list)[start + f * all.counts[i] + k];
    }
  }
  return all;
}

}  // namespace mimocal
