#pragma once

#include "model/types.h"

// Before a loop over registers, which must vanish at any level of optimisation; and before a
// kernel, all of whose calls must.
#if defined(__GNUC__)
#define MIMOCAL_UNROLL _Pragma("GCC unroll 12")
#define MIMOCAL_FLATTEN __attribute__((flatten))
#else
#define MIMOCAL_UNROLL
#define MIMOCAL_FLATTEN
#endif

// Arithmetic on short runs of complex numbers. Eigen's own complex products spend three shuffles
// on each and set up an aligned loop, which on a column of 8 to 100 is most of the time; these
// spend one and set up nothing.
namespace mimocal::simd {

// Eigen's packets are the registers of whichever instruction set is being compiled for: SSE2, AVX
// or NEON, or single numbers where there is none.
using Eigen::internal::padd;
using Eigen::internal::ploadu;
using Eigen::internal::pmadd;
using Eigen::internal::pmul;
using Eigen::internal::predux;
using Eigen::internal::pset1;
using Eigen::internal::pstoreu;
using Packet = Eigen::internal::packet_traits<double>::type;
using ComplexPacket = Eigen::internal::packet_traits<Complex>::type;
constexpr Index kLanes = Eigen::internal::packet_traits<double>::size;
constexpr Index kPairs = kLanes / 2;  // complex numbers in a packet; 0 with no vector unit

inline Packet load(const Complex* x) { return ploadu<Packet>(reinterpret_cast<const double*>(x)); }
inline void store(Complex* x, Packet values) { pstoreu(reinterpret_cast<double*>(x), values); }
inline Packet load(const double* x) { return ploadu<Packet>(x); }
inline void store(double* x, Packet values) { pstoreu(x, values); }

// For a packet that is used twice: GCC would rather load it twice.
template <class P>
inline P in_register(P values) {
#if defined(__GNUC__) && defined(EIGEN_VECTORIZE_AVX)
  __asm__("" : "+x"(values));
#endif
  return values;
}

inline double conjugate(double x) { return x; }
inline Complex conjugate(Complex z) { return std::conj(z); }

// Swaps each real part with its imaginary part.
template <class Pairs = ComplexPacket, class P>
P flipped(P values) {
  if constexpr (kPairs > 0) return Eigen::internal::pcplxflip(Pairs(values)).v;
  return values;
}

// The sum of a packet's complex numbers.
template <class Pairs = ComplexPacket, class P>
Complex total(P values) {
  if constexpr (kPairs > 0) return predux(Pairs(values));
  return 0;
}

// -1, 1, -1, 1, ...
inline Packet signs() {
  static constexpr double kSigns[8] = {-1, 1, -1, 1, -1, 1, -1, 1};
  return ploadu<Packet>(kSigns);
}

// sum of conj(a) * b, over two of Eigen's columns
template <class A, class B>
inline Complex dot(const A& left, const B& right) {
  const Complex *a = left.data(), *b = right.data();
  const Index n = left.size();
  Packet re[2] = {pset1<Packet>(0), pset1<Packet>(0)}, im[2] = {re[0], re[0]};
  Index i = 0;
  for (; kPairs > 0 && i + 2 * kPairs <= n; i += 2 * kPairs) {
    for (int half = 0; half < 2; ++half) {
      const Packet x = load(a + i + half * kPairs), y = load(b + i + half * kPairs);
      re[half] = pmadd(x, y, re[half]);
      im[half] = pmadd(flipped(x), y, im[half]);
    }
  }
  Complex sum(predux(padd(re[0], re[1])), predux(pmul(padd(im[0], im[1]), signs())));
  for (; i < n; ++i) sum += std::conj(a[i]) * b[i];
  return sum;
}

// sum of |a|^2
template <class A>
inline double energy(const A& values) {
  const Complex* a = values.data();
  const Index n = values.size();
  Packet sums[2] = {pset1<Packet>(0), pset1<Packet>(0)};
  Index i = 0;
  for (; kPairs > 0 && i + 2 * kPairs <= n; i += 2 * kPairs) {
    for (int half = 0; half < 2; ++half) {
      const Packet x = load(a + i + half * kPairs);
      sums[half] = pmadd(x, x, sums[half]);
    }
  }
  double sum = predux(padd(sums[0], sums[1]));
  for (; i < n; ++i) sum += power_of(a[i]);
  return sum;
}

// out = factor * x, or out += factor * x
template <bool Add>
inline void scale(Complex* out, Complex factor, const Complex* x, Index n) {
  const Packet re = pset1<Packet>(factor.real()), im = pmul(pset1<Packet>(factor.imag()), signs());
  Index i = 0;
  for (; kPairs > 0 && i + kPairs <= n; i += kPairs) {
    const Packet values = load(x + i);
    const Packet part = Add ? pmadd(re, values, load(out + i)) : pmul(re, values);
    store(out + i, pmadd(im, flipped(values), part));
  }
  for (; i < n; ++i) out[i] = (Add ? out[i] : Complex()) + factor * x[i];
}

template <bool Add>
inline void scale(double* out, double factor, const double* x, Index n) {
  const Packet factors = pset1<Packet>(factor);
  Index i = 0;
  for (; i + kLanes <= n; i += kLanes) {
    store(out + i, Add ? pmadd(factors, load(x + i), load(out + i)) : pmul(factors, load(x + i)));
  }
  for (; i < n; ++i) out[i] = (Add ? out[i] : 0) + factor * x[i];
}

template <class Out, class X>
inline void add_scaled(Out&& out, Complex factor, const X& x) {
  scale<true>(out.data(), factor, x.data(), x.size());
}

template <class Out, class X>
inline void set_scaled(Out&& out, Complex factor, const X& x) {
  scale<false>(out.data(), factor, x.data(), x.size());
}

// Takes the part along the unit vector `direction` out of `x`, and returns its coefficient.
template <class X, class D>
inline Complex remove_along(X&& x, const D& direction) {
  const Complex along = dot(direction, x);
  add_scaled(x, -along, direction);
  return along;
}

}  // namespace mimocal::simd
