// Asks the processor which of the core's builds it can run. Compiled for the baseline, and the one
// source file that is specific to compilers.
#include <pybind11/pybind11.h>

#if defined(_MSC_VER) && defined(_M_X64)
#include <immintrin.h>
#include <intrin.h>
#endif

namespace {

struct Features {
  bool avx2 = false;  // with FMA, and with the operating system saving the registers
  bool avx512 = false;
};

Features detect() {
  Features found;
#if defined(_MSC_VER) && defined(_M_X64)
  int basic[4], extended[4];
  __cpuid(basic, 1);
  __cpuidex(extended, 7, 0);
  const unsigned long long saved = (basic[2] >> 27 & 1) ? _xgetbv(0) : 0;
  found.avx2 = (saved & 0x6) == 0x6 && (basic[2] >> 12 & 1) && (extended[1] >> 5 & 1);
  constexpr unsigned kAvx512 = 1U << 16 | 1U << 17 | 1U << 28 | 1U << 30 | 1U << 31;
  found.avx512 = found.avx2 && (saved & 0xe0) == 0xe0 &&
                 (static_cast<unsigned>(extended[1]) & kAvx512) == kAvx512;
#elif defined(__x86_64__)
  found.avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  found.avx512 =
      found.avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
#endif
  return found;
}

}  // namespace

PYBIND11_MODULE(_probe, module) {
  module.attr("avx2") = detect().avx2;
  module.attr("avx512") = detect().avx512;
}
