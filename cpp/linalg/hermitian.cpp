// Householder's reduction to a tridiagonal matrix, and QR sweeps with Wilkinson's shift on that.
#include "linalg/columns.h"
#include "linalg/eigenpairs.h"
#include "model/heartbeat.h"

namespace mimocal {
namespace {

// An eigenvalue takes two or three sweeps. This many are reached only with NaN in the matrix.
constexpr Index kMostSweepsPerValue = 30;

// A length whose square is about to underflow, and so counts as zero.
constexpr double kVanishingLength = 1e-150;

// Up to this order, rotating all vectors hides behind the wait for each rotation's square root.
constexpr Index kMostRotatedAtOnce = 24;

using simd::Quad;

// (x, y) = (c x + s y, c y - s x), over a length that is a multiple of four.
EIGEN_ALWAYS_INLINE void rotate_pair(double* x, double* y, Index length, double c, double s) {
  const Quad cosine = Quad::all(c), sine = Quad::all(s);
  for (Index i = 0; i < length; i += 4) {
    const Quad left = Quad::load(x + i), right = Quad::load(y + i);
    (cosine * left).plus(sine, right).store(x + i);
    (cosine * right).minus(sine, left).store(y + i);
  }
}

// The vectors of a step of the reduction. They are zero above the rows that it works on.
struct Reflection {
  Complex *u, *w, *turned_u, *turned_w;  // A -= u w^H + w u^H is still to be done; i u and i w
  Complex *v, *image, *overlaps;         // the next one's vector; A v is the sum of the other two

  // Does that to column j of A, from the even row `top` to row n. With `Multiply`, also adds the
  // column's share of A v. The matrix is its lower triangle and the 2 by 2 blocks of its diagonal.
  template <bool Multiply>
  MIMOCAL_FLATTEN void update(Complex* column, Index j, Index top, Index n) const {
    const Quad w_re = Quad::all(w[j].real()), w_im = Quad::all(w[j].imag());
    const Quad u_re = Quad::all(u[j].real()), u_im = Quad::all(u[j].imag());
    const Quad v_re = Quad::all(v[j].real()), v_im = Quad::all(v[j].imag());
    Quad re = Quad::all(0), im = re;
    const auto visit = [&](auto at, auto is_below) {
      const Quad entries = at(column).minus(at(u), w_re).plus(at(turned_u), w_im) -
                           (at(w) * u_re).minus(at(turned_w), u_im);
      at.set(column, entries);
      if (!Multiply) return;
      const Quad turned = simd::times_i(entries);
      at.set(image, at(image) + (entries * v_re).plus(turned, v_im));
      if (is_below) re = re.plus(entries, at(v)), im = im.plus(turned, at(v));
    };
    if (top + 1 == n) {
      visit(simd::Place<false>{top}, std::false_type());
    } else {
      visit(simd::Place<true>{top}, std::false_type());
      Index i = top + 2;
      for (; i + 2 <= n; i += 2) visit(simd::Place<true>{i}, std::true_type());
      if (i < n) visit(simd::Place<false>{i}, std::true_type());
    }
    if (Multiply) simd::folded(re.evens(im) + re.odds(im)).store_half(simd::parts(overlaps + j));
  }
};

}  // namespace

void TridiagonalEigen::solve(const double* diagonal, const double* beside, Index order,
                             Index wanted) {
  std::copy_n(diagonal, order, diagonal_.resize(order));
  std::copy_n(beside, std::max<Index>(order - 1, 0), beside_.resize(order));
  is_deferred_ = order > kMostRotatedAtOnce && 2 * wanted < order;
  sweeps_.clear();
  rotations_.clear();
  stride_ = (order + 3) / 4 * 4;
  if (!is_deferred_) std::fill_n(vectors_.resize(stride_ * order), stride_ * order, 0.0);
  double largest = 0;
  for (Index j = 0; j < order; ++j) {
    if (!is_deferred_) vectors_[j * stride_ + j] = 1;
    largest = std::max({largest, std::abs(diagonal[j]), j > 0 ? std::abs(beside[j - 1]) : 0});
  }
  const double rounding = std::numeric_limits<double>::epsilon() * largest;
  for (Index last = order - 1, left = kMostSweepsPerValue * order; last > 0 && left > 0; --left) {
    Index first = last;
    while (first > 0 && std::abs(beside_[first - 1]) > rounding) --first;
    if (first == last) {
      --last;
    } else {
      if (order > kLargeOrder) Heartbeat::poll();
      sweep(first, last);
    }
  }
  sorted_.resize(order);
  for (Index j = 0; j < order; ++j) {
    Index place = j;
    for (; place > 0 && value(place - 1) < diagonal_[j]; --place)
      sorted_[place] = sorted_[place - 1];
    sorted_[place] = j;
  }
  if (is_deferred_) replay(wanted);
}

// Takes unit vectors back through the rotations, side by side.
void TridiagonalEigen::replay(Index wanted) {
  const Index order = diagonal_.size(), width = (wanted + 3) / 4 * 4;
  Matrix rows = Matrix::Zero(width, order);
  for (Index j = 0; j < wanted; ++j) rows(j, sorted_[j]) = 1;
  auto rotation = rotations_.rbegin();
  for (auto range = sweeps_.rbegin(); range != sweeps_.rend() && wanted > 0; ++range) {
    if (order > kLargeOrder) Heartbeat::poll();
    for (Index k = range->second - 1; k >= range->first; --k, ++rotation)
      rotate_pair(&rows(0, k), &rows(0, k + 1), width, rotation->first, -rotation->second);
  }
  vectors_.resize(stride_ * wanted);
  for (Index j = 0; j < wanted; ++j) {
    for (Index i = 0; i < order; ++i) vectors_[j * stride_ + i] = rows(j, i);
  }
}

// Chases the shift's bulge down the diagonal with plane rotations.
void TridiagonalEigen::sweep(Index first, Index last) {
  if (is_deferred_) sweeps_.emplace_back(first, last);
  double *const d = diagonal_.data(), *const e = beside_.data();
  const double half = (d[last - 1] - d[last]) / 2, corner = square(e[last - 1]);
  double shifted =
      d[first] - d[last] + corner / (half + std::copysign(std::sqrt(square(half) + corner), half));
  double c = 1, s = 1, carried = 0;
  for (Index k = first; k < last; ++k) {
    const double bulge = s * e[k], kept = c * e[k];
    const double squared = square(bulge) + square(shifted), length = std::sqrt(squared);
    if (k > first) e[k - 1] = length;
    // The root and the division run side by side; they are most of a small matrix's time.
    const bool turns = length > kVanishingLength;
    const double inverse = turns ? length * (1 / squared) : 0;
    c = turns ? shifted * inverse : 1;
    s = bulge * inverse;
    const double top = d[k] - carried, mixed = (d[k + 1] - top) * s + 2 * c * kept;
    carried = s * mixed;
    d[k] = top + carried;
    shifted = c * mixed - kept;

    if (is_deferred_) {
      rotations_.emplace_back(c, s);
    } else {
      rotate_pair(&vectors_[k * stride_], &vectors_[(k + 1) * stride_], stride_, c, s);
    }
  }
  d[last] -= carried;
  e[last - 1] = shifted;
}

// Leaves in column k the v of its reflection I - strength v v^H, with zeros from the even row at or
// above the diagonal down to it. `phases_` are those that make the tridiagonal matrix real. Each
// step reads the matrix once: it applies the reflection before, and multiplies by its own v.
void HermitianEigen::reduce(CMatrix& matrix) {
  const Index n = matrix.rows();
  for (Index j = 0; j < n; ++j) {
    if (j % 2 == 1) matrix(j - 1, j) = std::conj(matrix(j, j - 1));
    matrix(j, j).imag(0);
  }
  diagonal_.resize(n), beside_.resize(n), strengths_.resize(n), phases_.resize(n);
  Complex* const work = work_.resize(n, 6);
  std::fill_n(simd::parts(work), 12 * n, 0.0);
  Reflection step{work, work + n, work + 2 * n, work + 3 * n, work, work + 4 * n, work + 5 * n};
  Complex phase = 1;
  for (Index k = 0; k < n; ++k) {
    if (n - k > kLargeOrder) Heartbeat::poll();
    Complex* const v = step.v = &matrix(0, k);
    const Index top = (k + 1) & ~Index{1}, rows = n - top;
    step.update<false>(v, k, k & ~Index{1}, n);
    diagonal_[k] = v[k].real();
    phases_[k] = phase;
    if (k + 1 == n) break;
    const Complex lead = v[k + 1];
    if (top == k) Quad::of(0, 0, lead.real(), lead.imag()).store(simd::parts(v + k));
    const double length = beside_[k] = std::sqrt(columns::energy(rows, v + top));
    const double head = std::sqrt(power_of(lead));
    const bool reflects = length > kVanishingLength;
    const Complex direction = head > kVanishingLength ? lead * (1 / head) : 1;
    if (reflects) phase *= -direction;
    const Complex first = lead + direction * length;
    v[k + 1] = first;
    if (top == k) Quad::of(0, 0, first.real(), first.imag()).store(simd::parts(v + k));
    const double strength = strengths_[k] = reflects ? 1 / (length * (length + head)) : 0;

    for (Index j = k + 1; j < n; ++j) step.update<true>(&matrix(0, j), j, j & ~Index{1}, n);
    // With p = strength A v and w = p - (strength v^H p / 2) v, the reflected A is A - v w^H - w
    // v^H.
    Quad overlap = Quad::all(0);
    simd::each_place(rows, [&](auto at) {
      const Quad p = (at(step.image + top) + at(step.overlaps + top)) * Quad::all(strength);
      at.set(step.w + top, p);
      at.set(step.image + top, Quad::all(0));
      overlap = overlap.plus(p, at(v + top));
    });
    const Quad share = Quad::all(strength * simd::sum_of(overlap) / 2);
    simd::each_place(rows, [&](auto at) {
      const Quad u = at(v + top), w = at(step.w + top).minus(share, u);
      at.set(step.w + top, w);
      at.set(step.turned_w + top, simd::times_i(w));
      at.set(step.turned_u + top, simd::times_i(u));
    });
    step.u = v;
  }
}

// One rotation, in a tenth of the time that the general steps take to set up.
void HermitianEigen::solve_pair(const CMatrix& matrix, CMatrix& vectors) {
  const double middle = (matrix(0, 0).real() + matrix(1, 1).real()) / 2;
  const double half = matrix(0, 0).real() - middle;
  const Complex corner = matrix(1, 0);
  const double radius = std::sqrt(square(half) + power_of(corner));
  diagonal_.resize(2);
  diagonal_[0] = middle + radius, diagonal_[1] = middle - radius;
  Complex top = 1, bottom = 0;
  if (radius > kVanishingLength) {
    const double lead = radius + std::abs(half), inverse = 1 / std::sqrt(2 * radius * lead);
    top = inverse * (half < 0 ? std::conj(corner) : lead);
    bottom = inverse * (half < 0 ? lead : corner);
  }
  const Complex both[] = {top, bottom, -std::conj(bottom), std::conj(top)};
  for (Index i = 0; i < vectors.size(); ++i) vectors.data()[i] = both[i];
}

void HermitianEigen::solve(CMatrix& matrix, Index wanted, CMatrix& vectors) {
  const Index n = matrix.rows();
  sized(vectors, n, wanted);
  if (n == 2) return solve_pair(matrix, vectors);
  reduce(matrix);
  tridiagonal_.solve(diagonal_.data(), beside_.data(), n, wanted);
  for (Index j = 0; j < n; ++j) diagonal_[j] = tridiagonal_.value(j);
  for (Index j = 0; j < wanted; ++j) {
    const double* const real = tridiagonal_.vector(j);
    for (Index i = 0; i < n; ++i) vectors(i, j) = phases_[i] * real[i];
  }
  for (Index k = n - 2; k >= 0; --k) {
    if (n - k > kLargeOrder) Heartbeat::poll();
    const Index top = (k + 1) & ~Index{1};
    for (Index j = 0; j < wanted; ++j) {
      Complex *const x = &vectors(top, j), along;
      columns::dots<1>(n - top, &matrix(top, k), x, &along);
      along *= strengths_[k];
      columns::subtract<1>(n - top, &matrix(top, k), &along, x, x);
    }
  }
}

void hermitian_eigen(CMatrix& matrix, Vector& values, Index wanted) {
  CMatrix vectors;
  HermitianEigen eigen;
  eigen.solve(matrix, wanted, vectors);
  values.resize(wanted);
  for (Index j = 0; j < wanted; ++j) values[j] = eigen.value(j);
  matrix.swap(vectors);
}

void hermitian_eigen(CMatrix& matrix, Vector& values) {
  hermitian_eigen(matrix, values, matrix.rows());
}

void symmetric_eigen(Matrix& matrix, Vector& values) {
  CMatrix vectors = matrix.cast<Complex>();  // every step keeps a real matrix real
  hermitian_eigen(vectors, values);
  matrix = vectors.real();
}

}  // namespace mimocal
