#pragma once

#include "subspace/subspace.h"

// Telling signal eigenvalues from white noise, beside the members of Subspace that do so.
namespace mimocal {

// A noise power that the caller gives may be off by this factor, 3 dB, without harm.
constexpr double kGivenNoiseError = 2;

// The value that a Gamma(shape) variable exceeds as rarely as a normal one exceeds `z`.
double gamma_quantile(double shape, double z);

// What eigenvalue `i` must exceed, over a noise power that is known exactly, or one that the
// eigenvalues after it measure. The noise counts for `spread` times fewer snapshots than there are.
double exact_edge(const Subspace& subspace, Index i, double spread = 1);
double measured_edge(const Subspace& subspace, Index i, double spread = 1);

// Whether the noise is so far below the signal that it may be rounding error, of any colour.
bool is_noiseless(const Subspace& subspace, Index signals);

}  // namespace mimocal
