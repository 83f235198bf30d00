#pragma once

#include <utility>

#include "model/simd.h"

namespace mimocal::simd {

// Four doubles, or two complex numbers: one register with AVX2, and two elsewhere. A kernel that is
// written in these has the same loops on every processor.
#if defined(EIGEN_VECTORIZE_AVX2) && defined(EIGEN_VECTORIZE_FMA)

struct Quad {
  __m256d v;

  static Quad all(double x) { return {_mm256_set1_pd(x)}; }
  static Quad of(double a, double b, double c, double d) { return {_mm256_setr_pd(a, b, c, d)}; }
  static Quad load(const double* x) { return {_mm256_loadu_pd(x)}; }
  static Quad load_half(const double* x) { return {_mm256_zextpd128_pd256(_mm_loadu_pd(x))}; }
  static Quad load_twice(const double* x) {
    const __m128d half = _mm_loadu_pd(x);
    return {_mm256_set_m128d(half, half)};
  }
  void store(double* x) const { _mm256_storeu_pd(x, v); }
  void store_half(double* x) const { _mm_storeu_pd(x, _mm256_castpd256_pd128(v)); }
  double first() const { return _mm256_cvtsd_f64(v); }
  Quad held() const { return {in_register(v)}; }

  Quad operator+(Quad b) const { return {_mm256_add_pd(v, b.v)}; }
  Quad operator-(Quad b) const { return {_mm256_sub_pd(v, b.v)}; }
  Quad operator*(Quad b) const { return {_mm256_mul_pd(v, b.v)}; }
  Quad operator/(Quad b) const { return {_mm256_div_pd(v, b.v)}; }
  Quad plus(Quad a, Quad b) const { return {_mm256_fmadd_pd(a.v, b.v, v)}; }    // this + a b
  Quad minus(Quad a, Quad b) const { return {_mm256_fnmadd_pd(a.v, b.v, v)}; }  // this - a b
  // this b + (-c, c, -c, c), and this b - (-c, c, -c, c)
  Quad times_turning(Quad b, Quad c) const { return {_mm256_fmaddsub_pd(v, b.v, c.v)}; }
  Quad times_turning_back(Quad b, Quad c) const { return {_mm256_fmsubadd_pd(v, b.v, c.v)}; }
  Quad max(Quad b) const { return {_mm256_max_pd(v, b.v)}; }
  // Bit i is set if value i is at least that of b.
  int reaches(Quad b) const { return _mm256_movemask_pd(_mm256_cmp_pd(v, b.v, _CMP_GE_OQ)); }
  Quad exp() const { return {Eigen::internal::pexp(v)}; }

  // Of (a, b, c, d) and (e, f, g, h):
  Quad flipped() const { return {_mm256_permute_pd(v, 5)}; }                 // b, a, d, c
  Quad swapped() const { return {_mm256_permute2f128_pd(v, v, 1)}; }         // c, d, a, b
  Quad evens(Quad other) const { return {_mm256_unpacklo_pd(v, other.v)}; }  // a, e, c, g
  Quad odds(Quad other) const { return {_mm256_unpackhi_pd(v, other.v)}; }   // b, f, d, h
};

#else

struct Quad {
  using Half = Eigen::Array<double, 2, 1, Eigen::DontAlign>;
  Half low, high;

  static Quad all(double x) { return {Half::Constant(x), Half::Constant(x)}; }
  static Quad of(double a, double b, double c, double d) { return {{a, b}, {c, d}}; }
  static Quad load(const double* x) { return {Half::Map(x), Half::Map(x + 2)}; }
  static Quad load_half(const double* x) { return {Half::Map(x), Half::Constant(0)}; }
  static Quad load_twice(const double* x) { return {Half::Map(x), Half::Map(x)}; }
  void store(double* x) const { Half::Map(x) = low, Half::Map(x + 2) = high; }
  void store_half(double* x) const { Half::Map(x) = low; }
  double first() const { return low[0]; }
  Quad held() const { return *this; }

  Quad operator+(Quad b) const { return {low + b.low, high + b.high}; }
  Quad operator-(Quad b) const { return {low - b.low, high - b.high}; }
  Quad operator*(Quad b) const { return {low * b.low, high * b.high}; }
  Quad operator/(Quad b) const { return {low / b.low, high / b.high}; }
  Quad plus(Quad a, Quad b) const { return *this + a * b; }
  Quad minus(Quad a, Quad b) const { return *this - a * b; }
  Quad times_turning(Quad b, Quad c) const { return (*this * b).plus(c, of(-1, 1, -1, 1)); }
  Quad times_turning_back(Quad b, Quad c) const { return (*this * b).plus(c, of(1, -1, 1, -1)); }
  Quad max(Quad b) const { return {low.max(b.low), high.max(b.high)}; }
  int reaches(Quad b) const {
    return (low[0] >= b.low[0]) + 2 * (low[1] >= b.low[1]) + 4 * (high[0] >= b.high[0]) +
           8 * (high[1] >= b.high[1]);
  }
  Quad exp() const { return {low.exp(), high.exp()}; }

  Quad flipped() const { return {low.reverse(), high.reverse()}; }
  Quad swapped() const { return {high, low}; }
  Quad evens(Quad other) const { return {pair<0>(low, other.low), pair<0>(high, other.high)}; }
  Quad odds(Quad other) const { return {pair<1>(low, other.low), pair<1>(high, other.high)}; }

 private:
  // (a[I], b[I]), without a way through memory.
  template <int I, class P = Eigen::internal::find_best_packet<double, 2>::type>
  static Half pair(const Half& a, const Half& b) {
    if constexpr (sizeof(P) == sizeof(Half)) {
      Eigen::internal::PacketBlock<P, 2> block{{ploadu<P>(a.data()), ploadu<P>(b.data())}};
      ptranspose(block);
      Half both;
      pstoreu(both.data(), block.packet[I]);
      return both;
    } else {
      return {a[I], b[I]};
    }
  }
};

#endif

inline const double* parts(const Complex* z) { return reinterpret_cast<const double*>(z); }
inline double* parts(Complex* z) { return reinterpret_cast<double*>(z); }

// The sum of the two complex numbers, twice; and that of the four parts.
inline Quad folded(Quad z) { return z + z.swapped(); }
inline double sum_of(Quad x) { return folded(x + x.flipped()).first(); }

inline double dot(const double* a, const double* b, Index n) {
  Quad sums = Quad::all(0);
  Index i = 0;
  for (; i + 4 <= n; i += 4) sums = sums.plus(Quad::load(a + i), Quad::load(b + i));
  double sum = sum_of(sums);
  for (; i < n; ++i) sum += a[i] * b[i];
  return sum;
}

inline constexpr double kTurnSigns[] = {-1, 1, -1, 1};
inline Quad times_i(Quad z) { return z.flipped() * Quad::load(kTurnSigns); }
// a b, and conj(a) b
inline Quad product(Quad a, Quad b) { return a.evens(a).times_turning(b, a.odds(a) * b.flipped()); }
inline Quad conjugate_product(Quad a, Quad b) {
  return a.evens(a).times_turning_back(b, a.odds(a) * b.flipped());
}

// z[i] = exp(z[i]); or, where the real parts are known to be 0, the same in half the time.
void exponentiate(Complex* z, Index n);
void exponentiate_phases(Complex* z, Index n);

// A length that the compiler knows, for which loops vanish.
template <Index N>
using Fixed = std::integral_constant<Index, N>;

// A place in a run of complex numbers: two of them, or the odd one at the end beside a zero.
template <bool Whole>
struct Place {
  Index i;

  Quad operator()(const Complex* z) const {
    return Whole ? Quad::load(parts(z + i)) : Quad::load_half(parts(z + i));
  }
  void set(Complex* z, Quad values) const {
    Whole ? values.store(parts(z + i)) : values.store_half(parts(z + i));
  }
};

// Calls `visit` with each place in a run of `n`.
template <class Visit>
MIMOCAL_FLATTEN inline void each_place(Index n, Visit visit) {
  Index i = 0;
  for (; i + 4 <= n; i += 4) visit(Place<true>{i}), visit(Place<true>{i + 2});
  if (n & 2) visit(Place<true>{i});
  if (n & 1) visit(Place<false>{n - 1});
}

template <Index N, class Visit>
MIMOCAL_FLATTEN inline void each_place(Fixed<N>, Visit visit) {
  static_assert(N % 2 == 0);
  MIMOCAL_UNROLL for (Index i = 0; i < N; i += 2) visit(Place<true>{i});
}

}  // namespace mimocal::simd
