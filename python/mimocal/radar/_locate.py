"""The targets in a capture, or in one frame."""

import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor

import numpy as np
from numpy.typing import ArrayLike

from .._base._errors import ReliabilityWarning, callers_level
from .._base._types import Complexes
from .._base._words import Message
from .._model._calibration import Calibration, calibration_doubts, without_doubts
from ._capture import Capture
from ._config._chirps import ChirpConfig, require_config
from ._config._setup import BoardLike, other_board_doubt, resolve_board
from ._detection import _beams, _doubts
from ._detection._cells import FrameCells, Search, find_cells
from ._detection._channels import Channels, channels_in_use
from ._detection._frame import checked_frame
from ._detection._result import Detection
from ._detection._targets import Finding, FrameTargets, TargetFinder
from ._motion._doubts import TRY_MOVING
from ._motion._finder import MovingFinder
from ._motion._waves import checked_motion
from ._offset import relative
from ._scan import Progress, Scan, elevation_doubts

_FLIP_EVIDENCE = 256  # strong cells
# Chance makes up to this share of good detections doubtful. Those only carry their own warnings.
_USUALLY_DOUBTFUL = 0.02


def locate(
    capture: Capture,
    *,
    calibration: Calibration | None = None,
    moving: bool = False,
    elevation: bool | None = None,
    ranges: tuple[float, float] | None = None,
    range_bias: float = 0.0,
    delays: ArrayLike | None = None,
    threshold_db: float | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[Detection]:
    """Find every target in every frame of a capture.

    Parameters
    ----------
    capture : Capture
        The recording.
    calibration : Calibration, optional
        A calibration of this board. Without one, each echo fits its own gains within the board's
        tolerance. Antennas that it does not cover stay at their tolerance.
    moving : bool, default False
        The radar moves. Its velocity is fitted to each frame's static echoes, which resolves
        velocities up to 17 times the chirps' limit and fills `Detection.own_velocity`,
        `ego_speed` and `ego_heading`. An echo that moves gets the alias that its change of range
        since the frame before confirms, or else the slowest over the ground.
    elevation : bool, optional
        True brings in the raised transmitters. A board with no azimuth row always does.
    ranges : (float, float), optional
        The least and the greatest range in metres. Static leakage next to range 0 is left out,
        unless the least is above 0 and takes it in.
    range_bias : float, default 0
        Metres to take off each range, as from `read_ti_line`.
    delays : array_like of shape (TX numbers, RX numbers), optional
        Seconds to take off each channel, as from `read_ti_mat`.
    threshold_db : float, optional
        How far an echo must stand above the noise and clutter around it. By default it is just
        far enough that noise alone gives none.
    executor : concurrent.futures.Executor, optional
        Its workers open the capture's files themselves. The result does not depend on it.
    progress : callable, optional
        It is called with the number of frames finished since the last call.

    Returns
    -------
    list of Detection
        Ordered by frame, range and angle.

    Warns
    -----
    ReliabilityWarning
        If the calibration or more than a few detections are doubtful. Each detection also carries
        its own reasons.

    See Also
    --------
    locate_frame : The same for one frame in memory.
    calibrate : Makes the calibration.

    References
    ----------
    The steps from samples to detections are described in docs/tutorials/capture.md.

    Examples
    --------
    >>> import numpy as np
    >>> from mimocal import radar
    >>> config = radar.ChirpConfig(start_frequency=77e9, slope=30e12, sample_rate=5e6, samples=64,
    ...                            chirp_period=70e-6, tx_order=[1, 3], loops=16)
    >>> across = np.exp(1j * np.pi * np.arange(8) * np.sin(np.radians(20))).reshape(2, 4, 1)
    >>> noise = np.random.default_rng(0).normal(size=(3, *config.frame_shape, 2)) @ [1, 1j]
    >>> frames = 10 * across * np.exp(2j * np.pi * 10 * np.arange(64) / 64) + noise
    >>> found = radar.locate(radar.Capture(frames, config, "IWR1843"))
    >>> [(d.frame, round(d.range, 1), round(d.angle)) for d in found]
    [(0, 3.9, 20), (1, 3.9, 20), (2, 3.9, 20)]
    """
    search = Search(ranges, threshold_db, range_bias)
    scan = Scan(capture, search, executor, progress, elevation, delays)
    return _announced(stream_findings(scan, calibration, moving), scan.doubts)


def stream_findings(
    scan: Scan, calibration: Calibration | None, moving: bool = False
) -> Iterator[Finding]:
    """What `locate` returns, one by one. Its warnings are added to `scan.doubts` at the end."""
    finder = finder_for(scan.channels, calibration, scan.doubts)
    checked_motion(moving)
    if moving:
        frames = _followed(finder, scan.frames(iter), scan.doubt)
    else:
        frames = scan.frames(finder.together)
    return reviewed(frames, scan.channels, scan.doubt, moving)


def locate_frame(
    frame: ArrayLike,
    config: ChirpConfig,
    board: BoardLike | None = None,
    *,
    calibration: Calibration | None = None,
    moving: bool = False,
    elevation: bool | None = None,
    ranges: tuple[float, float] | None = None,
    range_bias: float = 0.0,
    delays: ArrayLike | None = None,
    threshold_db: float | None = None,
) -> list[Detection]:
    """Find every target in one frame of ADC samples that is in memory.

    Parameters
    ----------
    frame : array_like of shape (loops, chirps in a loop, receivers, samples)
        The samples, with the chirps in the order in which they were sent. The middle two axes, or
        the first two, may be merged. A frame from xwr is taken as it comes.
    config : ChirpConfig
        How the radar chirped and sampled.
    board : str, path or Array, optional
        The board's name, a board file or an Array. By default it is the one that `config` shows.
    calibration : Calibration, optional
        A calibration of this board. Without one, each echo fits its own gains within the board's
        tolerance. Antennas that it does not cover stay at their tolerance.
    moving : bool, default False
        The radar moves. Its velocity is fitted to each frame's static echoes, which resolves
        velocities up to 17 times the chirps' limit and fills `Detection.own_velocity`,
        `ego_speed` and `ego_heading`.
    elevation : bool, optional
        True brings in the raised transmitters. A board with no azimuth row always does.
    ranges : (float, float), optional
        The least and the greatest range in metres. Static leakage next to range 0 is left out,
        unless the least is above 0 and takes it in.
    range_bias : float, default 0
        Metres to take off each range, as from `read_ti_line`.
    delays : array_like of shape (TX numbers, RX numbers), optional
        Seconds to take off each channel, as from `read_ti_mat`.
    threshold_db : float, optional
        How far an echo must stand above the noise and clutter around it. By default it is just
        far enough that noise alone gives none.

    Returns
    -------
    list of Detection
        Ordered by range and angle. Their `frame` is 0.

    Warns
    -----
    ReliabilityWarning
        As `locate` does.

    See Also
    --------
    locate : The same for a whole capture.
    OnlineCalibrator : The same for a stream of frames, with a calibration that follows the drift.

    References
    ----------
    The steps from samples to detections are described in docs/tutorials/capture.md.

    Examples
    --------
    >>> import numpy as np
    >>> from mimocal import radar
    >>> config = radar.ChirpConfig(start_frequency=77e9, slope=30e12, sample_rate=5e6, samples=64,
    ...                            chirp_period=70e-6, tx_order=[1, 3], loops=16)
    >>> across = np.exp(1j * np.pi * np.arange(8) * np.sin(np.radians(20))).reshape(2, 4, 1)
    >>> noise = np.random.default_rng(0).normal(size=(*config.frame_shape, 2)) @ [1, 1j]
    >>> frame = 10 * across * np.exp(2j * np.pi * 10 * np.arange(64) / 64) + noise
    >>> [(round(d.range, 1), round(d.angle)) for d in radar.locate_frame(frame, config, "IWR1843")]
    [(3.9, 20)]
    """
    require_config(config)
    channels = channels_in_use(config, resolve_board(board, config), elevation)
    doubts = elevation_doubts(channels)
    finder = finder_for(channels, calibration, doubts)
    search = Search(ranges, threshold_db, range_bias)
    cells = find_cells(checked_frame(frame, config), channels, search, channels.tuning(delays))
    checked_motion(moving)
    frames = _followed(finder, [(0, cells)], doubts.append) if moving else [finder(0, cells)]
    return _announced(reviewed(frames, channels, doubts.append, moving), doubts)


def _followed(
    finder: TargetFinder,
    frames: Iterable[tuple[int, FrameCells]],
    report: Callable[[Message], None],
) -> Iterator[FrameTargets]:
    moving = MovingFinder(finder)
    yield from itertools.starmap(moving, frames)
    for doubt in moving.doubts():
        report(doubt)


def finder_for(
    channels: Channels, calibration: Calibration | None, doubts: list[Message]
) -> TargetFinder:
    """The calibration's doubts are said once. An unknown offset would drown all error bars."""
    held = channels.adopt(calibration)
    if held and (without_offset := relative(held)):
        doubts.append(_doubts.OFFSET_LEFT_OUT())
        held = without_offset
    doubts.extend(calibration_doubts(held))
    return TargetFinder(channels, held and without_doubts(held))


def _announced(findings: Iterable[Finding], doubts: list[Message]) -> list[Detection]:
    detections = [finding.detection for finding in findings]
    for doubt in doubts:
        warnings.warn(ReliabilityWarning(doubt), stacklevel=callers_level())
    return detections


def reviewed(
    frames: Iterable[FrameTargets],
    channels: Channels,
    report: Callable[[Message], None],
    moving: bool,
) -> Iterator[Finding]:
    """The frames' findings. Afterwards, what is doubtful about them is reported."""
    strong: list[Complexes] = []
    first: Finding | None = None
    total = doubtful = 0
    for targets in frames:
        strong.extend(targets.strong[: _FLIP_EVIDENCE - len(strong)])
        warned = [finding for finding in targets.findings if finding.doubts]
        total, doubtful = total + len(targets.findings), doubtful + len(warned)
        first = first or next(iter(warned), None)
        yield from targets.findings
    doubts = []
    if strong and (signs := _beams.likely_flips(np.array(strong), channels.array)) is not None:
        doubts.append(_doubts.FLIPPED(receivers=_beams.flipped(signs, channels.config.receivers)))
    if first and doubtful > _USUALLY_DOUBTFUL * total:
        where = {"range": first.detection.range, "frame": first.detection.frame}
        doubt = first.doubts[0]
        if doubt.kind is _doubts.TOO_FAST and not moving:
            doubt = TRY_MOVING(doubt=doubt)
        doubts.append(
            _doubts.DOUBTFUL_DETECTIONS(count=doubtful, total=total, doubt=doubt, **where)
        )
    if doubts and (hint := other_board_doubt(channels.board)):
        doubts.append(hint)
    for doubt in doubts:
        report(doubt)
