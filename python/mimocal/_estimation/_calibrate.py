"""One set of gains from many cells."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._base._errors import ReliabilityWarning
from .._base._types import Floats
from .._base._words import Message
from .._model import _response
from .._model._array import Array, antennas_of, require_array
from .._model._calibration import Calibration, parts_of
from .._model._offset import firm_gauge, with_unknown_offset
from .._native._joint import Cells, JointResult, fit_jointly
from .._native._knowledge import Drift, Knowledge, from_tolerance, knowledge_of
from . import _joint_input, _samples
from ._joint_doubts import (
    CURED_BY_PATTERNS,
    curvature_doubts,
    fit_doubts,
    input_doubts,
    offset_doubts,
)
from ._joint_result import JointEstimate, joint_estimate

# A known angle outranks a tolerance, which would otherwise pull the ramp of any board that is far
# from nominal. The tolerance is widened this much for the fit, and checked afterwards.
_WIDENING = 10
_ANY_PHASE_DEG = 104  # the standard deviation of a uniform phase

_Outcome = tuple[JointEstimate, tuple[Message, ...]]


def calibrate(
    cells: Iterable[ArrayLike],
    array: Array,
    n_targets: int | Sequence[int | None] | None = None,
    *,
    known_angles: Sequence[ArrayLike | None] | None = None,
    calibration: Calibration | None = None,
    drift: Drift | None = None,
    noise_power: ArrayLike | None = None,
    noise_covariance: ArrayLike | None = None,
    known_elevations: Sequence[ArrayLike | None] | None = None,
    distances: ArrayLike | None = None,
    patterns: bool = False,
) -> JointEstimate:
    """Fit one set of gains to many cells, each with its own targets and snapshots.

    cells: a sequence of x, as `estimate` takes them.
    n_targets: one count, or one per cell; None counts them.
    known_angles: per cell, the angles of all its targets, or None. They settle the ramp.
    known_elevations: likewise; where left out they are the one that the array holds, or 0.
    calibration, drift: update an earlier calibration. Without a drift it is held.
    noise_power: one number, or one per cell, if known.
    noise_covariance: as in `estimate`, for all cells. With noise_power it gives only the shape.
    distances: in wavelengths, one number or one per cell; None is far away.
    patterns: also learn how each antenna's gain changes with the direction.

    Cells that do not fit the others are given less weight or none; see `.outliers`.
    """
    result, doubts = calibrate_quietly(
        cells,
        array,
        n_targets,
        known_angles=known_angles,
        calibration=calibration,
        drift=drift,
        noise_power=noise_power,
        noise_covariance=noise_covariance,
        known_elevations=known_elevations,
        distances=distances,
        patterns=patterns,
    )
    if doubts:
        warnings.warn(ReliabilityWarning(*doubts), stacklevel=2)
    return result


def calibrate_quietly(
    cells: Iterable[ArrayLike],
    array: Array,
    n_targets: int | Sequence[int | None] | None = None,
    *,
    known_angles: Sequence[ArrayLike | None] | None = None,
    known_elevations: Sequence[ArrayLike | None] | None = None,
    distances: ArrayLike | None = None,
    nearness: Floats | None = None,
    calibration: Calibration | None = None,
    drift: Drift | None = None,
    noise_power: ArrayLike | None = None,
    noise_covariance: ArrayLike | None = None,
    patterns: bool = False,
) -> _Outcome:
    """`calibrate`, with its doubts returned. `nearness`, as the core takes it, replaces distances."""
    require_array(array)
    knowledge = knowledge_of(array, calibration, drift)
    data = _joint_input.cells_of(cells, array)
    known = _joint_input.known_directions(known_angles, known_elevations, len(data), array)
    if nearness is None:
        nearness = _response.nearness(array, distances, len(data), "distances")
    noise_shape, noise_level = _samples.noise_shape(noise_covariance, array)
    given = Cells(
        data,
        _joint_input.counts_of(n_targets, known, len(data), array),
        known,
        nearness,
        _samples.noise_powers(noise_power, len(data), noise_level),
        noise_shape,
    )
    if not isinstance(patterns, bool | np.bool_):
        raise TypeError(f"patterns must be True or False, not {patterns!r}")
    result, doubts = _fitted(given, knowledge, afresh=calibration is None)
    return _with_patterns(given, result, doubts) if patterns else (result, doubts)


def _fitted(cells: Cells, knowledge: Knowledge, afresh: bool) -> _Outcome:
    """`afresh`: the knowledge is the array's alone."""
    array = knowledge.array
    antennas = antennas_of(array)
    gauge = firm_gauge(array) if afresh else knowledge.gauge
    if widened := afresh and bool(cells.known):
        knowledge = from_tolerance(array, antennas.tolerances, _WIDENING)
    elif afresh and antennas.board and not knowledge.gauge.settled:  # its raw phases are random
        tx, rx = (replace(side, phase_deg=_ANY_PHASE_DEG) for side in antennas.tolerances)
        knowledge = from_tolerance(array, (tx, rx))
    elif not cells.known:
        knowledge.gauge.require()

    raw = fit_jointly(cells, knowledge, gauge.settled)
    doubts = [*input_doubts(raw, cells), *fit_doubts(raw, cells, knowledge, widened)]
    if _is_anchored(raw, cells, knowledge):
        found = knowledge.calibration(raw.gains, settled_by=("known angles", *gauge.anchors))
    elif gauge.settled or gauge.frame.curved:
        found = knowledge.calibration(raw.gains, settled_by=gauge.settled_by)
        doubts.extend(curvature_doubts(raw, gauge))
    else:
        found = knowledge.calibration(raw.gains, settled_by=gauge.anchors or ("nothing",))
        found = with_unknown_offset(found, gauge.open)
    doubts = [*offset_doubts(found), *doubts]
    return joint_estimate(raw, cells, found, doubts), tuple(doubts)


def _with_patterns(cells: Cells, plain: JointEstimate, doubts: tuple[Message, ...]) -> _Outcome:
    from ._learn import learned_patterns

    def under(held: Calibration) -> _Outcome:
        return _fitted(cells, knowledge_of(held.array, held, None), afresh=False)

    calibration, more = learned_patterns(cells, plain, lambda held: under(held)[0])
    result = plain
    if parts_of(calibration).patterns is not None:
        result = under(calibration)[0]
        doubts = tuple(doubt for doubt in doubts if doubt.kind not in CURED_BY_PATTERNS)
    doubts += more
    return replace(
        result,
        warnings=tuple(map(str, doubts)),
        held_out_db=plain.held_out_db,
        improvement_db=plain.improvement_db,
    ), doubts


def _is_anchored(raw: JointResult, cells: Cells, knowledge: Knowledge) -> bool:
    """Whether a known direction could be used. Raises if the usable cells give no calibration."""
    defects = raw.defects
    if defects.all():
        raise ValueError(f"no cell can be used: cell 0 {_samples.DEFECTS[defects[0]]}")
    if not raw.targets.any():
        raise ValueError(
            "no cell holds a target, so there is nothing to calibrate on; pass cells with echoes"
        )
    anchored = any(not defects[cell] for cell in cells.known)
    if cells.known and not (anchored or knowledge.gauge.settled):
        cell = min(cells.known)
        raise ValueError(
            f"the known angle settles nothing: cell {cell} {_samples.DEFECTS[defects[cell]]}"
        )
    return anchored
