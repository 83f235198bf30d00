#pragma once

#include "fit/explorer.h"

namespace mimocal {

// The fit with as many targets as the data supports. Independent targets show in the rank;
// coherent ones are added while each explains more than noise would let it. Returns false if
// the count may be too low, because the noise is not known or the search would take too long.
bool solve_counting(Explorer& explorer, const Hardware& hardware, const Cell& cell, Effort effort,
                    Solution& solution);

// The index of a target that the fit does as well without, or -1.
Index unsupported_target(Explorer& explorer, const Hardware& hardware, const Fit& fit);

}  // namespace mimocal
