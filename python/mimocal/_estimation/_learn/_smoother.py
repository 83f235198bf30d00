"""Gaussian-process regression over directions, with the smoothness that the data favours.

All columns of the values share one kernel, prior * exp(-|u - u'|² / 2 length²), and each row has
the variance scatter / weight. The kernel is spanned by bumps at a few of the directions, so the
work is linear in their number.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._base._types import Complexes, Floats
from ..._model._calibration import MAX_CENTRES, bumps

# From 2° to 65°. A longer kernel would carry trends far beyond the directions that were seen.
_LENGTHS = 0.035 * np.sqrt(2) ** np.arange(11)
# The ratios scatter / prior that are tried; the last stands for no pattern at all.
_RIDGES = np.append(10 ** np.arange(-7, 3.1, 0.25), 1e6)
# A basis ends where it leaves this share of the kernel's variance: -60 dB.
_RESOLUTION = 1e-6
# Bumps are dropped while what they add stays this far below the scatter.
_NEGLIGIBLE = 0.03
# The prior may exceed the values' variance by this much, as a narrow sector shows only part of it.
_LARGEST_PRIOR = 4.0

# What decides where few directions leave the likelihood flat. Patterns of boards and microphones
# change over 6° to 60°, and repeat far better than they can be interpolated. Costs are in nats.
_USUAL_LENGTH, _LENGTH_SPREAD = 0.35, 0.8  # the spread is that of the logarithm
_USUAL_RIDGE, _RIDGE_COST = 0.01, 0.7  # the cost of each decade of scatter beyond noise and that
_PATTERN_COST = 3.0  # any pattern must be 20 times as likely as none


class Basis(NamedTuple):
    length: float
    centres: Floats  # (m, 3), the most useful first
    features: Floats  # (directions, m): the kernel is features @ features.T
    root: Floats  # (m, m), lower triangular: the bumps are features @ root.T
    left: Floats  # (m,): the largest share of the kernel that the centres before each leave

    def down_to(self, share: float) -> "Basis":
        m = max(1, int(np.count_nonzero(self.left > share)))
        return Basis(
            self.length, self.centres[:m], self.features[:, :m], self.root[:m, :m], self.left[:m]
        )


def bases(directions: Floats) -> list[Basis]:
    return [_basis(directions, length) for length in _LENGTHS]


def _basis(directions: Floats, length: float) -> Basis:
    """A pivoted Cholesky factor of the kernel."""
    rows = np.empty((MAX_CENTRES, len(directions)))
    unexplained = np.ones(len(directions))
    pivots: list[int] = []
    left: list[float] = []
    while len(pivots) < MAX_CENTRES and unexplained.max() > _RESOLUTION:
        m, pivot = len(pivots), int(unexplained.argmax())
        pivots.append(pivot)
        left.append(unexplained[pivot])
        kernel = bumps(directions, directions[[pivot]], length)[:, 0]
        rows[m] = (kernel - rows[:m, pivot] @ rows[:m]) / np.sqrt(left[m])
        unexplained -= rows[m] ** 2
    features = rows[: len(pivots)].T
    return Basis(length, directions[pivots], features, np.tril(features[pivots]), np.array(left))


class Smoother(NamedTuple):
    basis: Basis
    prior: float
    scatter: float

    def fit(self, values: Complexes, weights: Floats) -> tuple[Complexes, Complexes, Floats]:
        """The bumps' weights (m, columns); each row as the others predict it; its variance."""
        features = self.basis.features
        strengths, modes = _modes(features, weights)
        spread = features @ modes
        shrunk = spread / (strengths + self.scatter / self.prior)
        amounts = shrunk.T @ (weights[:, None] * values)
        variances = np.sum(shrunk * spread, axis=1)
        others = np.maximum(1 - weights * variances, 1e-12)  # their say in each row's fit
        return (
            self._by_bump(modes) @ amounts,
            values - (values - spread @ amounts) / others[:, None],
            self.scatter * variances / others,
        )

    def whitening(self, weights: Floats) -> Floats:
        """W such that the variance left at u is prior * (1 - |W bumps(u)|²)."""
        strengths, modes = _modes(self.basis.features, weights)
        learned = strengths / (strengths + self.scatter / self.prior)
        rows = self._by_bump(modes * np.sqrt(learned)).T
        return np.ascontiguousarray(rows[learned > _RESOLUTION])

    def _by_bump(self, by_feature: Floats) -> Floats:
        return np.asarray(np.linalg.solve(self.basis.root.T, by_feature), dtype=np.float64)


def likeliest(
    candidates: Iterable[Basis], values: Complexes, weights: Floats, noise: float, columns: float
) -> Smoother:
    """By the marginal likelihood.

    noise: the part of the scatter that is known to be noise, or 0.
    columns: how many of the values' columns are independent.
    """
    entries = len(values) * columns
    energy = weights @ np.sum(np.abs(values) ** 2, axis=1) + 1e-20
    fits = []
    for basis in candidates:
        strengths, modes = _modes(basis.features, weights)
        along = modes.T @ (basis.features.T @ (weights[:, None] * values))
        shares = strengths + _RIDGES[:, None]
        left = np.maximum(energy - (1 / shares) @ np.sum(np.abs(along) ** 2, axis=1), 1e-9 * energy)
        scatters = np.maximum(left / entries, noise)
        costs = entries * np.log(scatters) + left / scatters
        costs += columns * np.log(shares / _RIDGES[:, None]).sum(axis=1)
        costs += _implausibility(basis.length, scatters, noise)
        costs[:-1][scatters[:-1] / _RIDGES[:-1] > _LARGEST_PRIOR * energy / entries] = np.inf
        best = costs.argmin()
        fits.append((costs[best], basis, _RIDGES[best], scatters[best]))
    _, basis, ridge, scatter = min(fits, key=lambda fit: fit[0])
    return Smoother(basis.down_to(_NEGLIGIBLE * min(ridge, _USUAL_RIDGE)), scatter / ridge, scatter)


def _implausibility(length: float, scatters: Floats, noise: float) -> Floats:
    costs = np.full(_RIDGES.size, (np.log(length / _USUAL_LENGTH) / _LENGTH_SPREAD) ** 2 / 2)
    costs[:-1] += _PATTERN_COST
    if noise > 0:
        beyond_noise = _RIDGES * (1 - 2 * noise / scatters)
        costs += _RIDGE_COST * np.log10(np.maximum(beyond_noise / _USUAL_RIDGE, 1))
    return costs


def _modes(features: Floats, weights: Floats) -> tuple[Floats, Floats]:
    strengths, modes = np.linalg.eigh(features.T @ (weights[:, None] * features))
    return np.maximum(strengths, 0), modes
