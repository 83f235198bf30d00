"""Estimating many cells of one shape, each on its own."""

from __future__ import annotations

import os
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._base import _checks
from .._base._errors import ReliabilityWarning
from .._base._limits import MAX_THREADS
from .._base._types import Bools, Complexes, Floats, Ints
from .._diagnostics._doubts import Evidence, describe
from .._model import _response
from .._model._array import Array
from .._model._calibration import Calibration
from .._native._isa import core
from .._native._knowledge import Drift, Knowledge
from . import _samples
from ._plan import plan_for


@dataclass(frozen=True, eq=False, repr=False)
class Estimates:
    """The fields of `Estimate` for a batch, with one row per cell.

    A cell that could not be used (NaN, all zeros, real-valued) has NaN in its row. For it and for
    any doubtful cell, `reliable` is False and `warnings` says why.
    """

    __module__ = "mimocal"

    angles: Floats  # (batch, targets)
    angle_std: Floats
    powers: Floats
    noise_power: Floats  # (batch,)
    misfit_db: Floats
    iterations: Ints
    converged: Bools
    reliable: Bools
    warnings: tuple[tuple[str, ...], ...]
    tx_gains: Complexes  # (batch, antennas)
    rx_gains: Complexes

    def __len__(self) -> int:
        return len(self.angles)

    def __repr__(self) -> str:
        cells, targets = self.angles.shape
        doubtful = np.sum(~self.reliable)
        return f"<Estimates of {cells} cells with {targets} targets each, {doubtful} doubtful>"


def estimate_batch(
    xs: ArrayLike,
    array: Array,
    n_targets: int,
    *,
    threads: int | None = None,
    method: str = "ml",
    calibration: Calibration | None = None,
    drift: Drift | None = None,
    max_iterations: int = 100,
    tol: float | None = None,
    noise_power: ArrayLike | None = None,
) -> Estimates:
    """`estimate` for every cell of xs: (batch, channels, snapshots), or any other stack of x.

    threads: None uses every processor. The results do not depend on it.
    noise_power: one number, or one per cell.
    """
    if n_targets is None:
        raise TypeError(
            "estimate_batch needs n_targets, so that all rows are alike; estimate can count"
        )
    plan = plan_for(array, n_targets, method, calibration, drift, max_iterations, tol)
    workers = (
        _processors() if threads is None else _checks.integer(threads, "threads", 1, MAX_THREADS)
    )
    stack = _samples.stack_of(xs, array, "xs")
    noise = _samples.noise_powers(noise_power, len(stack))
    knowledge = plan.knowledge
    raw = core.estimate_batch(knowledge.hardware, plan.options, stack, noise, workers)

    gains = np.broadcast_to(knowledge.base._gains, (len(stack), array._n_antennas))
    if not knowledge.held:
        gains = gains * _response.factors(array, raw.errors.T)
    reliable = (raw.defects | raw.doubts) == 0
    reasons = _reasons(raw, reliable, knowledge)
    if not reliable.all():
        first = int(np.argmin(reliable))
        warnings.warn(
            f"{np.sum(~reliable)} of {len(stack)} cells are doubtful (see .warnings); "
            f"in cell {first}, {reasons[first][0]}",
            ReliabilityWarning,
            stacklevel=2,
        )
    return Estimates(
        angles=raw.angles.T,
        angle_std=raw.angle_std.T,
        powers=raw.powers.T,
        noise_power=raw.noise_power,
        misfit_db=10 * np.log10(raw.misfit),
        iterations=raw.iterations.astype(np.int64),
        converged=raw.converged != 0,
        reliable=reliable,
        warnings=reasons,
        tx_gains=gains[:, array._sides[0]],
        rx_gains=gains[:, array._sides[-1]],
    )


def _reasons(
    raw: core.BatchResult, reliable: Bools, knowledge: Knowledge
) -> tuple[tuple[str, ...], ...]:
    reasons: list[tuple[str, ...]] = [()] * len(reliable)
    defects, doubts, misfit = raw.defects, raw.doubts, raw.misfit
    for cell in np.flatnonzero(~reliable):
        if defects[cell]:
            reasons[cell] = (f"the data {_samples.DEFECTS[defects[cell]]}",)
        else:
            evidence = Evidence(misfit[cell], knowledge.held)
            reasons[cell] = describe(int(doubts[cell]), knowledge.array, evidence)
    return tuple(reasons)


def _processors() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
