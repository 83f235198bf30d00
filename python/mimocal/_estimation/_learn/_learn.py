"""Patterns on top of a joint fit's plain gains.

A pattern can pass for a warp of the directions. So the cells of known direction train first, the
others are placed with those patterns, and then all train together.
"""

from collections.abc import Callable

import numpy as np

from ..._base._types import Floats
from ..._base._words import Kind, Message
from ..._model._calibration import (
    Calibration,
    amended_calibration,
    parts_of,
    ramp_readout,
    response_of,
)
from ..._native._joint import Cells
from .._joint_result import JointEstimate
from ._fit import Fitted, fit_patterns, groups_of
from ._sightings import Sightings, sightings_in

# With fewer, no left-out direction lies between two others.
_FEWEST_DIRECTIONS = 3
# Patterns that leave a quarter of the power at left-out directions have not been resolved.
_USELESS_FLOOR = 0.25
# Each round separates the targets that share a cell with the patterns of the round before.
# A board needs three. On a short row each closes only a fifteenth of the gap, so rounds go on
# until one moves the response by far less than the patterns' own floor.
_SEPARATING_ROUNDS = 40
_SETTLED = 1e-4
# Housings leave plain gains about two thirds of the signal. Angles of the wrong sign leave less.
_LEAST_EXPLAINED = 0.4
_USUAL_OUTLIERS = 0.1  # sharp features of real patterns account for up to half of this

_TOO_FEW = Kind(
    "too_few_directions",
    "no patterns were learned: that takes targets in {fewest} directions at least, each alone in "
    "its cell or independent of the others there, and these cells show {directions}. The result "
    "holds plain gains; record one reflector at more angles",
)
_TOO_SPARSE = Kind(
    "sparse_directions",
    "the patterns leave {floor_db:.0f} dB of a left-out direction unexplained; record directions "
    "closer together, and check the known angles and that each cell holds one target",
)
_TOO_LARGE = Kind(
    "large_patterns",
    "the plain gains explain only {share:.0%} of the signal, so the patterns may be making up for "
    "a mistake; check the sign of the known angles, the positions and the order of the channels",
)
_STRAYS = Kind(
    "pattern_outliers",
    "{share:.0%} of the targets do not fit the patterns of their neighbours and were given little "
    "weight; check their known angles, and that their cells hold no other target",
)


def learned_patterns(
    cells: Cells, plain: JointEstimate, refit: Callable[[Calibration], JointEstimate]
) -> tuple[Calibration, tuple[Message, ...]]:
    """The calibration with patterns, and the reasons to doubt them.

    refit: fits the cells with a calibration held.
    """
    base = amended_calibration(plain.calibration, patterns=None)
    seen = sightings_in(cells, plain, plain.calibration)
    directions = _distinct(seen.units)
    if directions < _FEWEST_DIRECTIONS:
        return base, (_TOO_FEW(fewest=_FEWEST_DIRECTIONS, directions=directions),)

    anchors, placed = _distinct(seen.units[seen.known]), plain
    if anchors > 1 and not seen.known.all():
        placed = refit(_calibration(base, fit_patterns(base, seen.only(seen.known)), anchors))
        seen = sightings_in(cells, placed, placed.calibration)
    fitted = fit_patterns(base, seen)
    learned = _calibration(base, fitted, anchors)
    for _ in range(_SEPARATING_ROUNDS if seen.hidden.any() else 0):
        seen, before = sightings_in(cells, placed, learned), learned
        fitted = fit_patterns(base, seen)
        learned = _calibration(base, fitted, anchors)
        if _change(before, learned, seen) < _SETTLED * fitted.patterns.floor:
            break
    return learned, _doubts(fitted)


def _change(before: Calibration, after: Calibration, seen: Sightings) -> float:
    """As a share of the response's power."""
    old, new = (response_of(c, seen.angles, seen.elevations, 0.0) for c in (before, after))
    return float((np.linalg.norm(new - old) / np.linalg.norm(new)) ** 2)


def _distinct(units: Floats) -> int:
    return int(groups_of(units).max()) + 1 if len(units) else 0


def _calibration(base: Calibration, fitted: Fitted, anchors: int) -> Calibration:
    """The gains were uncertain by as much as the cells disagreed, and now they disagree less.

    That does nothing for a ramp that few known directions, or none, have settled.
    """
    parts = parts_of(base)
    covariance = fitted.left * parts.covariance
    if anchors < _FEWEST_DIRECTIONS and covariance.size:
        phases = slice(parts.gains.size, 2 * parts.gains.size)
        readout = ramp_readout(base.array, parts.positions, parts.channel_gains)
        with_ramp = parts.covariance[:, phases] @ readout.T
        ramp = with_ramp @ np.linalg.pinv(readout @ with_ramp[phases], 1e-10) @ with_ramp.T
        covariance += (1 - fitted.left) * (ramp + ramp.T) / 2
    return amended_calibration(base, covariance=covariance, patterns=fitted.patterns)


def _doubts(fitted: Fitted) -> tuple[Message, ...]:
    doubts = []
    if fitted.patterns.floor > _USELESS_FLOOR:
        doubts.append(_TOO_SPARSE(floor_db=10 * np.log10(fitted.patterns.floor)))
    if fitted.explained < _LEAST_EXPLAINED:
        doubts.append(_TOO_LARGE(share=fitted.explained))
    if fitted.outliers > _USUAL_OUTLIERS:
        doubts.append(_STRAYS(share=fitted.outliers))
    return tuple(doubts)
