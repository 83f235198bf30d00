"""One calibration from the echoes in any number of captures."""

import dataclasses
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor

import numpy as np
from numpy.typing import ArrayLike

from .. import Array, Calibration, JointEstimate, ReliabilityWarning
from .. import calibrate as calibrate_cells
from .._base import _checks
from .._base._types import Floats
from ._capture import Capture
from ._detection import _patterns
from ._detection._cells import Search
from ._echoes import Echo, best_echoes, gather_echoes
from ._scan import Progress, Scan

_MISPLACED = 0.2  # in sine: several times what a board's phase errors move a target


def calibrate(
    captures: Capture | Sequence[Capture],
    *,
    known_angles: Sequence[ArrayLike | None] | None = None,
    ranges: tuple[float, float] | None = None,
    threshold_db: float | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> JointEstimate:
    """Fit one set of gains to the echoes in captures from one board.

    known_angles: for each capture None, or its reflectors' angles in degrees. The reflectors
        are the strongest static echoes within `ranges`, and the capture's others are left out.
        Without any known angle, the board's tolerance settles the phase ramp.

    The other arguments are those of `locate`.
    """
    listed = [captures] if isinstance(captures, Capture | str | os.PathLike) else captures
    search = Search(ranges, threshold_db)
    scans = [Scan(capture, search, executor, progress) for capture in listed]
    return fit_echoes(collect_echoes(scans, known_angles), scans)


def collect_echoes(
    scans: Sequence[Scan], known_angles: Sequence[ArrayLike | None] | None
) -> list[Echo]:
    if not scans:
        raise ValueError("captures is empty; give at least one")
    if any(scan.capture.array != scans[0].capture.array for scan in scans):
        raise ValueError("the captures use different antennas; calibrate from those that agree")
    echoes: list[Echo] = []
    for scan, angles in zip(scans, _per_capture(known_angles, len(scans)), strict=True):
        found = gather_echoes(scan, angles)
        if not found:
            scan.doubts.append(f"{scan.capture._name}: no echo was found, so it is not used")
        echoes = best_echoes(echoes + found)
    if not echoes:
        raise ValueError(
            "no echo was found to calibrate from; widen the ranges, lower the threshold, or "
            "record a corner reflector"
        )
    return echoes


def fit_echoes(echoes: list[Echo], scans: Sequence[Scan]) -> JointEstimate:
    capture = scans[0].capture
    array, start, drift = capture.array, None, None
    doubts = [doubt for scan in scans for doubt in scan.doubts]
    if any(echo.known_angles is not None for echo in echoes):
        doubts.extend(dict.fromkeys(_misplaced(echoes, array)))
    elif (signs := _flips(echoes, array)) is not None:
        start, drift = Calibration(array, rx_gains=signs[: array.n_rx]), array.tolerance
        doubts.append(
            f"{_patterns.name_flipped(signs, capture.config.receivers)} seem flipped by 180°; "
            "another pattern of flips fits as well with other angles, so the one that puts the "
            "targets nearest to broadside is used; a known angle would settle it"
        )
    for doubt in doubts:
        warnings.warn(doubt, ReliabilityWarning, stacklevel=3)
    known = [echo.known_angles for echo in echoes]
    result = calibrate_cells(
        [echo.x for echo in echoes],
        array,
        known_angles=None if all(angles is None for angles in known) else known,
        calibration=start,
        drift=drift,
        noise_power=np.array([echo.cell.floor for echo in echoes]),
    )
    return dataclasses.replace(result, warnings=(*doubts, *result.warnings))


def _per_capture(known_angles: object, count: int) -> list[Floats | None]:
    if known_angles is None:
        return [None] * count
    if isinstance(known_angles, str) or not isinstance(known_angles, Iterable):
        raise TypeError(
            f"known_angles must be a list with an entry for each capture, not {known_angles!r}"
        )
    entries = [None if a is None else _checks.angles(a, "known_angles") for a in known_angles]
    if len(entries) != count:
        raise ValueError(
            f"known_angles must have an entry for each of the {count} captures, not {len(entries)}"
        )
    return [angles if angles is not None and angles.size else None for angles in entries]


def _flips(echoes: list[Echo], array: Array) -> Floats | None:
    cells = [echo.cell for echo in echoes]
    strong = np.array([cell.snapshot for cell in cells])[_patterns.is_strong(cells)]
    return _patterns.likely_flips(strong, array) if len(strong) else None


def _misplaced(echoes: list[Echo], array: Array) -> Iterator[str]:
    """Reflectors that look like a clean target at another angle. Any gains would fit those."""
    for echo in echoes:
        if echo.known_angles is not None and len(echo.known_angles) == 1:
            share, sine = _patterns.one_target_fit(echo.cell.snapshot, array)
            off = (sine - np.sin(np.radians(echo.known_angles[0])) + 1) % 2 - 1
            if share > 0.8 and abs(off) > _MISPLACED:
                yield (
                    f"{echo.source}: the echo at {echo.cell.range:.1f} m is given as "
                    f"{echo.known_angles[0]:g}° but appears near {np.degrees(np.arcsin(sine)):.0f}°"
                    "; unless the board flips every second receiver, check the angle's sign and "
                    "narrow the ranges to the reflector"
                )
