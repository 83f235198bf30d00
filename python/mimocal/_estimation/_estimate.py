"""Estimating one cell, from snapshots or from their covariance."""

from __future__ import annotations

import math
import warnings
from typing import Any

from numpy.typing import ArrayLike

from .._base import _checks
from .._base._errors import ReliabilityWarning
from .._base._types import Complexes
from .._base._words import Message
from .._diagnostics._doubts import Evidence, messages
from .._diagnostics._mistakes import mistake_in
from .._model._array import Array
from .._model._calibration import Calibration
from .._native import _core as core
from .._native._knowledge import Drift, Knowledge
from . import _samples
from ._plan import Plan, plan_for, trial_options
from ._result import Estimate, doubts_of, estimate_from

_TRIAL_ITERATIONS = 30  # a fit that cures a mistake converges in a handful


def estimate(
    x: ArrayLike,
    array: Array,
    n_targets: int | None = None,
    *,
    method: str = "ml",
    calibration: Calibration | None = None,
    drift: Drift | None = None,
    max_iterations: int = 100,
    tol: float | None = None,
    per_target: bool = False,
    noise_power: float | None = None,
    distance: float | None = None,
    noise_covariance: ArrayLike | None = None,
) -> Estimate:
    """Find the targets' directions and the array's gains from the same data.

    x: complex, (channels, snapshots), (tx, rx, snapshots) or (channels,).
    n_targets: None counts them.
    method: "ml", "paper", or the uncalibrated baselines "music" and "esprit".
    calibration: hold the gains there; with `drift`, let them move that far from it.
    tol: stop once no angle moves this many degrees; 0 runs every iteration. By default "ml"
        stops when the step is small against the uncertainty, and "paper" at 0.001°.
    per_target: give each target gains of its own, which absorb errors of the positions.
    noise_power: per channel and snapshot, if known. It helps most with a single snapshot.
    distance: of the targets from the positions' origin, in wavelengths; None is far away.
    noise_covariance: as measured: (channels, channels), or one power per channel. With
        `noise_power` it gives only the shape.

    A doubtful result lists its reasons in `.warnings` and raises a ReliabilityWarning.
    """
    plan = plan_for(array, n_targets, method, calibration, drift, max_iterations, tol, per_target)
    result = _run(_samples.snapshots_of(x, array), 0, plan, noise_power, distance, noise_covariance)
    if result.warnings:
        warnings.warn(ReliabilityWarning(*doubts_of(result)), stacklevel=2)
    return result


def estimate_covariance(
    r: ArrayLike,
    array: Array,
    n_targets: int | None = None,
    *,
    snapshots: int,
    method: str = "ml",
    calibration: Calibration | None = None,
    drift: Drift | None = None,
    max_iterations: int = 100,
    tol: float | None = None,
    per_target: bool = False,
    noise_power: float | None = None,
    distance: float | None = None,
    noise_covariance: ArrayLike | None = None,
) -> Estimate:
    """As `estimate`, from the sample covariance ``r = x @ x.conj().T / snapshots``."""
    plan = plan_for(array, n_targets, method, calibration, drift, max_iterations, tol, per_target)
    count = _checks.integer(snapshots, "snapshots", 1, 10**12)
    data = _samples.covariance_of(r, array)
    result = _run(data, count, plan, noise_power, distance, noise_covariance)
    if result.warnings:
        warnings.warn(ReliabilityWarning(*doubts_of(result)), stacklevel=2)
    return result


def estimate_quietly(
    x: ArrayLike,
    array: Array,
    n_targets: int | None = None,
    *,
    noise_power: float | None = None,
    distance: float | None = None,
    noise_covariance: ArrayLike | None = None,
    name_mistakes: bool = True,
    **planned: Any,
) -> Estimate:
    """`estimate` without the ReliabilityWarning, which worker threads cannot safely filter.

    name_mistakes: False for data that the package has put in order itself.
    """
    plan = plan_for(array, n_targets, **planned)
    data = _samples.snapshots_of(x, array)
    return _run(data, 0, plan, noise_power, distance, noise_covariance, name_mistakes)


def _run(
    data: Complexes,
    snapshots: int,
    plan: Plan,
    noise_power: float | None,
    distance: float | None,
    noise_covariance: ArrayLike | None,
    name_mistakes: bool = True,
) -> Estimate:
    """`snapshots` is 0 unless the data is a covariance."""
    shape, level, nearness, knowledge = None, math.nan, 0.0, plan.knowledge
    if noise_covariance is not None:
        shape, level = _samples.noise_shape(noise_covariance, plan.array)
    if noise_power is not None:
        level = _checks.real(noise_power, "noise_power", 0)
    if distance is not None:
        nearness = float(plan.nearness(distance, 1)[0])
    raw = core.estimate(knowledge.hardware, plan.options, data, snapshots, level, nearness, shape)
    if raw.sound and knowledge.gauge.settled:  # the usual case, in half the time
        return estimate_from(
            plan.doubts, method=plan.method, _raw=raw, _plan=plan, _nearness=nearness
        )
    if raw.defect:
        raise _samples.defective("r" if snapshots else "x", raw.defect)

    def refit(other: Complexes, known: Knowledge, targets: int) -> core.Result:
        options = trial_options(targets, _TRIAL_ITERATIONS)
        return core.estimate(known.hardware, options, other, snapshots, level, nearness, shape)

    doubts = plan.doubts + _doubts_in(raw, knowledge) if raw.doubts else plan.doubts
    if not knowledge.gauge.settled and (
        unsettled := knowledge.gauge.doubt(raw.targets.angles, raw.targets.elevations)
    ):
        doubts = (unsettled, *doubts)
    if name_mistakes and not plan.per_target:
        counted, is_covariance = plan.n_targets is None, snapshots > 0
        if mistake := mistake_in(
            data, raw, knowledge, refit, counted=counted, is_covariance=is_covariance
        ):
            doubts = (mistake, *doubts)
    return estimate_from(doubts, method=plan.method, _raw=raw, _plan=plan, _nearness=nearness)


def _doubts_in(raw: core.Result, knowledge: Knowledge) -> tuple[Message, ...]:
    targets, gains = raw.targets, raw.gains
    evidence = Evidence(
        targets.misfit,
        knowledge.held,
        targets.suspect,
        targets.rival.tolist(),
        gains.dead,
        gains.outside,
        gains.errors,
    )
    return messages(raw.doubts, knowledge.array, evidence)
