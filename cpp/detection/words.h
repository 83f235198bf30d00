#pragma once

#include <cstdint>

#include "detection/cube.h"

namespace mimocal::detection {

// The `n` samples in words that come as `run` of I and then as many of Q, or Q first. `run` is 1, 2
// or 4, and divides `n`.
void pair_words(const std::int16_t* words, Index n, Index run, bool q_first, Sample* out);
void pair_words(const float* words, Index n, Index run, bool q_first, Sample* out);

}  // namespace mimocal::detection
