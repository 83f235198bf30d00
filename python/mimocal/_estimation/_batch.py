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
from .._base._guarded import DERIVED, Guarded, copying
from .._base._limits import MAX_THREADS
from .._base._types import Bools, Complexes, Floats, Ints
from .._base._words import Kind, Message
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


@copying
@dataclass(frozen=True, eq=False, repr=False)
class Estimates(Guarded):
    """The targets of many cells, with one row for each cell.

    A row holds `counts` targets by ascending angle, and NaN after them. A cell that could not be
    used, because it is all zeros, real-valued or not finite, has none. Writing to an array that
    you have read from a field does not change the result.

    Attributes
    ----------
    counts : ndarray of int, shape (cells,)
        The number of targets.
    count_probability : ndarray, shape (cells,)
        The probability that the count is right. It is NaN if the count was given.
    angles, angle_std : ndarray, shape (cells, targets)
        Azimuths and their standard deviations, in degrees.
    elevations, elevation_std : ndarray, shape (cells, targets)
        Elevations and their standard deviations, in degrees.
    powers : ndarray, shape (cells, targets)
        Each target's power per channel and snapshot.
    noise_power : ndarray, shape (cells,)
        The noise power per channel and snapshot.
    misfit_db : ndarray, shape (cells,)
        The share of the signal's energy that is left unexplained, in decibels.
    iterations : ndarray of int, shape (cells,)
        The iterations of the final fit.
    converged : ndarray of bool, shape (cells,)
        Whether that fit converged.
    reliable : ndarray of bool, shape (cells,)
        False for a cell that is doubtful or could not be used.
    warnings : tuple of tuple of str
        The reasons for that, which are those that `estimate` gives.
    tx_gains, rx_gains : ndarray of complex, shape (cells, antennas)
        The gains that were found or held.
    """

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
    count_probability: Floats = DERIVED

    def __len__(self) -> int:
        return len(self.warnings)

    def __post_init__(self) -> None:
        if vars(self).get("counts") is DERIVED:
            level = 0 * np.abs(self.angles)
            self._default(
                elevations=level, elevation_std=level, counts=np.isfinite(level).sum(axis=1)
            )
        self._default(count_probability=np.full(len(self), np.nan))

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
    """Estimate many cells of one shape, each on its own.

    Every row is what `estimate` gives for that cell, warnings included.

    Parameters
    ----------
    xs : array_like, shape (cells, channels, snapshots)
        Complex samples. Any other stack of what `estimate` takes will do.
    array : Array
        The antennas, and what is known of their gains.
    n_targets : int, optional
        The number of targets. By default they are counted.
    threads : int, optional
        The number of threads; by default one for each processor. Results do not depend on it.
    method : {"ml", "paper", "music", "esprit"}, default "ml"
        "ml" is the likelihood fit. "paper" is the method of [1]_. "music" and "esprit" take the
        gains as nominal, or from `calibration`. "paper" and "esprit" need antennas on one line and
        far targets.
    calibration : Calibration, optional
        Hold the gains there, and carry their uncertainty into the error bars. Not for "paper".
    drift : Tolerance or (Tolerance, Tolerance), optional
        Fit the gains, which may have moved this far from `calibration`. A pair is for the
        transmitters and the receivers. Only for "ml".
    max_iterations : int, default 100
        The most iterations of one fit.
    tol : float, optional
        Stop once no angle moves this many degrees; 0 runs every iteration. By default "ml" stops
        when its step is small against the error bars, and "paper" at 0.001°.
    noise_power : float or array_like, shape (cells,), optional
        The noise power per channel and snapshot.
    distance : float or array_like, shape (cells,), optional
        The targets' distance from the origin of the positions, in wavelengths.
    noise_covariance : array_like, shape (channels, channels) or (channels,), optional
        The noise of all cells, as measured: its covariance, or each channel's power.

    Returns
    -------
    Estimates
        One row for each cell.

    Warns
    -----
    ReliabilityWarning
        Once, if any cell is doubtful or could not be used.

    References
    ----------
    .. [1] W. Zhang, W. Liu, S. Wu and J. Wang, "Joint DOA and Array Manifold Estimation for a MIMO
       Array Using Two Calibrated Antennas".

    Examples
    --------
    >>> import mimocal
    >>> array = mimocal.Array.ula(6)
    >>> xs = [mimocal.simulate(array, [a], snr_db=30, seed=0).x for a in (-20, 5, 40)]
    >>> mimocal.estimate_batch(xs, array).angles[:, 0].round()
    array([-20.,   5.,  40.])
    """
    plan = plan_for(array, n_targets, method, calibration, drift, max_iterations, tol)
    workers = (
        processors() if threads is None else _checks.integer(threads, "threads", 1, MAX_THREADS)
    )
    stack = _samples.stack_of(xs, array, "xs")
    shape, level = _samples.noise_shape(noise_covariance, array)
    noise = _samples.noise_powers(noise_power, len(stack), level)
    inverse_range = None if distance is None else plan.inverse_range(distance, len(stack))
    batch = _fit(stack, plan, noise, shape, inverse_range, workers)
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
    inverse_range: Floats | None = None,
    threads: int = 1,
) -> Batch:
    """For the package's own cells, (cells, channels, snapshots), which are not checked again.

    noise_covariance: positive definite, with a mean diagonal of 1.
    inverse_range: each cell's, as the core takes it.
    """
    plan = plan_for(array, n_targets, calibration=calibration, name_mistakes=False)
    return _fit(xs, plan, noise_power, noise_covariance, inverse_range, threads)


def _fit(
    stack: Complexes,
    plan: Plan,
    noise_powers: Floats,
    noise_shape: Complexes | Floats | None,
    inverse_range: Floats | None,
    threads: int,
) -> Batch:
    knowledge = plan.knowledge
    raw = core.estimate_batch(
        knowledge.hardware, plan.options, stack, noise_powers, threads, inverse_range, noise_shape
    )
    counts, angles, elevations = raw.counts.astype(np.int64), raw.angles.T, raw.elevations.T
    doubts: list[tuple[Message, ...]] = [plan.doubts] * len(stack)
    for cell, diagnosis in zip(raw.doubts.nonzero()[0].tolist(), raw.diagnoses, strict=True):
        doubts[cell] += plan.doubts_in(diagnosis)
    for cell in raw.defects.nonzero()[0].tolist():
        doubts[cell] = (_samples.defective("the data", raw.defects[cell]).message,)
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
    for cell in itertools.compress(range(cells), batch.doubts) if any(batch.doubts) else ():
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
        count_probability=raw.count_probability,
    )


def processors() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
