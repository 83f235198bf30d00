"""The targets in a capture, or in one frame."""

import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor

import numpy as np
from numpy.typing import ArrayLike

from .. import Calibration, ReliabilityWarning
from .._base._types import Complexes
from .._model._boards import Board, find_board
from ._capture import Capture
from ._config._chirps import ChirpConfig, require_config
from ._detection import _patterns
from ._detection._cells import Search, find_cells
from ._detection._row import Row, azimuth_row, row_calibration
from ._detection._targets import Detection, FrameTargets, TargetFinder
from ._recording._layouts import Samples
from ._scan import Progress, Scan

_FLIP_EVIDENCE = 256  # strong cells


def locate(
    capture: Capture,
    *,
    calibration: Calibration | None = None,
    ranges: tuple[float, float] | None = None,
    range_bias: float = 0.0,
    threshold_db: float | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[Detection]:
    """Every target in every frame, ordered by frame, range and angle.

    calibration: without one, each echo fits its own gains within the board's tolerance.
    ranges: (min, max) in metres. Static leakage next to range 0 is left out, unless min is
        above 0 and takes it in.
    range_bias: metres to take off each range, as from `read_ti_line`.
    threshold_db: how far an echo must stand above the noise and clutter around it. By default
        just far enough that noise alone gives none.
    executor: any `concurrent.futures.Executor`. Its workers open the capture's files themselves.
    progress: called with the number of frames finished since the last call.
    """
    scan = Scan(capture, Search(ranges, threshold_db, range_bias), executor, progress)
    detections = list(stream_detections(scan, calibration))
    for doubt in scan.doubts:
        warnings.warn(doubt, ReliabilityWarning, stacklevel=2)
    return detections


def stream_detections(scan: Scan, calibration: Calibration | None) -> Iterator[Detection]:
    """What `locate` returns, one by one. Its warnings are added to `scan.doubts` at the end."""
    capture = scan.capture
    finder = _finder(capture.config, capture._row, capture._board, calibration)
    doubts: list[str] = []
    yield from _reviewed(scan.frames(finder), finder, doubts)
    scan.doubts.extend(f"{capture._name}: {doubt}" for doubt in doubts)


def locate_frame(
    frame: ArrayLike,
    config: ChirpConfig,
    board: str,
    *,
    calibration: Calibration | None = None,
    ranges: tuple[float, float] | None = None,
    range_bias: float = 0.0,
    threshold_db: float | None = None,
) -> list[Detection]:
    """As `locate`, for one frame of complex ADC samples that is in memory.

    frame: (loops, chirps in a loop, receivers, samples), with the chirps in the order they were
        sent. The middle two axes, or the first two, may be merged.
    """
    require_config(config)
    found = find_board(board)
    finder = _finder(config, azimuth_row(config, found), found, calibration)
    search = Search(ranges, threshold_db, range_bias)
    cells = find_cells(_checked_frame(frame, config), config, finder.row, search)
    doubts: list[str] = []
    detections = list(_reviewed([finder(0, cells)], finder, doubts))
    for doubt in doubts:
        warnings.warn(doubt, ReliabilityWarning, stacklevel=2)
    return detections


def _finder(
    config: ChirpConfig, row: Row, board: Board, calibration: Calibration | None
) -> TargetFinder:
    held = None if calibration is None else row_calibration(calibration, row, board)
    return TargetFinder(config, row, held)


def _reviewed(
    frames: Iterable[FrameTargets], finder: TargetFinder, doubts: list[str]
) -> Iterator[Detection]:
    """The frames' detections. Afterwards, what is doubtful about them is added to `doubts`."""
    strong: list[Complexes] = []
    first: Detection | None = None
    total = doubtful = 0
    for targets in frames:
        strong.extend(targets.strong[: _FLIP_EVIDENCE - len(strong)])
        for detection in targets.detections:
            total += 1
            if detection.warnings:
                doubtful += 1
                first = first or detection
            yield detection
    if strong and (signs := _patterns.likely_flips(np.array(strong), finder.row.array)) is not None:
        doubts.append(
            f"{_patterns.name_flipped(signs, finder.config.receivers)} may be flipped by 180°, "
            "which splits each target into false ones; calibrate this board on a reflector at a "
            "known angle"
        )
    if first:
        doubts.append(
            f"{doubtful:,} of {total:,} detections are doubtful, such as the one at "
            f"{first.range:.2f} m in frame {first.frame}: {first.warnings[0]}"
        )


def _checked_frame(frame: ArrayLike, config: ChirpConfig) -> Samples:
    values = np.asarray(frame)
    loops, chirps, receivers, samples = shape = config.frame_shape
    merged = (loops, chirps * receivers, samples), (loops * chirps, receivers, samples)
    if values.dtype.kind not in "iufc":
        raise TypeError(f"frame must hold complex numbers, not {values.dtype} values")
    if values.shape not in (shape, *merged):
        raise ValueError(
            f"frame must have the configuration's shape {shape} of (loops, chirps in a loop, "
            f"receivers, samples), not {values.shape}"
        )
    if not np.isfinite(values).all():
        raise ValueError("frame holds NaN or infinity; every sample must be finite")
    if not values.any():
        raise ValueError("frame holds only zeros; leave it out")
    if not (values.real.any() and values.imag.any()):
        raise ValueError("frame holds real-only samples; complex (I and Q) ones are needed")
    parts = np.stack([values.real, values.imag]).astype(np.float64, copy=False)
    if parts.min() >= 0 and 2**15 <= parts.max() < 2**16:
        raise ValueError(
            "frame holds only values from 0 to 65535, like signed 16-bit samples read as "
            "unsigned; subtract 65536 from the real and imaginary parts that exceed 32767"
        )
    if not 1 <= (largest := np.abs(parts).max()) <= 2**16:  # keep within single precision
        parts /= largest
    return np.asarray(parts[0] + 1j * parts[1], np.complex64).reshape(shape)
