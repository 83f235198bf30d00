"""Patterns from sightings, and what they leave of the sightings that they have not seen."""

from typing import NamedTuple, TypeVar, cast

import numpy as np

from ..._base._types import Complexes, Floats, Ints
from ..._model import _response
from ..._model._array import antennas_of
from ..._model._calibration import (
    Calibration,
    Patterns,
    mismatch_per_variance,
    parts_of,
    split,
)
from ..._model._tolerance import mismatch_of
from . import _smoother
from ._judge import LEAST_FLOOR, Judge
from ._sightings import Sightings

# Sightings within 0.3° repeat one error, so they count as one direction and are left out together.
_ONE_DIRECTION = 0.005
_MOST_DIRECTIONS = 4000  # beyond that, coarser groups lose nothing that the basis could hold
_ROUNDS = 4  # of aligning, weighing and smoothing
# A sighting that the others miss by this many times the usual power is a wrong one.
_OUTLIER = 10.0
# The plain gains took up the patterns' mean over the trained directions. Far from those, its
# error adds to the patterns' own variance.
_FAR_VARIANCE = 2.0
# The model's account of its own errors is trusted for 6 dB below what left-out directions show.
_LEAST_KEPT = 0.25

_V = TypeVar("_V", Floats, Complexes)


class Fitted(NamedTuple):
    patterns: Patterns
    left: float  # what they leave of left-out sightings, as a share of what plain gains leave
    explained: float  # the share of the sightings' power that plain gains explain
    outliers: float  # the share of the sightings that were not believed


class _Pooled(NamedTuple):
    """By direction."""

    values: Complexes
    weights: Floats  # 1 on average
    noise: float  # the variance that noise gives a value of weight 1


def groups_of(units: Floats) -> Ints:
    """Which of the distinct directions each one is."""
    step = _ONE_DIRECTION
    while True:
        groups = np.unique(np.round(units / step), axis=0, return_inverse=True)[1].ravel()
        if groups.max() < _MOST_DIRECTIONS:
            return groups
        step *= 1.5


def fit_patterns(plain: Calibration, seen: Sightings) -> Fitted:
    array, sides = plain.array, antennas_of(plain.array).sides
    groups = groups_of(seen.units)
    units = _sums(groups, seen.units)
    units /= np.linalg.norm(units, axis=1, keepdims=True)
    bases = _smoother.bases(units)

    # Only ratios within a side can be measured, so each side is scaled to a mean power of 1.
    gains = _normalised(parts_of(plain).gains, sides)
    values = _normalised(split(array, seen.responses), sides)
    columns = gains.size - len(sides)
    per_variance = mismatch_per_variance(array)
    # Noise is alike on all channels, and an antenna averages it over its own.
    heard = _response.incidence(array).sum(axis=0)
    averaging = sum((1 / heard[side])[1:].sum() for side in sides) / columns
    judge = Judge(plain, seen, groups)

    others, trust = np.broadcast_to(gains, values.shape), np.ones(len(values))
    plain_misfits, plain_warps = judge.misses(others)
    measured = judge.floor(plain_misfits, trust)
    hidden = seen.hidden * measured
    for _ in range(_ROUNDS):
        values = _aligned(values, others, sides)
        noise = np.where(seen.noise > 0, averaging * seen.noise, _scatter(groups, values) / columns)
        pooled = _pooled(groups, values - gains, trust, noise, (measured + hidden) / per_variance)
        smoother = _smoother.likeliest(bases, *pooled, columns)
        weights, predicted, variances = smoother.fit(pooled.values, pooled.weights)
        others, gaps = gains + predicted[groups], per_variance * variances[groups]
        misfits, warps = judge.misses(others)
        expected = measured + seen.noise + hidden + gaps
        surprise = (misfits + warps / array.n_channels) / expected + LEAST_FLOOR
        trust = np.minimum(_OUTLIER * np.median(surprise) / surprise, 1) ** 2
        say = trust / expected**2  # the best predicted directions stand for the trained ones
        measured = judge.floor(misfits, say)

    # Leaving a direction out opens a gap, whose variance the whitening accounts for.
    kept = max(1 - judge.mean(gaps, say) / measured, _LEAST_KEPT)
    floor = kept * measured + judge.mean(hidden, say)
    left = (judge.mean(misfits, say) + LEAST_FLOOR) / (judge.mean(plain_misfits, say) + LEAST_FLOOR)
    stated = mismatch_of(antennas_of(array).tolerances)
    far = max(_FAR_VARIANCE * smoother.prior, stated / per_variance)
    wary = smoother._replace(prior=far)
    is_known = _sums(groups, seen.known.astype(float)) > 0
    warp_ratio = judge.warp_ratio(plain_misfits, plain_warps, trust, int(is_known.sum()))
    patterns = Patterns(
        length=float(smoother.basis.length),
        centres=smoother.basis.centres,
        weights=np.ascontiguousarray((weights / gains).T),
        floor=floor,
        prior=float(far * per_variance),
        whitening=wary.whitening(pooled.weights),
        warp_floor=kept * judge.warp_floor(warps, say, floor / kept),
        warp_prior=float(warp_ratio * far * per_variance),
        warp_whitening=wary.whitening(pooled.weights * is_known),
        known=units[is_known],
        found=units[~is_known],
    )
    return Fitted(
        patterns,
        min(left, 1.0),
        judge.explained(parts_of(plain).gains),
        float(np.mean(trust < 0.5)),
    )


def _normalised(values: Complexes, sides: tuple[slice, ...]) -> Complexes:
    powers = [np.mean(np.abs(values[..., side]) ** 2, axis=-1, keepdims=True) for side in sides]
    return np.concatenate([values[..., s] / p**0.5 for s, p in zip(sides, powers, strict=True)], -1)


def _aligned(values: Complexes, to: Complexes, sides: tuple[slice, ...]) -> Complexes:
    """Each side with the common phase that brings it nearest."""
    overlaps = [
        np.sum(to[:, side] * values[:, side].conj(), axis=1, keepdims=True) for side in sides
    ]
    return np.hstack(
        [values[:, s] * np.exp(1j * np.angle(o)) for s, o in zip(sides, overlaps, strict=True)]
    )


def _scatter(groups: Ints, values: Complexes) -> float:
    """How much repeats of one direction differ: the noise, where single snapshots hide it."""
    repeats = np.bincount(groups)[groups]
    squares = np.sum(np.abs(values - _sums(groups, values)[groups] / repeats[:, None]) ** 2, axis=1)
    variances = squares[repeats > 1] / (1 - 1 / repeats[repeats > 1])
    return float(np.median(variances)) if variances.size else 0.0


def _pooled(
    groups: Ints, values: Complexes, trust: Floats, noise: Floats, floor: Floats
) -> _Pooled:
    """Repeats average their noise, but not the floor."""
    shares = trust / (noise + floor)
    shares /= _sums(groups, shares)[groups]
    noises = _sums(groups, shares**2 * noise)
    weights = _sums(groups, shares * trust) / (noises + _sums(groups, shares * floor))
    weights /= weights.mean()
    return _Pooled(
        _sums(groups, shares[:, None] * values), weights, float(np.mean(weights * noises))
    )


def _sums(groups: Ints, values: _V) -> _V:
    sums = np.zeros((groups.max() + 1, *values.shape[1:]), dtype=values.dtype)
    np.add.at(sums, groups, values)
    return cast(_V, sums)
