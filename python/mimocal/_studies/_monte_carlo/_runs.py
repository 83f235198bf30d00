"""A block of runs of one case: the unit of work that goes to an executor."""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._base import _checks
from ..._base._errors import ReliabilityWarning
from ..._base._types import Complexes, Floats
from ..._estimation._estimate import estimate_quietly
from ..._estimation._result import Estimate
from ..._model._array import Array, antennas_of, frame_of
from ..._model._calibration import Calibration, parts_of
from ..._model._geometry import unit_vectors, wrapped
from ..._model._simulate import Scene
from ._case import Case, bound_of, distance_of, scene_of

Method = str | Callable[[Complexes, Array, int], Estimate | ArrayLike]


class Block(NamedTuple):
    case: Case
    methods: tuple[Method, ...]
    seed: int
    runs: range


class Trial(NamedTuple):
    """One method on one scene."""

    errors: Floats  # (2, targets): of azimuths and elevations
    gain_error: float = np.nan  # mean square
    warned: bool = False
    failure: str | None = None


class Run(NamedTuple):
    trials: list[Trial]
    angle_bound: float  # mean variance
    elevation_bound: float
    gain_bound: float


def run_seed(seed: int, run: int) -> np.random.SeedSequence:
    """A run's scene depends on nothing else, so neither on who computes it nor on other cases."""
    return np.random.SeedSequence(seed, spawn_key=(run,))


def run_block(block: Block) -> list[Run]:
    with without_reliability_warnings():
        return [_run(block.case, block.methods, run_seed(block.seed, run)) for run in block.runs]


def _run(case: Case, methods: tuple[Method, ...], seed: np.random.SeedSequence) -> Run:
    scene = scene_of(case, seed)
    trials = [_trial(method, scene, case) for method in methods]
    bound = bound_of(case, scene, seed)
    if bound is None:
        return Run(trials, np.nan, np.nan, np.nan)
    gain_bound = _mean_square(bound.gain_std[_unknown_antennas(case.array)])
    return Run(trials, _mean_square(bound.angle_std), _mean_square(bound.elevation_std), gain_bound)


def _trial(method: Method, scene: Scene, case: Case) -> Trial:
    count, array = scene.angles.size, case.array
    try:
        if isinstance(method, str):
            answer: Estimate | ArrayLike = estimate_quietly(
                scene.x, array, count, method=method, distance=distance_of(case)
            )
        else:
            answer = method(scene.x.copy(), array, count)
        errors = _errors(_directions_in(answer), scene, array)
    except ValueError as error:
        return Trial(np.full((2, count), np.nan), failure=str(error))
    if not isinstance(answer, Estimate):
        return Trial(errors)
    gain_error = _gain_error(answer.calibration, scene.calibration, array)
    return Trial(errors, gain_error, bool(answer.warnings))


def _directions_in(answer: Estimate | ArrayLike) -> Floats:
    """A row of azimuths and one of elevations, NaN if the method gave none."""
    if isinstance(answer, Estimate):
        return np.array([answer.angles, answer.elevations])
    if np.shape(answer)[1:] == (2,):
        return _checks.real_vector(np.ravel(answer), "a method's answer").reshape(-1, 2).T
    angles = _checks.real_vector(answer, "a method's answer")
    return np.array([angles, np.full_like(angles, np.nan)])


def _errors(found: Floats, scene: Scene, array: Array) -> Floats:
    """On a line, targets pair up in ascending order; elsewhere the nearest do, one by one."""
    truth, frame = np.array([scene.angles, scene.elevations]), frame_of(array)
    if found.shape != truth.shape:
        raise ValueError(f"it found {found.shape[1]} targets, not {truth.shape[1]}")
    order = np.argsort(found[0])
    if len(frame.axes) > 1 or frame.tells_elevation:
        seen = unit_vectors(*np.nan_to_num(found))
        cosines = unit_vectors(truth[0], np.where(np.isnan(found[1]), 0, truth[1])) @ seen.T
        for _ in range(order.size):
            target, nearest = np.unravel_index(cosines.argmax(), cosines.shape)
            order[target], cosines[target], cosines[:, nearest] = nearest, -2, -2
    azimuths, elevations = found[:, order] - truth
    return np.array([wrapped(azimuths), elevations if frame.tells_elevation else 0 * truth[0]])


def _gain_error(found: Calibration, truth: Calibration, array: Array) -> float:
    gains, true = parts_of(found).gains.copy(), parts_of(truth).gains
    if gains.shape != true.shape:  # the method used another model of the array
        return np.nan
    antennas = antennas_of(array)
    for side, known in zip(antennas.sides, antennas.known, strict=False):
        if not known:  # no data tells this side's common factor
            gains[side] *= true[side.start] / gains[side.start]
    return _mean_square(np.abs(gains - true)[_unknown_antennas(array)])


def _unknown_antennas(array: Array) -> list[int]:
    """All but the calibrated ones, and the first one of a side that has none."""
    antennas = antennas_of(array)
    return [
        antenna
        for side, known in zip(antennas.sides, antennas.known, strict=False)
        for antenna in range(side.start, side.stop)
        if antenna - side.start not in (dict(known) or {0})
    ]


def _mean_square(values: Floats) -> float:
    return float(np.mean(values**2)) if values.size else np.nan


_lock = threading.Lock()
_filters = ExitStack()
_users = 0


@contextmanager
def without_reliability_warnings() -> Iterator[None]:
    """Filters belong to the process: the first thread in sets them, the last out resets them."""
    global _users
    with _lock:
        if not _users:
            _filters.enter_context(warnings.catch_warnings())
            warnings.simplefilter("ignore", ReliabilityWarning)
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _filters.close()
