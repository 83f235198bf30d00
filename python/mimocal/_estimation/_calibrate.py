"""One set of gains from many cells."""

import warnings
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._base._errors import ReliabilityWarning
from .._base._types import Floats
from .._base._words import Message
from .._model._array import Array, antennas_of, require_array
from .._model._calibration import Calibration
from .._native._joint import Cells, JointResult, fit_jointly
from .._native._knowledge import Drift, from_tolerance, knowledge_of
from . import _joint_input, _samples
from ._joint_doubts import fit_doubts, input_doubts
from ._joint_result import JointEstimate, joint_estimate

# A known angle outranks a tolerance, which would otherwise pull the ramp of any board that is far
# from nominal. The tolerance is widened this much for the fit, and checked afterwards.
_WIDENING = 10


def calibrate(
    cells: Iterable[ArrayLike],
    array: Array,
    n_targets: int | Sequence[int | None] | None = None,
    *,
    known_angles: Sequence[ArrayLike | None] | None = None,
    calibration: Calibration | None = None,
    drift: Drift | None = None,
    noise_power: ArrayLike | None = None,
) -> JointEstimate:
    """Fit one set of gains to many cells, each with its own targets and snapshots.

    cells: a sequence of x, as `estimate` takes them.
    n_targets: one count, or one per cell; None counts them.
    known_angles: per cell, the angles of all its targets, or None. They settle the ramp.
    calibration, drift: update an earlier calibration. Without a drift it is held.
    noise_power: one number, or one per cell, if known.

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
    nearness: Floats | None = None,
    calibration: Calibration | None = None,
    drift: Drift | None = None,
    noise_power: ArrayLike | None = None,
    noise_covariance: ArrayLike | None = None,
    patterns: bool = False,
) -> tuple[JointEstimate, tuple[Message, ...]]:
    """`calibrate`, with its doubts returned. `nearness` is each cell's, as the core takes it."""
    require_array(array)
    knowledge = knowledge_of(array, calibration, drift)
    data = _joint_input.cells_of(cells, array)
    known = _joint_input.known_directions(known_angles, known_elevations, len(data), array)
    given = Cells(
        data,
        _joint_input.counts_of(n_targets, known, len(data), array),
        known,
        np.zeros(len(data)) if nearness is None else nearness,
        _samples.noise_powers(noise_power, len(data)),
        None,
    )
    widened = bool(known) and calibration is None
    if not known:
        knowledge.require_settled()
    elif widened:
        knowledge = from_tolerance(array, antennas_of(array).tolerances, _WIDENING)

    raw = fit_jointly(given, knowledge, bool(knowledge.settled_by))
    settled_by = _settled_by(raw, given, knowledge.settled_by)
    found = knowledge.calibration(raw.gains, settled_by=settled_by)
    doubts = (*input_doubts(raw, given), *fit_doubts(raw, given, knowledge, widened))
    return joint_estimate(raw, found, doubts), doubts


def _settled_by(raw: JointResult, cells: Cells, otherwise: tuple[str, ...]) -> tuple[str, ...]:
    """What settled the ramp. Raises if the usable cells give no calibration."""
    defects = raw.defects
    if defects.all():
        raise ValueError(f"no cell can be used: cell 0 {_samples.DEFECTS[defects[0]]}")
    if not raw.targets.any():
        raise ValueError(
            "no cell holds a target, so there is nothing to calibrate on; pass cells with echoes"
        )
    anchored = any(not defects[cell] for cell in cells.known)
    if cells.known and not anchored and not otherwise:
        cell = min(cells.known)
        raise ValueError(
            f"the known angle settles nothing: cell {cell} {_samples.DEFECTS[defects[cell]]}"
        )
    return ("known angles",) * anchored + otherwise
