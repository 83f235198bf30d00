"""Monte Carlo studies: the error of each method in each simulated case, beside the bound."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor

from ._base._errors import ReliabilityWarning
from ._base._progress import progress_bar
from ._studies._monte_carlo import Case, Method, Result, Study

__all__ = ["Case", "Result", "run"]


def run(
    cases: Case | Iterable[Case],
    methods: str | Iterable[str] | Mapping[str, Method] = "ml",
    *,
    runs: int = 100,
    seed: int = 0,
    executor: Executor | None = None,
    progress: bool = True,
) -> list[Result]:
    """Simulate each case `runs` times and give every method the same scenes.

    methods: names that `estimate` knows, or {label: method}, where a method is such a name or
        a function of (x, array, n_targets) that returns an Estimate, angles in degrees, or
        rows of (azimuth, elevation).
    executor: any `concurrent.futures.Executor`. The numbers do not depend on it.
    progress: show a bar on stderr, if that is a terminal or a notebook.

    Returns one Result per case and method, case by case.
    """
    study = Study(cases, methods, runs, seed)
    with progress_bar("simulating", study.total_runs, show=progress) as advance:
        results = study.results(executor, advance)
    if failed := [result for result in results if result.failed]:
        first = failed[0]
        message = (
            f"{first.method} gave no angles in {first.failed} of {first.runs} runs of a case: "
            f"{first.failure}"
        )
        if all(result.failed == result.runs for result in results):
            raise ValueError(message)
        warnings.warn(
            f"{message}. Such runs are left out of the figures; see each result's .failed",
            ReliabilityWarning,
            stacklevel=2,
        )
    return results
