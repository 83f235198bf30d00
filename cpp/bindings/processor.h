#pragma once

namespace mimocal {

// With FMA, and with the operating system saving the registers.
bool has_avx2();

}  // namespace mimocal
