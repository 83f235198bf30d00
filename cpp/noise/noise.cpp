#include "noise/noise.h"

namespace mimocal {
namespace {

// With fewer samples, or fewer snapshots beyond the signals, a colour hides in the sampling error.
constexpr double kFewestSamples = 128, kFewestSpare = 6;
// Up to this many channels all eigenvalues come at no extra cost, and show any colour.
constexpr Index kFewChannels = 16;
// Of more channels this many are read for signs. A colour that they miss is mild or local.
constexpr Index kProbedChannels = 16;
// Up to this many faint signals a fit is quicker than all eigenvalues at showing which are noise.
constexpr Index kFewSignals = 5;
// The last eigenvalue is always an even floor, and a third of the one before it in 1 colour of 10.
constexpr double kGapAtTheEnd = 3;
constexpr int kMostRounds = 6;                      // of fitting a shape and counting above it
constexpr Index kMostPersistenceSamples = 1 << 20;  // bounds the memory

bool has_enough(const Samples& x, Index signals) {
  return (x.channels - 1) * (x.snapshots - 1) >= kFewestSamples &&
         x.snapshots - static_cast<double>(signals) >= kFewestSpare;
}

bool is_complete(const Subspace& subspace) {
  return static_cast<double>(subspace.values.size()) >=
         std::min(subspace.channels, subspace.snapshots);
}

}  // namespace

NoiseFinder::NoiseFinder(Index most, Index receivers) : most_(most), lags_{1, 2, 3} {
  if (receivers > lags_.back()) lags_.push_back(receivers);  // one receiver under two transmitters
}

void NoiseFinder::find(const Samples& x, const std::shared_ptr<const Whitener>& given,
                       Index targets, Accuracy accuracy) {
  x_ = &x;
  Subspace& subspace = noise_.shape.floor.spectrum;
  const bool counting = targets < 0;
  const bool looks = has_enough(x, 0) && (counting || accuracy == Accuracy::kStatistical);
  if (looks && x.data.rows <= kFewChannels) {
    finder_.leading(x, x.data.rows, accuracy, subspace);
  } else if (counting) {
    finder_.through_rank(x, most_, subspace);
  } else {
    finder_.leading(x, std::max<Index>(targets, 1), accuracy, subspace);
  }
  noise_.shape.whitener = given;
  noise_.shape.floor.spent = 0;
  noise_.rank = noise_.sure = subspace.rank();
  noise_.spread = 1;
  noise_.persistence = {};
  noise_.examined = false;
  if (!looks || !has_enough(x, noise_.rank) || is_noiseless(subspace, noise_.rank)) return;

  const auto height = [&](Index i) { return subspace.values[i] / subspace.noise(noise_.rank); };
  const Floor& floor = noise_.shape.floor;
  if (is_complete(subspace)) noise_.sure = floor.rank(noise_.rank);
  while (!is_complete(subspace) && noise_.sure > 0 && height(noise_.sure - 1) < kSureSignal)
    --noise_.sure;
  const bool faint =
      noise_.sure < noise_.rank && (is_complete(subspace) || noise_.rank > kFewSignals);
  const bool signs = shows_colour();
  if (!signs && !faint) return;

  // Faint signals in a white floor stand, unless a colour explains them as well or the fit fails.
  const bool continuum = x.channels - static_cast<double>(noise_.rank) <= 2 &&
                         noise_.rank > noise_.sure + 1 && height(noise_.rank - 1) < kGapAtTheEnd;
  Noise other = coloured(most_);
  const bool explained = other.shape.whitener != given && other.shape.floor.is_white(other.rank);
  if (signs || continuum || explained || !plain_.floor.is_even(noise_.rank))
    noise_ = std::move(other);
}

bool NoiseFinder::shows_colour() const {
  const Subspace& subspace = noise_.subspace();
  const Residual residual(*x_, subspace, noise_.rank, kProbedChannels);
  if (residual.lingers() || residual.has_loud_channel()) return true;
  if (is_complete(subspace)) return !noise_.shape.floor.is_even(noise_.rank);
  return residual.are_unequal(residual.levels()) || residual.link(1).is_clear();
}

bool NoiseFinder::examine(Index most_signals) {
  if (!has_enough(*x_, noise_.rank) || (noise_.examined && most_signals >= noise_.rank))
    return false;
  Noise other = coloured(std::min(most_, most_signals));
  const bool same = other.rank == noise_.rank && other.shape.whitener == noise_.shape.whitener &&
                    other.spread == 1 && other.persistence.factors.size() == 0;
  if (!same) noise_ = std::move(other);
  noise_.examined = true;
  return !same;
}

void NoiseFinder::complete() {
  if (!is_complete(noise_.subspace()))
    finder_.leading(*x_, x_->data.rows, Accuracy::kExact, noise_.shape.floor.spectrum);
}

Noise NoiseFinder::coloured(Index most_signals) {
  if (!noise_.examined) {
    complete();
    plain_ = noise_.shape;
    plain_.floor.spectrum.given_noise = kNaN;
  }
  most_signals = std::min(most_signals, static_cast<Index>(x_->snapshots - kFewestSpare));
  ShapeFitter fitter(*x_, plain_, lags_, finder_);
  Noise noise;
  noise.rank = plain_.floor.rank(most_signals);
  if (fitter.mute_loud_channels(noise.rank)) noise.rank = fitter.start().floor.rank(most_signals);
  noise.shape = fitter.fit(noise.rank);
  for (int round = 0; round < kMostRounds; ++round) {
    const Floor& floor = noise.shape.floor;
    const Index shown = floor.rank(most_signals);
    if (shown == noise.rank && (shown == most_signals || floor.is_white(shown))) break;
    // A shape that leaves the floor uneven may have taken a faint target for correlation.
    const Index next = shown == noise.rank ? shown + 1 : shown;
    Shape shape = fitter.fit(next);
    if (shown == noise.rank && !shape.floor.stands_out(shown)) break;
    noise.shape = std::move(shape);
    noise.rank = next;
  }
  measure(noise);
  return noise;
}

void NoiseFinder::measure(Noise& noise) const {
  const Floor& floor = noise.shape.floor;
  noise.examined = true;
  noise.sure = noise.rank;
  noise.timeless = x_->is_covariance;
  if (!floor.is_white(noise.rank)) noise.spread = std::max(1.0, floor.spread(noise.rank));
  if (x_->is_covariance || noise.rank == 0 || is_noiseless(floor.spectrum, noise.rank)) return;
  const Index columns = std::max<Index>(kMostPersistenceSamples / x_->data.rows, 2 * noise.rank);
  CMatrix white = x_->data.matrix().leftCols(std::min(x_->data.cols, columns));
  if (plain_.whitener) white = plain_.whitener->undo(white);
  if (noise.shape.whitener) white = noise.shape.whitener->apply(white);
  noise.persistence = persistence_in(white, floor.spectrum.basis.leftCols(noise.rank));
}

}  // namespace mimocal
