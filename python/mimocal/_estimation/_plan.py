"""The checked arguments of an estimate. Plans are cached, since checking costs more than a fit."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

from .._base import _checks
from .._base._limits import MAX_ITERATIONS, MAX_TARGETS
from .._model import _response
from .._model._array import Array, require_array
from .._model._calibration import Calibration
from .._model._tolerance import Tolerance
from .._native._isa import core
from .._native._knowledge import Drift, Knowledge, from_tolerance, knowledge_of, nominal

METHODS = ("ml", "paper", "music", "esprit")
_PAPER_TOL = 1e-3  # degrees
_MOST_CACHED = 64


@dataclass(frozen=True, eq=False)
class Plan:
    method: str
    n_targets: int | None
    knowledge: Knowledge
    options: core.Options
    per_target: bool


def plan_for(
    array: Array,
    n_targets: int | None,
    method: str = "ml",
    calibration: Calibration | None = None,
    drift: Drift | None = None,
    max_iterations: int = 100,
    tol: float | None = None,
    per_target: bool = False,
) -> Plan:
    # The types are in the key because 1, 1.0 and True are equal, and only one is a count.
    key = (
        n_targets,
        type(n_targets),
        method,
        drift,
        max_iterations,
        type(max_iterations),
        tol,
        per_target,
    )
    owner: Any = array if calibration is None else calibration
    try:
        plan: Plan = owner._cache[key]
        if plan.knowledge.array is array or plan.knowledge.array == array:
            return plan
    except (KeyError, AttributeError, TypeError):
        pass
    plan = _make(array, n_targets, method, calibration, drift, max_iterations, tol, per_target)
    if not isinstance(drift, list) and not hasattr(n_targets, "__len__"):
        if len(owner._cache) >= _MOST_CACHED:
            owner._cache.clear()
        owner._cache[key] = plan
    return plan


def target_count(value: Any, array: Array, name: str = "n_targets") -> int:
    count = _checks.integer(value, name, 0, 2**62)
    most = _response.layout(array).most_targets
    if count > most:
        reason = (
            f"the limit is {MAX_TARGETS}"
            if most == MAX_TARGETS
            else f"an array with {most + 1} distinct channel positions resolves at most {most}"
        )
        raise ValueError(f"too many targets: {name} is {count}, but {reason}; ask for fewer")
    return count


def _make(
    array: Array,
    n_targets: int | None,
    method: str,
    calibration: Calibration | None,
    drift: Drift | None,
    max_iterations: int,
    tol: float | None,
    per_target: bool,
) -> Plan:
    require_array(array)
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    count = -1 if n_targets is None else target_count(n_targets, array)
    iterations = _checks.integer(max_iterations, "max_iterations", 0, MAX_ITERATIONS)
    degrees = _PAPER_TOL if method == "paper" else math.inf
    if tol is not None:
        degrees = _checks.real(tol, "tol", 0)
    if per_target not in (True, False):
        raise TypeError(f"per_target must be True or False, not {per_target!r}")
    if drift is not None and method != "ml":
        raise ValueError(f'method="{method}" cannot follow a drift; use method="ml"')

    pair: tuple[bool, int, int] = (True, 0, 0)
    fixed: list[int] = []
    if method == "paper":
        if calibration is not None:
            raise ValueError(
                'method="paper" finds the gains itself; to hold a calibration use "ml" or "music"'
            )
        pair, fixed = _paper_anchor(array, count)
        knowledge = from_tolerance(array, (Tolerance(), Tolerance()))
    elif method == "ml" or calibration is not None:
        knowledge = knowledge_of(array, calibration, drift)
        knowledge.require_settled()
    else:
        knowledge = nominal(array)

    if method == "esprit" and count > (most := _response.layout(array).shifted_channels):
        raise ValueError(
            f"too many targets: ESPRIT finds at most {most} on this array, one for each channel "
            'that has a neighbour at the smallest spacing; ask for fewer, or use method="ml"'
        )
    if per_target and knowledge.held:
        raise ValueError(
            'per_target needs gains that are free to move: use method="ml" or "paper", '
            "and give a drift with any calibration"
        )
    if per_target and count not in (0, 1) and min(array.n_tx, array.n_rx) < 2:
        raise ValueError(
            "per_target cannot tell several targets apart with a single antenna on one side; "
            "fit the positions with Tolerance(position=...) instead"
        )
    options = core.Options(
        METHODS.index(method), count, iterations, degrees, bool(per_target), pair, fixed
    )
    return Plan(method, None if count < 0 else count, knowledge, options, bool(per_target))


def _paper_anchor(array: Array, count: int) -> tuple[tuple[bool, int, int], list[int]]:
    """The calibrated pair to start from, and the channels whose gain is fixed."""
    choices = []
    for on_tx, positions, known, opposite in (
        (True, array._tx, array.calibrated_tx, array.n_rx),
        (False, array._rx, array.calibrated_rx, array.n_tx),
    ):
        for first, second in itertools.combinations(known, 2):
            gap = abs(positions[second] - positions[first])
            # The widest pair without aliases, or else the narrowest.
            merit = (
                opposite >= count,
                gap <= 0.5 + 1e-9,
                gap if gap <= 0.5 + 1e-9 else -gap,
                opposite,
            )
            choices.append((merit, on_tx, -first, -second))
    if not choices:
        from_tolerance(array, array._tolerances).require_settled()
        raise ValueError(
            'method="paper" needs a calibrated pair of antennas on one side; '
            'name one, or use method="ml", for which a tolerance is enough'
        )
    merit, on_tx, first, second = max(choices)
    if not merit[0]:
        raise ValueError(
            f'too many targets: method="paper" finds at most {merit[3]}, the number of antennas '
            'opposite the calibrated pair; ask for fewer, or use method="ml"'
        )
    if count > core.most_paper_targets:
        raise ValueError(
            f'too many targets: the limit of method="paper" is {core.most_paper_targets}; '
            'ask for fewer, or use method="ml"'
        )
    first, second = -first, -second
    if array.is_shared:  # as in the paper: the pair's first antenna sends
        fixed = [first * array.n_rx + r for r in array.calibrated_rx]
    elif on_tx:
        fixed = [t * array.n_rx + min(array.calibrated_rx, default=0) for t in array.calibrated_tx]
    else:
        fixed = [min(array.calibrated_tx, default=0) * array.n_rx + r for r in array.calibrated_rx]
    return (on_tx, first, second), fixed
