#include "detection/words.h"

#include "model/simd.h"

namespace mimocal::detection {
namespace {

template <int Run, bool QFirst, class Word>
void pair_runs(const Word* EIGEN_RESTRICT words, Index n, float* EIGEN_RESTRICT parts) {
  const auto source = [](int part) {
    return part / (2 * Run) * 2 * Run + part / 2 % Run + (part % 2 != QFirst) * Run;
  };
  constexpr int kBlock = 8;  // which becomes one shuffle and one conversion
  Index i = 0;
  for (; i + kBlock <= 2 * n; i += kBlock) {
    MIMOCAL_UNROLL for (int part = 0; part < kBlock; ++part) parts[i + part] =
        words[i + source(part)];
  }
  for (int part = 0; i + part < 2 * n; ++part) parts[i + part] = words[i + source(part)];
}

template <class Word>
void pair_any(const Word* words, Index n, Index run, bool q_first, Sample* out) {
  constexpr void (*kByRun[][2])(const Word*, Index, float*) = {
      {pair_runs<1, false>, pair_runs<1, true>},
      {pair_runs<2, false>, pair_runs<2, true>},
      {pair_runs<4, false>, pair_runs<4, true>}};
  kByRun[run / 2][q_first](words, n, reinterpret_cast<float*>(out));
}

}  // namespace

void pair_words(const std::int16_t* words, Index n, Index run, bool q_first, Sample* out) {
  pair_any(words, n, run, q_first, out);
}

void pair_words(const float* words, Index n, Index run, bool q_first, Sample* out) {
  pair_any(words, n, run, q_first, out);
}

}  // namespace mimocal::detection
