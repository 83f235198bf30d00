"""One set of gains from many cells."""

import warnings
from collections.abc import Iterable, Sequence, Sized
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import _checks
from .._base._errors import ReliabilityWarning
from .._base._limits import MAX_CELLS
from .._base._types import Complexes, Floats
from .._diagnostics import _doubts
from .._model import _response
from .._model._array import Array, require_array
from .._model._calibration import Calibration
from .._native._isa import core
from .._native._knowledge import Drift, Knowledge, from_tolerance, knowledge_of
from . import _samples
from ._joint_result import CellEstimates, JointEstimate
from ._plan import target_count

# A known angle outranks a tolerance, which would otherwise pull the ramp of any board that is far
# from nominal. The tolerance is widened this much for the fit, and checked afterwards.
_WIDENING = 10

# Up to this share of outliers is what recordings are like, and goes without a warning.
_USUAL_OUTLIERS = 1 / 3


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
    require_array(array)
    knowledge = knowledge_of(array, calibration, drift)
    data = _cells(cells, array)
    known = _known_angles(known_angles, len(data), array)
    counts = _counts(n_targets, known, len(data), array)
    noise = _samples.noise_powers(noise_power, len(data))
    if not known:
        knowledge.require_settled()
    elif calibration is None:
        knowledge = from_tolerance(array, array._tolerances, _WIDENING)

    sines = {cell: np.sin(np.radians(angles)) for cell, angles in known.items()}
    raw = core.calibrate(knowledge.hardware, data, counts, sines, noise, bool(knowledge.settled_by))
    if raw.defects.all():
        raise ValueError(f"no cell can be used: cell 0 {_samples.DEFECTS[raw.defects[0]]}")
    if not raw.targets.any():
        raise ValueError(
            "no cell holds a target, so there is nothing to calibrate on; pass cells with echoes"
        )
    anchored = any(not raw.defects[cell] for cell in known)
    if not anchored and not knowledge.settled_by:
        cell = min(known)
        raise ValueError(
            f"the known angle settles nothing: cell {cell} {_samples.DEFECTS[raw.defects[cell]]}"
        )

    found = knowledge.calibration(
        raw.gains, settled_by=("known angles",) * anchored + knowledge.settled_by
    )
    outliers = np.flatnonzero(raw.defects | raw.doubts & _doubts.OUTLIER)
    reasons = _reasons(raw, knowledge, known, widened=bool(known) and calibration is None)
    if reasons:
        warnings.warn(". Also, ".join(reasons), ReliabilityWarning, stacklevel=2)
    return JointEstimate(
        calibration=found,
        estimates=CellEstimates(raw, found),
        weights=raw.weights,
        outliers=outliers,
        misfit_db=_doubts.decibels(raw.misfit),
        iterations=raw.iterations,
        converged=raw.converged,
        warnings=reasons,
    )


def _cells(cells: Iterable[ArrayLike], array: Array) -> list[Complexes]:
    if isinstance(cells, str | bytes) or not isinstance(cells, Iterable):
        raise TypeError(f"cells must be a sequence of arrays, not {type(cells).__name__}")
    too_many = ValueError(f"there are more cells than the limit of {MAX_CELLS:,}; pass a selection")
    if isinstance(cells, Sized) and len(cells) > MAX_CELLS:
        raise too_many
    if isinstance(cells, np.ndarray) and cells.dtype != object:
        if cells.ndim == 2 and cells.shape[0] == array.n_channels != cells.shape[1]:
            raise ValueError(
                "cells looks like one cell of channels × snapshots; pass [x], "
                "or x.T for a cell per snapshot"
            )
        data = list(_samples.stack_of(cells, array, "cells"))
    else:
        data = []
        for index, x in enumerate(cells):
            if index == MAX_CELLS:
                raise too_many
            data.append(_samples.snapshots_of(x, array, f"cell {index}"))
    if not data:
        raise ValueError("cells is empty; pass one cell at least")
    return data


def _per_cell(values: Any, name: str, cells: int) -> list[Any]:
    if isinstance(values, str | dict) or not hasattr(values, "__len__"):
        raise TypeError(f"{name} must be a list with one entry per cell, not {values!r}")
    if len(values) != cells:
        raise ValueError(
            f"{name} has {len(values)} entries, but needs one for each of the {cells} cells"
        )
    return list(values)


def _known_angles(
    known_angles: Sequence[ArrayLike | None] | None, cells: int, array: Array
) -> dict[int, Floats]:
    known = {}
    if known_angles is not None:
        for cell, entry in enumerate(_per_cell(known_angles, "known_angles", cells)):
            if entry is None or np.size(entry) == 0:
                continue
            angles = known[cell] = _checks.angles(entry, f"known_angles of cell {cell}")
            target_count(angles.size, array, f"the number of known angles of cell {cell}")
            if angles.size > 1 and np.unique(angles).size < angles.size:
                raise ValueError(f"known_angles of cell {cell} lists one angle twice")
    return known


def _counts(n_targets: Any, known: dict[int, Floats], cells: int, array: Array) -> list[int]:
    """Per cell; -1 to count them. Known angles override one count that is given for all."""
    if np.ndim(n_targets) == 0:
        counts = [-1 if n_targets is None else target_count(n_targets, array)] * cells
    else:
        counts = [
            -1 if n is None else target_count(n, array)
            for n in _per_cell(n_targets, "n_targets", cells)
        ]
        for cell, angles in known.items():
            if counts[cell] not in (-1, angles.size):
                raise ValueError(
                    f"cell {cell} has n_targets {counts[cell]} but {angles.size} known angles; "
                    "give the angles of all its targets, or None"
                )
    for cell, angles in known.items():
        counts[cell] = angles.size
    return counts


def _reasons(
    raw: core.JointResult, knowledge: Knowledge, known: dict[int, Floats], widened: bool
) -> tuple[str, ...]:
    array, gains = knowledge.array, raw.gains
    doubts, outside = gains.doubts, gains.outside
    if widened:
        outside = _outside_tolerance(array, gains)
        doubts = doubts & ~_doubts.OUTSIDE_TOLERANCE | _doubts.OUTSIDE_TOLERANCE * bool(outside)
    used = raw.doubts[raw.weights > 0]
    for doubt in (_doubts.UNDETERMINED, _doubts.UNSUPPORTED, _doubts.GRATING_LOBE):
        if np.count_nonzero(used & doubt) > used.size / 2:
            doubts |= doubt
    evidence = _doubts.Evidence(
        raw.misfit, knowledge.held, dead=gains.dead, outside=outside, errors=gains.errors
    )
    reasons = list(_doubts.describe(doubts, array, evidence))

    if known and (
        radians := _checks.radians_doubt(np.concatenate(list(known.values())), "known_angles")
    ):
        reasons.insert(0, radians)
    if (broken := np.flatnonzero(raw.defects)).size:
        reasons.append(
            f"{broken.size} of {raw.defects.size} cells were left out: cell {broken[0]} "
            f"{_samples.DEFECTS[raw.defects[broken[0]]]}"
        )
    misfits = (raw.doubts & _doubts.OUTLIER) != 0
    wrong = [cell for cell in known if misfits[cell]]
    if len(wrong) > 0.05 * len(known):
        reasons.append(
            f"{len(wrong)} of {len(known)} cells of known angle do not fit, such as cell "
            f"{wrong[0]}; check its angle, the angle's sign, and that it holds no other target"
        )
    if misfits.sum() > _USUAL_OUTLIERS * np.count_nonzero(raw.targets):
        reasons.append(
            f"{misfits.sum()} of {misfits.size} cells do not fit the others; check n_targets, and "
            "that all cells come from the same array"
        )
    return tuple(reasons)


def _outside_tolerance(array: Array, gains: core.GainReport) -> list[int]:
    """The antennas that are 5 standard deviations or more from the rest of their side."""
    spreads = _response.spreads(array, array._tolerances)
    factors = _response.factors(array, gains.errors)
    outside: list[int] = []
    for side in array._sides:
        own = factors[side]
        if spreads[:2, side].all():  # else the calibrated antennas are the reference
            own = own / np.median(np.abs(own)) * np.exp(-1j * np.angle(own.sum()))
        off = np.abs([np.log(np.abs(own)), np.angle(own)]) > 5 * spreads[:2, side] + 1e-6
        outside.extend((side.start + np.flatnonzero(off.any(axis=0))).tolist())
    return outside
