"""The targets in a capture, or in one frame."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor

import numpy as np
from numpy.typing import ArrayLike

from .._base._errors import ReliabilityWarning
from .._base._types import Complexes
from .._base._words import Message
from .._model._calibration import Calibration
from ._capture import Capture
from ._config._chirps import ChirpConfig, require_config
from ._config._setup import BoardLike, resolve_board
from ._detection import _doubts, _flips
from ._detection._cells import Search, find_cells
from ._detection._channels import Channels, channels_in_use
from ._detection._frame import checked_frame
from ._detection._result import Detection
from ._detection._targets import Finding, FrameTargets, TargetFinder
from ._offset import relative
from ._scan import Progress, Scan, elevation_doubts

_FLIP_EVIDENCE = 256  # strong cells
# Chance makes up to this share of good detections doubtful. Those only carry their own warnings.
_USUALLY_DOUBTFUL = 0.02


def locate(
    capture: Capture,
    *,
    calibration: Calibration | None = None,
    elevation: bool | None = None,
    ranges: tuple[float, float] | None = None,
    range_bias: float = 0.0,
    delays: ArrayLike | None = None,
    threshold_db: float | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[Detection]:
    """Every target in every frame, ordered by frame, range and angle.

    calibration: without one, each echo fits its own gains within the board's tolerance. Antennas
        that it does not cover stay at their tolerance.
    elevation: True brings in the raised transmitters. A board with no azimuth row always does.
    ranges: (min, max) in metres. Static leakage next to range 0 is left out, unless min is
        above 0 and takes it in.
    range_bias: metres to take off each range, as from `read_ti_line`.
    delays: seconds to take off each channel, as from `read_ti_mat`.
    threshold_db: how far an echo must stand above the noise and clutter around it. By default
        just far enough that noise alone gives none.
    executor: any `concurrent.futures.Executor`. Its workers open the capture's files themselves.
    progress: called with the number of frames finished since the last call.
    """
    search = Search(ranges, threshold_db, range_bias)
    scan = Scan(capture, search, executor, progress, elevation, delays)
    return _announced(stream_findings(scan, calibration), scan.doubts)


def stream_findings(scan: Scan, calibration: Calibration | None) -> Iterator[Finding]:
    """What `locate` returns, one by one. Its warnings are added to `scan.doubts` at the end."""
    finder = _finder(scan.channels, calibration, scan.doubts)
    return _reviewed(scan.frames(finder), scan.channels, scan.doubt)


def locate_frame(
    frame: ArrayLike,
    config: ChirpConfig,
    board: BoardLike | None = None,
    *,
    calibration: Calibration | None = None,
    elevation: bool | None = None,
    ranges: tuple[float, float] | None = None,
    range_bias: float = 0.0,
    delays: ArrayLike | None = None,
    threshold_db: float | None = None,
) -> list[Detection]:
    """As `locate`, for one frame of ADC samples that is in memory.

    frame: (loops, chirps in a loop, receivers, samples), with the chirps in the order they were
        sent. The middle two axes, or the first two, may be merged.
    """
    require_config(config)
    channels = channels_in_use(config, resolve_board(board, config), elevation)
    doubts = elevation_doubts(channels)
    finder = _finder(channels, calibration, doubts)
    search = Search(ranges, threshold_db, range_bias)
    cells = find_cells(checked_frame(frame, config), channels, search, channels.tuning(delays))
    return _announced(_reviewed([finder(0, cells)], channels, doubts.append), doubts)


def _finder(
    channels: Channels, calibration: Calibration | None, doubts: list[Message]
) -> TargetFinder:
    """An unknown offset is said once, in `doubts`. In the error bars it would drown all else."""
    held = channels.adopt(calibration)
    if held and (without_offset := relative(held)):
        doubts.append(_doubts.OFFSET_LEFT_OUT())
        held = without_offset
    return TargetFinder(channels, held)


def _announced(findings: Iterable[Finding], doubts: list[Message]) -> list[Detection]:
    detections = [finding.detection for finding in findings]
    for doubt in doubts:
        warnings.warn(ReliabilityWarning(doubt), stacklevel=3)
    return detections


def _reviewed(
    frames: Iterable[FrameTargets], channels: Channels, report: Callable[[Message], None]
) -> Iterator[Finding]:
    """The frames' findings. Afterwards, what is doubtful about them is reported."""
    strong: list[Complexes] = []
    first: Finding | None = None
    total = doubtful = 0
    for targets in frames:
        strong.extend(targets.strong[: _FLIP_EVIDENCE - len(strong)])
        for finding in targets.findings:
            total += 1
            if finding.doubts:
                doubtful += 1
                first = first or finding
            yield finding
    if strong and (signs := _flips.likely_flips(np.array(strong), channels.array)) is not None:
        report(_doubts.FLIPPED(receivers=_flips.flipped(signs, channels.config.receivers)))
    if first and doubtful > _USUALLY_DOUBTFUL * total:
        where = {"range": first.detection.range, "frame": first.detection.frame}
        report(
            _doubts.DOUBTFUL_DETECTIONS(count=doubtful, total=total, doubt=first.doubts[0], **where)
        )
