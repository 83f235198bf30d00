#pragma once

#include <functional>

#include "fit/fit.h"

// Mismatch and clutter belong to a direction: a thousand cells from one wall repeat one error. So
// what a joint fit knows is counted by sectors, each the cells whose strongest targets lie
// together.
namespace mimocal::joint {

using Sector = Indices;  // of terms
using Sectors = std::vector<Sector>;

// Of the terms that hold targets. Those of known direction have sectors of their own.
Sectors sectors_of(const Manifold& manifold, const Fit& fit);

// The sectors with only those terms that `keep`; some may be empty.
template <class Predicate>
Sectors only(Sectors sectors, Predicate keep) {
  for (Sector& sector : sectors)
    sector.erase(std::remove_if(sector.begin(), sector.end(), std::not_fn(keep)), sector.end());
  return sectors;
}

// Up to `most` of a sector's terms, evenly spread.
Indices some_of(const Sector& sector, Index most);

}  // namespace mimocal::joint
