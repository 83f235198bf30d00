#include "subspace/lanczos.h"

#include "linalg/columns.h"
#include "linalg/tiles.h"

namespace mimocal {
namespace {

// A new vector this short beside the trace is rounding error: the steps have closed on themselves.
constexpr double kClosedShare = 1e-14;

// The first vector mixes about this many channels, which is as random as all and costs less.
constexpr Index kMixedChannels = 12;

// The residual, as a share of its value, of a pair that stands for one eigenpair and not for many.
constexpr double kNearlyConverged = 0.05;

// Where more of the trace than this is left, the bound on the residuals is seldom enough.
constexpr double kLittleLeft = 0.05;

// Enough for most cells, so that nothing is moved.
constexpr Index kUsualSteps = 8;

}  // namespace

void Lanczos::start(const Samples& x) {
  x_ = &x;
  unexplored_ = x.trace;
  is_halfway_ = false;
  random_ = 20131;
  for (auto* entries : {&diagonal_, &beside_}) {
    entries->clear();
    entries->reserve(kUsualSteps);
  }
  make_room(kUsualSteps / 2);
  draw(0);
}

void Lanczos::make_room(Index vectors) {
  const auto grow = [&](CVector& room, Index length) {
    if (room.size() < vectors * length) room.conservativeResize(2 * vectors * length);
  };
  grow(vectors_, x_->data.cols);
  grow(images_, x_->data.rows);
}

// Makes vector j a fixed, real mix of the channels. The result then depends on neither the order
// nor the phase of the snapshots, and is conjugated with them.
void Lanczos::draw(Index j) {
  const Rows& x = x_->data;
  const bool few = j == 0 && on_data() && x_->channels == static_cast<double>(x.rows);
  const Index skip = few ? x.rows / kMixedChannels | 1 : 1, mixed = x.rows / skip;
  Complex* const mix = &images_[j * x.rows];
  for (Index n = 0; n < mixed; ++n) {
    random_ = random_ * 1664525U + 1013904223U;
    mix[n] = random_ * 0x1p-32 - 0.5;
  }
  auto drawn = vector(j);
  std::fill_n(drawn.data(), drawn.size(), Complex());
  tiles::combine(tiles::view(drawn), 1, {x.data, x.cols, mixed, skip * x.cols}, {mix, mixed, 1, 0});
  orthogonalize(j, 0);
}

// Against vectors `from` on and then against all, since one round leaves too much. Returns the
// length that was left, and makes it 1.
double Lanczos::orthogonalize(Index j, Index from) {
  const Index n = x_->data.cols;
  Complex* const w = vector(j).data();
  Complex* const along = along_.resize(j);
  if (j > 0) columns::split(n, j - from, vector(from).data(), w, along, w);
  const double length =
      std::sqrt(j > 0 ? columns::split(n, j, vectors_.data(), w, along, w) : columns::energy(n, w));
  if (length > 0) columns::scale(n, 1 / length, w, w);
  return length;
}

// The part of the next diagonal entry that the steps so far account for.
double Lanczos::foreseen() const {
  return steps() > 0 ? square(beside_.back()) / std::max(pivot_, kClosedShare * x_->trace) : 0;
}

void Lanczos::add_diagonal(double entry) {
  pivot_ = entry - foreseen();
  unexplored_ -= entry;
  diagonal_.push_back(entry);
  // The covariance is positive semi-definite, and the trace bounds all that is unexplored.
  beside_.push_back(std::sqrt(std::max(0.0, pivot_ * unexplored_)) + kClosedShare * x_->trace);
}

void Lanczos::step(bool may_be_last) {
  const Rows& data = x_->data;
  const Index j = steps() - is_halfway_;
  make_room(j + 2);
  auto now = vector(j), next = vector(j + 1);
  Complex* const image = &images_[j * data.rows];
  const auto matrix = data.transposed();
  const double unit = x_->is_covariance ? 1 : 1 / x_->snapshots;
  if (x_->is_covariance) {
    std::copy_n(now.data(), data.rows, image);
    next.setZero();
    tiles::correlate(tiles::view(next), 1, tiles::view(matrix), tiles::view(now).read());
    add_diagonal(simd::dot(now, next).real());
  } else if (std::exchange(is_halfway_, false)) {
    next.setZero();
    tiles::combine(tiles::view(next), 1, tiles::view(matrix), {image, data.rows, 1, 0});
  } else {
    is_halfway_ = may_be_last && unexplored_ - foreseen() < kLittleLeft * x_->trace;
    pass_twice(data, now.data(), image, is_halfway_ ? nullptr : next.data());
    add_diagonal(unit * columns::energy(data.rows, image));
    if (is_halfway_) return;
  }
  beside_.back() = unit * orthogonalize(j + 1, std::max<Index>(j - 1, 0));
  if (beside_.back() > kClosedShare * x_->trace) return;
  beside_.back() = kClosedShare * x_->trace;
  draw(j + 1);
}

// The vector among the channels is one product ahead, and its Rayleigh quotient is known too.
// Halfway, the residual is taken as noise would leave it, spread over the channels that are unmet.
double Lanczos::value(Index j) const {
  const double value = ritz_.value(j), left = residual(j);
  if (!(on_data() && left < kNearlyConverged * value)) return value;
  const double unmet = is_halfway_ ? x_->channels - static_cast<double>(steps()) : 1;
  return value + square(left) / (std::max(1.0, unmet) * value);
}

void Lanczos::add_vector(Index j, Complex* sum) const {
  const Index rows = x_->data.rows;
  for (Index i = 0; i < steps(); ++i) {
    simd::scale<true>(reinterpret_cast<double*>(sum), ritz_.vector(j)[i],
                      reinterpret_cast<const double*>(&images_[i * rows]), 2 * rows);
  }
}

// The start holds at most 1 / sum p_k(level)^2 of such an eigenvector, with p_k the iteration's
// orthonormal polynomials (Christoffel's bound). A random one holds level / trace on average.
double Lanczos::chance_to_hide(double level) const {
  const double usual = level / x_->trace, enough = 1 / (kClosedShare * usual);
  double before = 0, now = 1, sum = 1;
  for (Index k = 0; k < steps() && sum < enough; ++k) {
    const double next = ((level - diagonal_[k]) * now - before) / beside_[k];
    before = beside_[k] * now;
    now = next;
    sum += square(now);
  }
  return 1 / (sum * usual);
}

}  // namespace mimocal
