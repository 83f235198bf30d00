"""Splitting a study into blocks, and gathering their runs into results."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing

import numpy as np

from ..._base import _checks
from ..._base._executor import ordered_map
from ..._base._types import Floats
from ..._estimation._plan import METHODS
from ._case import Case
from ._result import Result
from ._runs import Block, Method, Run, run_block

_MAX_RUNS = 10_000_000
_RUNS_PER_BLOCK = 25  # tens of milliseconds at least, well above a cluster's cost per task
_BLOCKS_IN_FLIGHT = 1024  # they are tiny, and a large cluster must not run dry


class Study:
    """The checked arguments of `mimocal.study.run`."""

    def __init__(
        self,
        cases: Case | Iterable[Case],
        methods: str | Iterable[str] | Mapping[str, Method],
        runs: int,
        seed: int,
    ) -> None:
        self._cases = _checked_cases(cases)
        self._methods = _checked_methods(methods)
        self._runs = _checks.integer(runs, "runs", 1, _MAX_RUNS)
        self._seed = _checks.integer(seed, "seed", 0, 2**128)
        self.total_runs = self._runs * len(self._cases)

    def results(self, executor: Executor | None, advance: Callable[[int], None]) -> list[Result]:
        starts = range(0, self._runs, _RUNS_PER_BLOCK)
        methods = tuple(self._methods.values())
        blocks = (
            Block(case, methods, self._seed, range(self._runs)[start : start + _RUNS_PER_BLOCK])
            for case in self._cases
            for start in starts
        )
        results: list[Result] = []
        with closing(ordered_map(run_block, blocks, executor, in_flight=_BLOCKS_IN_FLIGHT)) as done:
            for case in self._cases:
                runs: list[Run] = []
                for block in itertools.islice(done, len(starts)):
                    runs += block
                    advance(len(block))
                results += self._summaries(case, runs)
        return results

    def _summaries(self, case: Case, runs: list[Run]) -> Iterator[Result]:
        for index, label in enumerate(self._methods):
            trials = [run.trials[index] for run in runs]
            failures = [trial.failure for trial in trials if trial.failure is not None]
            errors, of_elevations = np.stack([trial.errors for trial in trials], axis=1)
            good = np.array([trial.failure is None for trial in trials])
            yield Result(
                case=case,
                method=label,
                rmse=_root_mean(errors[good] ** 2),
                bias=errors[good].mean(axis=0) if good.any() else errors[0],
                bound=_root_mean(np.array([run.angle_bound for run in runs])),
                gain_rmse=_root_mean(np.array([trial.gain_error for trial in trials])[good]),
                gain_bound=_root_mean(np.array([run.gain_bound for run in runs])),
                errors=errors,
                runs=len(runs),
                warned=sum(trial.warned for trial in trials),
                failed=len(failures),
                failure=failures[0] if failures else None,
                elevation_rmse=_root_mean(of_elevations[good] ** 2),
                elevation_bound=_root_mean(np.array([run.elevation_bound for run in runs])),
                elevation_errors=of_elevations,
            )


def _root_mean(squares: Floats) -> float:
    return float(np.sqrt(squares.mean())) if squares.size else np.nan


def _checked_cases(cases: Case | Iterable[Case]) -> list[Case]:
    listed = list(cases) if isinstance(cases, Iterable) else [cases]
    if not listed:
        raise ValueError("cases is empty; give at least one mimocal.study.Case")
    for case in listed:
        if not isinstance(case, Case):
            raise TypeError(
                "cases must be mimocal.study.Case objects, such as "
                f"Case(array, [10, 20], snr_db=0), not {type(case).__name__}"
            )
    return listed


def _checked_methods(methods: str | Iterable[str] | Mapping[str, Method]) -> dict[str, Method]:
    if isinstance(methods, Mapping):
        labelled: dict[str, Method] = dict(methods)
    else:
        single = isinstance(methods, str) or not isinstance(methods, Iterable)
        names = [str(methods) if isinstance(methods, str) else methods] if single else list(methods)
        if not all(isinstance(name, str) for name in names):
            raise TypeError('methods must be names, or a dict such as {"mine": function}')
        labelled = {str(name): str(name) for name in names}
    if not labelled:
        raise ValueError(f"methods is empty; choose from {', '.join(METHODS)}")
    for method in labelled.values():
        if not callable(method) and method not in METHODS:
            raise ValueError(
                f"a method must be one of {', '.join(METHODS)} or a function, not {method!r}"
            )
    return labelled
