"""One calibration from the echoes in any number of captures."""

import os
import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base import _checks
from .._base._errors import ReliabilityWarning
from .._base._types import Floats
from .._base._words import Message
from .._model._calibration import Calibration
from ._capture import Capture
from ._detection import _doubts
from ._detection._cells import Search
from ._detection._channels import Channels
from ._echoes import Echo, best_echoes, gather_echoes
from ._fit import BoardEstimate, fit_board
from ._scan import Progress, Scan

_PerCapture = Sequence[ArrayLike | None] | None
_BAND = 0.1  # TI's chips sweep less than this share of their frequency
_SAME_PLACE = 0.02  # wavelengths by which a frequency may move a channel: 7° at endfire


def calibrate(
    captures: Capture | Sequence[Capture],
    *,
    known_angles: _PerCapture = None,
    known_elevations: _PerCapture = None,
    elevation: bool | None = None,
    patterns: bool = False,
    calibration: Calibration | None = None,
    ranges: tuple[float, float] | None = None,
    threshold_db: float | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> BoardEstimate:
    """Fit one set of gains to the echoes in captures from one board. Returns a JointEstimate.

    known_angles: for each capture None, or its reflectors' angles in degrees. The reflectors
        are the strongest static echoes within `ranges`, and the capture's others are left out.
        Without any known angle, the board's tolerance settles the phase ramp.
    known_elevations: likewise, for those reflectors; by default 0.
    elevation: True measures the raised transmitters too.
    patterns: also learn how each antenna's gain changes with direction.
    calibration: an earlier one of this board, to start from and to settle the ramp.

    The other arguments are those of `locate`. For the cascade, the result's `delays` are those
    that `locate` and `write_ti_mat` take; for small boards they are None.
    """
    listed = [captures] if isinstance(captures, Capture | str | os.PathLike) else captures
    search = Search(ranges, threshold_db)
    scans = [Scan(capture, search, executor, progress, elevation) for capture in listed]
    known = known_directions(known_angles, known_elevations, len(scans))
    outcome = calibrate_scans(scans, known, calibration, patterns)
    for doubt in outcome.doubts:
        warnings.warn(ReliabilityWarning(doubt), stacklevel=2)
    return outcome.result


class Outcome(NamedTuple):
    result: BoardEstimate
    doubts: list[Message]
    echoes: list[Echo]


def calibrate_scans(
    scans: Sequence[Scan],
    known: Sequence[Floats | None],
    earlier: Calibration | None,
    patterns: bool,
) -> Outcome:
    if not scans:
        raise ValueError("captures is empty; give at least one")
    channels = _common_channels(scans)
    earlier = channels.adopt(earlier)
    echoes = collect_echoes(scans, known, patterns)
    doubts = list(dict.fromkeys(doubt for scan in scans for doubt in scan.doubts))
    return Outcome(*fit_board(echoes, channels, earlier, patterns, doubts), echoes)


def collect_echoes(
    scans: Sequence[Scan], known: Sequence[Floats | None] | None = None, spread: bool = False
) -> list[Echo]:
    echoes: list[Echo] = []
    for scan, directions in zip(scans, known or [None] * len(scans), strict=True):
        found = gather_echoes(scan, directions, spread)
        if not found:
            scan.doubt(_doubts.NO_ECHO())
        echoes = best_echoes(echoes + found, scan.channels, spread)
    if not echoes:
        raise ValueError(
            "no echo was found to calibrate from; widen the ranges, lower the threshold, or "
            "record a corner reflector"
        )
    return echoes


def known_directions(angles: object, elevations: object, captures: int) -> list[Floats | None]:
    """For each capture None, or (reflectors, 2) azimuths and elevations."""
    directions: list[Floats | None] = []
    for azimuths, heights in zip(
        _per_capture(angles, "known_angles", captures),
        _per_capture(elevations, "known_elevations", captures),
        strict=True,
    ):
        if heights.size not in (0, azimuths.size):
            raise ValueError(
                "known_elevations must give one elevation for each known angle, but a capture has "
                f"{heights.size} for {azimuths.size}"
            )
        both = np.column_stack([azimuths, heights if heights.size else 0 * azimuths])
        directions.append(both if both.size else None)
    return directions


def _per_capture(entries: object, name: str, count: int) -> list[Floats]:
    if entries is None:
        entries = [None] * count
    if isinstance(entries, str) or not isinstance(entries, Iterable):
        raise TypeError(f"{name} must be a list with an entry for each capture, not {entries!r}")
    degrees = [np.empty(0) if entry is None else _checks.angles(entry, name) for entry in entries]
    if len(degrees) != count:
        raise ValueError(
            f"{name} must have an entry for each of the {count} captures, not {len(degrees)}"
        )
    return degrees


def _common_channels(scans: Sequence[Scan]) -> Channels:
    """The first capture's. A board's pitch in wavelengths follows each capture's frequency."""
    ours = scans[0].channels.array
    for scan in scans[1:]:
        theirs = scan.channels.array
        alike = (ours.tx.shape, ours.rx.shape) == (theirs.tx.shape, theirs.rx.shape)
        if not (alike and np.allclose(ours.positions, theirs.positions, rtol=_BAND)):
            raise ValueError("the captures use different antennas; calibrate from those that agree")
        if np.abs(ours.positions - theirs.positions).max() > _SAME_PLACE:
            scan.doubt(_doubts.OTHER_FREQUENCY(first=scans[0].name))
    return scans[0].channels
