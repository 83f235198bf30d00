#pragma once

#include "model/layout.h"
#include "subspace/subspace.h"

namespace mimocal {

// The paper's delta: the channel gains that minimise delta^H Z delta, with
// Z = sum_k V_k^H (I - Us Us^H) V_k, where the channels in `fixed` keep their value in `known`.
//
// Z is singular on noise-free data, so the fixed entries are moved to the right-hand side instead
// of inverting it. Route::kIterative stands for the structured solve: Z = K I - B B^H with B of K^2
// columns, so Woodbury's identity leaves a K^2 by K^2 system.
CVector estimate_manifold(const Layout& layout, const CMatrix& signal_subspace, const Vector& sines,
                          const Indices& fixed, const CVector& known,
                          Route route = Route::kCheapest);

}  // namespace mimocal
