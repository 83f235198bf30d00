"""Estimating one cell, from snapshots or from their covariance."""

import math
import warnings

from numpy.typing import ArrayLike

from .._base import _checks
from .._base._errors import ReliabilityWarning
from .._base._types import Complexes
from .._diagnostics._doubts import Evidence, describe
from .._diagnostics._mistakes import likely_mistake
from .._model._array import Array
from .._model._calibration import Calibration
from .._native._isa import core
from .._native._knowledge import Drift
from . import _samples
from ._plan import Plan, plan_for
from ._result import Estimate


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
) -> Estimate:
    """Find the targets' angles and the array's gains from the same data.

    x: complex, (channels, snapshots), (tx, rx, snapshots) or (channels,).
    n_targets: None counts them.
    method: "ml", "paper", or the uncalibrated baselines "music" and "esprit".
    calibration: hold the gains there; with `drift`, let them move that far from it.
    tol: stop once no angle moves this many degrees; 0 runs every iteration. By default "ml"
        stops when the step is small against the uncertainty, and "paper" at 0.001°.
    per_target: give each target gains of its own, which absorb errors of the positions.
    noise_power: per channel and snapshot, if known. It helps most with a single snapshot.

    A doubtful result lists its reasons in `.warnings` and raises a ReliabilityWarning.
    """
    plan = plan_for(array, n_targets, method, calibration, drift, max_iterations, tol, per_target)
    return _announced(_run(_samples.snapshots_of(x, array), 0, noise_power, plan))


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
) -> Estimate:
    """As `estimate`, from the sample covariance ``r = x @ x.conj().T / snapshots``."""
    plan = plan_for(array, n_targets, method, calibration, drift, max_iterations, tol, per_target)
    count = _checks.integer(snapshots, "snapshots", 1, 10**12)
    return _announced(_run(_samples.covariance_of(r, array), count, noise_power, plan))


def estimate_quietly(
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
    name_mistakes: bool = True,
) -> Estimate:
    """`estimate` without the ReliabilityWarning, which worker threads cannot safely filter.

    name_mistakes: False for data that the package has put in order itself.
    """
    plan = plan_for(array, n_targets, method, calibration, drift, max_iterations, tol, per_target)
    return _run(_samples.snapshots_of(x, array), 0, noise_power, plan, name_mistakes)


def _run(
    data: Complexes,
    snapshots: int,
    noise_power: float | None,
    plan: Plan,
    name_mistakes: bool = True,
) -> Estimate:
    """`snapshots` is 0 unless the data is a covariance."""
    noise = math.nan if noise_power is None else _checks.real(noise_power, "noise_power", 0)
    raw = core.estimate(plan.knowledge.hardware, plan.options, data, snapshots, noise)
    if raw.defect:
        raise ValueError(f"{'r' if snapshots else 'x'} {_samples.DEFECTS[raw.defect]}")
    reasons: tuple[str, ...] = ()
    if raw.doubts:
        targets, gains = raw.targets, raw.gains
        evidence = Evidence(
            targets.misfit,
            plan.knowledge.held,
            targets.suspect,
            targets.rival.tolist(),
            gains.dead,
            gains.outside,
            gains.errors,
        )
        reasons = describe(raw.doubts, plan.knowledge.array, evidence)
    if name_mistakes and (mistake := likely_mistake(data, snapshots, noise, plan, raw)):
        reasons = (mistake, *reasons)
    return Estimate._of(method=plan.method, warnings=reasons, _raw=raw, _plan=plan)


def _announced(result: Estimate) -> Estimate:
    if result.warnings:
        warnings.warn(". Also, ".join(result.warnings), ReliabilityWarning, stacklevel=3)
    return result
