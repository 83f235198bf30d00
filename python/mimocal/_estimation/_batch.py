"""Estimating many cells of one shape, each on its own."""

from __future__ import annotations

import itertools
import os
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._base import _checks
from .._base._errors import ReliabilityWarning
from .._base._guarded import DERIVED, Guarded
from .._base._limits import MAX_THREADS
from .._base._types import Bools, Complexes, Floats, Ints
from .._base._words import Kind, Message
from .._diagnostics._doubts import Evidence, messages
from .._model import _response
from .._model._array import Array, antennas_of
from .._model._calibration import Calibration, parts_of
from .._native import _core as core
from .._native._knowledge import Drift, Knowledge
from . import _samples
from ._plan import Plan, plan_for

_DOUBTFUL = Kind(
    "doubtful cells",
    "{count} of {cells} cells are doubtful (see .warnings); in cell {first}, {reason}",
)


@dataclass(frozen=True, eq=False, repr=False)
class Estimates(Guarded):
    """The fields of `Estimate` for a batch, with one row per cell.

    A row holds `counts` targets, and NaN after them. A cell that could not be used (NaN, all zeros,
    real-valued) has none. For it and for any doubtful cell, `reliable` is False and `warnings`
    says why.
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
    elevations: Floats = DERIVED  # (batch, targets)
    elevation_std: Floats = DERIVED
    counts: Ints = DERIVED  # (batch,)

    def __len__(self) -> int:
        return len(self.warnings)

    def __post_init__(self) -> None:
        if vars(self).get("counts") is DERIVED:
            level = 0 * np.abs(self.angles)
            self._default(
                elevations=level, elevation_std=level, counts=np.isfinite(level).sum(axis=1)
            )

    def __repr__(self) -> str:
        cells, targets = self.angles.shape
        each = f"up to {targets}" if np.any(self.counts[self.reliable] < targets) else targets
        doubtful = np.sum(~self.reliable)
        return f"<Estimates of {cells} cells with {each} targets each, {doubtful} doubtful>"


@dataclass(frozen=True, eq=False)
class Batch:
    """A batch before anything is worded. Rows are as in `Estimates`."""

    raw: core.BatchResult
    knowledge: Knowledge
    counts: Ints
    angles: Floats
    angle_std: Floats
    elevations: Floats
    elevation_std: Floats
    powers: Floats
    doubts: list[tuple[Message, ...]]


def estimate_batch(
    xs: ArrayLike,
    array: Array,
    n_targets: int | None = None,
    *,
    threads: int | None = None,
    method: str = "ml",
    calibration: Calibration | None = None,
    drift: Drift | None = None,
    max_iterations: int = 100,
    tol: float | None = None,
    noise_power: ArrayLike | None = None,
    distance: ArrayLike | None = None,
    noise_covariance: ArrayLike | None = None,
) -> Estimates:
    """`estimate` for every cell of xs: (batch, channels, snapshots), or any other stack of x.

    n_targets: None counts each cell's.
    threads: None uses every processor. The results do not depend on it.
    noise_power, distance: one number, or one per cell.
    noise_covariance: one for all cells.
    """
    plan = plan_for(array, n_targets, method, calibration, drift, max_iterations, tol)
    workers = (
        processors() if threads is None else _checks.integer(threads, "threads", 1, MAX_THREADS)
    )
    stack = _samples.stack_of(xs, array, "xs")
    shape, level = _samples.noise_shape(noise_covariance, array)
    noise = _samples.noise_powers(noise_power, len(stack), level)
    nearness = None if distance is None else plan.nearness(distance, len(stack))
    batch = _fit(stack, plan, noise, shape, nearness, workers)
    result = _estimates(batch)
    if (doubtful := np.flatnonzero(~result.reliable)).size:
        first = int(doubtful[0])
        summary = _DOUBTFUL(
            count=doubtful.size, cells=len(stack), first=first, reason=batch.doubts[first][0]
        )
        warnings.warn(ReliabilityWarning(summary), stacklevel=2)
    return result


def batch_quietly(
    xs: Complexes,
    array: Array,
    n_targets: int | None,
    *,
    calibration: Calibration | None = None,
    noise_power: Floats,
    noise_covariance: Complexes | Floats | None = None,
    nearness: Floats | None = None,
    threads: int = 1,
) -> Batch:
    """For the package's own cells, whose noise and nearness are not checked again.

    noise_covariance: positive definite, with a mean diagonal of 1.
    nearness: each cell's, as the core takes it.
    """
    plan = plan_for(array, n_targets, calibration=calibration)
    stack = _samples.stack_of(xs, array, "xs")
    return _fit(stack, plan, noise_power, noise_covariance, nearness, threads)


def _fit(
    stack: Complexes,
    plan: Plan,
    noise_powers: Floats,
    noise_shape: Complexes | Floats | None,
    nearness: Floats | None,
    threads: int,
) -> Batch:
    knowledge = plan.knowledge
    raw = core.estimate_batch(
        knowledge.hardware, plan.options, stack, noise_powers, threads, nearness, noise_shape
    )
    counts, angles, elevations = raw.counts.astype(np.int64), raw.angles.T, raw.elevations.T
    doubts: list[tuple[Message, ...]] = [plan.doubts] * len(stack)
    defects, bits = raw.defects, raw.doubts
    for cell in np.flatnonzero(defects | bits).tolist():
        if defects[cell]:
            doubts[cell] = (_samples.defective("the data", defects[cell]).message,)
        else:
            evidence = Evidence(raw.misfit[cell], knowledge.held, raw.suspects[cell])
            doubts[cell] += messages(int(bits[cell]), knowledge.array, evidence)
    if not knowledge.gauge.settled:
        for cell, count in enumerate(counts):
            if doubt := knowledge.gauge.doubt(angles[cell, :count], elevations[cell, :count]):
                doubts[cell] = (doubt, *doubts[cell])
    angle_std, elevation_std, powers = raw.angle_std.T, raw.elevation_std.T, raw.powers.T
    return Batch(
        raw, knowledge, counts, angles, angle_std, elevations, elevation_std, powers, doubts
    )


def _estimates(batch: Batch) -> Estimates:
    raw, knowledge = batch.raw, batch.knowledge
    antennas = antennas_of(knowledge.array)
    gains = np.broadcast_to(parts_of(knowledge.base).gains, (len(batch.doubts), antennas.count))
    if not knowledge.held:
        gains = gains * _response.factors(knowledge.array, raw.errors.T)
    cells = len(batch.doubts)
    reliable, worded = np.ones(cells, dtype=bool), list[tuple[str, ...]]([()] * cells)
    for cell in itertools.compress(range(cells), batch.doubts):
        reliable[cell], worded[cell] = False, tuple(map(str, batch.doubts[cell]))
    return Estimates(
        angles=batch.angles,
        angle_std=batch.angle_std,
        powers=batch.powers,
        noise_power=raw.noise_power,
        misfit_db=10 * np.log10(raw.misfit),
        iterations=raw.iterations.astype(np.int64),
        converged=raw.converged != 0,
        reliable=reliable,
        warnings=tuple(worded),
        tx_gains=gains[:, antennas.sides[0]],
        rx_gains=gains[:, antennas.sides[-1]],
        elevations=batch.elevations,
        elevation_std=batch.elevation_std,
        counts=batch.counts,
    )


def processors() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
