#include "subspace/subspace.h"

#include <numeric>

#include "linalg/columns.h"
#include "linalg/decompositions.h"
#include "linalg/tiles.h"
#include "model/heartbeat.h"

namespace mimocal {
namespace {

// The error allowed to a vector: outright, or as a share of its statistical error. That share adds
// a thousandth to a variance.
constexpr double kExactError = 1e-9, kErrorShare = 0.03;
// The same for the first vector of a cell that shows no signal, in which a fit may yet find one.
constexpr double kFaintErrorShare = 0.3;
// A residual this small beside the trace cannot shrink further.
constexpr double kRoundingResidual = 2e-14;
// The chance of missing an eigenvalue that lies on the threshold itself, where noise decides
// anyway. A tenth higher it is some 30 times less.
constexpr double kChanceToMiss = 0.05;
// Many equal signals pass for noise until all are set aside. Up to this order, counting sees all.
constexpr Index kMostOrderCountedWhole = 26;
// The steps that it takes to see that the rest is noise.
constexpr Index kNoiseSteps = 5;
// The residual, over its value, of a pair that has converged well ahead of the floor.
constexpr double kClearResidual = 1e-3;
// A look at the Ritz pairs, per squared step, takes as long as a step over this many values.
constexpr Index kLookCost = 40;
// Up to this many values, the bookkeeping of Lanczos's steps costs more than a wasted product.
constexpr Index kSmallCell = 512;
// A larger cell has all its eigenvalues sought only once its floor is in doubt.
constexpr Index kMostFlatOrder = 16;
// So many values stay in the first cache.
constexpr Index kCachedCell = 2048;
// A vector of the data's own is dependent on the others if so little of it is left.
constexpr double kDependent = 1e-12;

Index dimensions_of(const Samples& x) {
  return static_cast<Index>(std::min(static_cast<double>(x.data.rows), x.snapshots));
}

// By the time each takes, in complex multiply-adds, as measured with AVX2.
bool dense_is_cheaper(const Samples& x, Index steps) {
  const auto rows = static_cast<double>(x.data.rows), cols = static_cast<double>(x.data.cols);
  const double order = std::min(rows, cols), n = static_cast<double>(steps);
  const auto eigenpairs = [](double size) { return square(size) * (2 * size + 150); };
  const double gram = x.is_covariance ? 0 : order * rows * cols / 2;
  return n >= order || gram + 1.5 * eigenpairs(order) <
                           n * (2 * rows * cols + 2 * n * (rows + cols)) + 2 * eigenpairs(n);
}

void describe(const Samples& x, Subspace& result) {
  result.trace = x.trace;
  result.snapshots = x.snapshots;
  result.channels = x.channels;
  result.exponent = x.exponent;
  result.cut_short = false;
}

// Data stored by rows is its own transpose by columns, so every route finds the conjugates.
void conjugate(CMatrix& basis) {
  for (Index i = 0; i < basis.size(); ++i) basis.data()[i] = std::conj(basis.data()[i]);
}

}  // namespace

double Subspace::noise(Index signals) const {
  const auto taken = static_cast<double>(signals);
  const double least = kRoundingShare * trace / channels;
  if (taken >= std::min(channels, snapshots)) return least;
  return std::max(least, (trace - std::accumulate(values.data(), values.data() + signals, 0.0)) *
                             snapshots / ((channels - taken) * (snapshots - taken)));
}

// The largest eigenvalue of white noise follows the Tracy-Widom law, and seldom passes this.
double Subspace::threshold(Index i) const {
  const auto taken = static_cast<double>(i);
  if (taken + 1 >= std::min(channels, snapshots)) return kInfinity;
  const double n = std::sqrt(channels - taken), l = std::sqrt(snapshots - taken);
  const double edge = (square(n + l) + 2 * (n + l) * std::cbrt(1 / n + 1 / l)) / snapshots;
  return std::max(noise(i + 1) * edge * (1 + 2.5 / (n * l)), 10 * kRoundingShare * trace);
}

Index Subspace::rank() const {
  // From the last one up, since signals not yet set aside pass for noise and mask each other.
  Index signals = values.size();
  while (signals > 0 && !(values[signals - 1] > threshold(signals - 1))) --signals;
  return signals;
}

void SubspaceFinder::leading(const Samples& x, Index dimensions, Accuracy accuracy,
                             Subspace& result, Route route) {
  describe(x, result);
  if (x.data.cols == 1 && !x.is_covariance) return single(x, result);
  dimensions = std::min(dimensions, dimensions_of(x));
  if (route == Route::kCheapest) {
    if (dimensions == 1 && accuracy == Accuracy::kStatistical && dominant(x, result)) return;
    const Index steps = dimensions + (accuracy == Accuracy::kExact ? kNoiseSteps : 2);
    if (dimensions == dimensions_of(x) || dense_is_cheaper(x, steps)) route = Route::kDense;
  }
  if (route != Route::kDense) return iterate(x, dimensions, accuracy, false, result);
  form_gram(x);
  dense(x, dimensions, dimensions, result);
}

void SubspaceFinder::all_values(const Samples& x, Index dimensions, Subspace& result) {
  all_unless_flat(x, dimensions, 0, 0, result);
}

void SubspaceFinder::all_unless_flat(const Samples& x, Index dimensions, Index signals,
                                     double most_variance, Subspace& result) {
  describe(x, result);
  if (x.data.cols == 1 && !x.is_covariance) return single(x, result);
  form_gram(x);
  const Index n = x.data.rows;
  if (signals > 0 && 3 * signals <= n && n <= kMostFlatOrder && dimensions_of(x) == n &&
      x.channels == static_cast<double>(n) && over_flat_floor(x, signals, most_variance, result)) {
    return conjugate(result.basis);
  }
  dense(x, dimensions_of(x), std::min(dimensions, dimensions_of(x)), result);
}

void SubspaceFinder::through_rank(const Samples& x, Index most, bool patient, Subspace& result) {
  patient_ = patient;
  const Index all = std::min(most + 1, dimensions_of(x));
  if (dimensions_of(x) <= kMostOrderCountedWhole || dense_is_cheaper(x, 2 * kNoiseSteps))
    return all_values(x, all, result);
  describe(x, result);
  iterate(x, all, Accuracy::kStatistical, true, result);
}

void SubspaceFinder::single(const Samples& x, Subspace& result) {
  *sized(result.values, 1) = x.trace;
  columns::scale(x.data.rows, 1 / std::sqrt(x.trace), x.data.data,
                 sized(result.basis, x.data.rows));
}

// A signal that holds nearly all of the trace needs only three products, starting from one channel:
// the rest of the trace bounds every other eigenvalue. False if that does not show it converged.
bool SubspaceFinder::dominant(const Samples& x, Subspace& result) {
  if (x.is_covariance || x.data.rows * x.data.cols > kSmallCell) return false;
  const Index m = x.data.rows, n = x.data.cols;
  const Complex* const data = x.data.data;
  Complex *const vector = sized(result.basis, m), *const product = sized(product_, n);
  columns::dots(n, m, data, data, vector);
  const double start = vector[0].real(), length = columns::negated_sum(n, m, data, vector, product);
  const double first = columns::energy(m, vector) / start / x.snapshots, rest = x.trace - first;
  const double moved = length / start / square(x.snapshots) - square(first);
  const double allowed = square(kErrorShare) * rest / x.snapshots / first;
  const double shrink = rest / first;
  if (!(shrink < 0.5 && moved * shrink * square(shrink) < allowed * square(first - rest)))
    return false;
  columns::dots(n, m, data, product, vector);
  const double image = columns::energy(m, vector), factor = 1 / std::sqrt(image);
  *sized(result.values, 1) = image / length / x.snapshots;
  const auto negated_conjugate = simd::Quad::of(-factor, factor, -factor, factor);
  simd::each_place(m, [&](auto at) { at.set(vector, at(vector) * negated_conjugate); });
  return true;
}

// Its lower triangle.
void SubspaceFinder::form_gram(const Samples& x) {
  const auto matrix = x.data.transposed();
  const auto data = tiles::view(matrix);
  const bool tall = x.data.cols < x.data.rows;  // then the snapshots' Gram matrix is smaller
  const Index order = std::min(x.data.rows, x.data.cols);
  std::fill_n(simd::parts(sized(gram_, order, order)), 2 * order * order, 0.0);
  const auto gram = tiles::view(gram_);
  if (x.is_covariance) {
    std::copy_n(x.data.data, gram_.size(), gram_.data());
  } else if (tall) {
    tiles::combine(gram, 1 / x.snapshots, data, data, true);
  } else if (matrix.size() <= kCachedCell) {
    for (Index j = 0; j < order; ++j) {
      columns::dots(data.rows, order - j, &data(0, j), &data(0, j), &gram(j, j));
      for (Index i = j; i < order; ++i) gram(i, j) *= 1 / x.snapshots;
    }
  } else {
    constexpr Index kStrip = 4;  // the lower triangle only, in strips as wide as a tile
    for (Index j = 0; j < order; j += kStrip) {
      const Index width = std::min(kStrip, order - j);
      tiles::correlate(gram.block(j, j, order - j, width), 1 / x.snapshots,
                       data.block(0, j, data.rows, order - j), data.block(0, j, data.rows, width));
    }
  }
}

void SubspaceFinder::dense(const Samples& x, Index values, Index dimensions, Subspace& result) {
  const auto matrix = x.data.transposed();
  const auto data = tiles::view(matrix);
  const bool tall = x.data.cols < x.data.rows;
  eigen_.solve(gram_, dimensions, tall ? vectors_ : result.basis);
  sized(result.values, values);
  for (Index j = 0; j < values; ++j) result.values[j] = std::max(0.0, eigen_.value(j));
  if (tall) {
    result.basis.setZero(x.data.rows, dimensions);
    tiles::correlate(tiles::view(result.basis), 1, data, tiles::view(vectors_).read());
    orthonormalize(result.basis, triangle_, kDependent, 2);
  }
  conjugate(result.basis);
}

// When `counting`, `dimensions` is the most to give, and the first one of noise is the last.
void SubspaceFinder::iterate(const Samples& x, Index dimensions, Accuracy accuracy, bool counting,
                             Subspace& result) {
  lanczos_.start(x);
  const bool may_end_soon = !counting && accuracy == Accuracy::kStatistical;
  Index kept = 0;
  for (Index look = counting ? kNoiseSteps : dimensions + 1; kept == 0;) {
    if (x.data.rows > kLargeOrder) Heartbeat::poll();
    lanczos_.step(may_end_soon && lanczos_.steps() == dimensions);
    const Index steps = lanczos_.steps();
    const bool complete = steps == x.data.cols || lanczos_.unexplored() < kRoundingShare * x.trace;
    if (steps < look && !complete) continue;
    const Index skipped = kLookCost * steps * steps / (x.data.rows * x.data.cols);
    if (!lanczos_.is_halfway()) look = steps + 1 + std::min(steps / 4, skipped);
    lanczos_.solve();
    result.values.setZero(counting ? std::min(dimensions, steps + complete) : dimensions);
    for (Index j = 0; j < std::min(steps, result.values.size()); ++j)
      result.values[j] = std::max(0.0, lanczos_.value(j));
    kept = complete ? result.values.size() : settled(result, dimensions, accuracy, counting);
    if (kept > 0 || !counting || patient_) continue;
    Index clear = 0;
    while (clear + 1 < result.values.size() &&
           lanczos_.residual(clear) < kClearResidual * result.values[clear])
      ++clear;
    result.cut_short = steps > clear + kNoiseSteps && result.rank() > clear + 1;
    if (result.cut_short) kept = clear + 1;
  }
  result.values.conservativeResize(kept);
  result.basis.setZero(x.data.rows, kept);
  for (Index j = 0; j < std::min(kept, lanczos_.steps()); ++j)
    lanczos_.add_vector(j, &result.basis(0, j));
  orthonormalize(result.basis, triangle_, kDependent, 1);
  conjugate(result.basis);
}

// How many of the pairs to give, or 0 if more steps are needed.
Index SubspaceFinder::settled(const Subspace& found, Index dimensions, Accuracy accuracy,
                              bool counting) const {
  const Vector& values = found.values;
  const bool exact = accuracy == Accuracy::kExact;
  const Index rank = found.rank(), given = counting ? std::min(rank + 1, dimensions) : dimensions;
  Index wanted = exact ? given : std::max<Index>(rank, 1);
  while (!counting && wanted < given && values[wanted] > kNearTheFirst * values[0]) ++wanted;
  if (std::max(wanted + 1, given) > lanczos_.steps()) return 0;

  if (rank < given) {
    // One start meets only one vector of a repeated eigenvalue. The others show in the trace: what
    // is unexplored must be no more than noise like that which was met.
    const double middle = lanczos_.value((rank + lanczos_.steps()) / 2);
    const auto unmet = static_cast<double>(lanczos_.order() - lanczos_.steps());
    const double room = unmet * std::min(values[rank], 2 * middle) + kRoundingShare * found.trace;
    if (lanczos_.unexplored() > room) return 0;
    const double threshold = found.threshold(rank);
    if (values[rank] + lanczos_.residual(rank) > threshold) return 0;
    if (threshold < kInfinity && lanczos_.chance_to_hide(threshold) > kChanceToMiss) return 0;
  }

  // A vector's error is its residual over the gap to those that are not wanted.
  const double noise = found.noise(rank), ratio = found.channels / found.snapshots;
  const double share = counting && rank == 0 ? kFaintErrorShare : kErrorShare;
  const double next = std::max(0.0, lanczos_.value(wanted));
  const double edge = std::max(next, noise * square(1 + std::sqrt(ratio)));
  for (Index j = 0; j < wanted; ++j) {
    const double residual = lanczos_.residual(j), gap = values[j] - next;
    if (residual <= kRoundingResidual * found.trace) continue;
    // The last product with the data shrinks what is left of the lower eigenvalues once more.
    const double left = lanczos_.on_data() ? std::min(edge, values[j]) : values[j];
    const double allowed = exact ? square(kExactError) * values[j] : square(share) * noise * ratio;
    if (square(residual) * left > allowed * square(gap)) return 0;
  }
  return given;
}

}  // namespace mimocal
