"""A block of runs of one case: the unit of work that goes to an executor."""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ... import Array, Calibration, Estimate, ReliabilityWarning, Scene
from ..._base import _checks
from ..._base._types import Complexes, Floats
from ..._estimation._estimate import estimate_quietly
from ._case import Case, bound_of, scene_of

Method = str | Callable[[Complexes, Array, int], Estimate | ArrayLike]


class Block(NamedTuple):
    case: Case
    methods: tuple[Method, ...]
    seed: int
    runs: range


class Trial(NamedTuple):
    """One method on one scene."""

    errors: Floats
    gain_error: float = np.nan  # mean square
    warned: bool = False
    failure: str | None = None


class Run(NamedTuple):
    trials: list[Trial]
    angle_bound: float  # mean variance
    gain_bound: float


def run_seed(seed: int, run: int) -> np.random.SeedSequence:
    """A run's scene depends on nothing else, so neither on who computes it nor on other cases."""
    return np.random.SeedSequence(seed, spawn_key=(run,))


def run_block(block: Block) -> list[Run]:
    with without_reliability_warnings():
        return [_run(block.case, block.methods, run_seed(block.seed, run)) for run in block.runs]


def _run(case: Case, methods: tuple[Method, ...], seed: np.random.SeedSequence) -> Run:
    scene = scene_of(case, seed)
    trials = [_trial(method, scene, case.array) for method in methods]
    bound = bound_of(case, scene, seed)
    if bound is None:
        return Run(trials, np.nan, np.nan)
    gain_bound = _mean_square(bound.gain_std[_unknown_antennas(case.array)])
    return Run(trials, _mean_square(bound.angle_std), gain_bound)


def _trial(method: Method, scene: Scene, array: Array) -> Trial:
    count = scene.angles.size
    try:
        if isinstance(method, str):
            answer: Estimate | ArrayLike = estimate_quietly(scene.x, array, count, method=method)
        else:
            answer = method(scene.x.copy(), array, count)
        angles = answer.angles if isinstance(answer, Estimate) else answer
        found = np.sort(_checks.real_vector(angles, "a method's answer"))
        if found.size != count:
            raise ValueError(f"it found {found.size} targets, not {count}")
    except ValueError as error:
        return Trial(np.full(count, np.nan), failure=str(error))
    if not isinstance(answer, Estimate):
        return Trial(found - scene.angles)
    gain_error = _gain_error(answer.calibration, scene.calibration, array)
    return Trial(found - scene.angles, gain_error, bool(answer.warnings))


def _gain_error(found: Calibration, truth: Calibration, array: Array) -> float:
    if found._gains.shape != truth._gains.shape:  # the method used another model of the array
        return np.nan
    gains = found._gains.copy()
    for side, known in zip(array._sides, array._known, strict=False):
        if not known:  # no data tells this side's common factor
            gains[side] *= truth._gains[side.start] / gains[side.start]
    return _mean_square(np.abs(gains - truth._gains)[_unknown_antennas(array)])


def _unknown_antennas(array: Array) -> list[int]:
    """All but the calibrated ones, and the first one of a side that has none."""
    return [
        antenna
        for side, known in zip(array._sides, array._known, strict=False)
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
