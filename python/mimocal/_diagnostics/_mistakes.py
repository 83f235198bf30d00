"""Names a mistake in the input by trying whether undoing it makes the data fit."""

import math
from functools import lru_cache

import numpy as np

from .._base._types import Complexes
from .._estimation._plan import Plan
from .._model._calibration import Calibration
from .._native._isa import core
from .._native._knowledge import Knowledge, knowledge_of
from . import _doubts

_WRONG_MODEL = _doubts.MISFIT | _doubts.OUTSIDE_TOLERANCE
_NO_FIT = _WRONG_MODEL | _doubts.UNDETERMINED | _doubts.UNSUPPORTED | _doubts.DEAD_ANTENNA

_TRANSPOSED = "x is square, and fits as snapshots × channels; if that is what it is, pass x.T"
_RX_MAJOR = (
    "the channels seem to be in rx-major order, in which the data fits; reorder them so that "
    "channel t * n_rx + r belongs to transmitter t and receiver r"
)
_CONJUGATED = (
    "the data fits with the calibration conjugated: either it is conjugated, or I and Q are "
    "swapped in the data, which also mirrors the angles"
)
_RECIPROCAL = (
    "the data fits with the reciprocals of the calibration: it seems to hold corrections where "
    "gains are meant; pass 1 / corrections"
)
_BOTH = (
    "the data fits with the conjugated reciprocals of the calibration: it seems to hold "
    "conjugated corrections where gains are meant; pass 1 / corrections.conj()"
)


def likely_mistake(
    x: Complexes, snapshots: float, noise_power: float, plan: Plan, result: core.Result
) -> str | None:
    """`snapshots` is 0 unless x is a covariance."""
    knowledge = plan.knowledge
    array = knowledge.array
    failed = bool(result.doubts & _WRONG_MODEL)
    if not failed and array.is_shared and result.signals > 1:
        return None  # several independent targets on a shared array do not fit by accident
    found = result.targets.angles.size
    if found == 0 or plan.per_target:
        return None

    # A wrong model can also pass for extra coherent targets, or for noise where that is unknown.
    count = found if plan.n_targets is not None else min(found, max(result.signals, 1))
    suspect = failed or count < found or (not result.noise_known and result.targets.misfit > 0.1)

    def refit(data: Complexes, known: Knowledge = knowledge) -> core.Result:
        targets = count if suspect else min(count, max(result.signals, 1))
        options = core.Options(0, targets, 30, math.inf, False, (True, 0, 0), [])
        return core.estimate(
            known.hardware, options, np.ascontiguousarray(data), snapshots, noise_power
        )

    def fits(other: core.Result) -> bool:
        return not other.doubts & _NO_FIT and other.targets.misfit < (
            0.5 if other.noise_known else 0.02
        )

    as_given = result if count == found else None  # x under `count` targets, fitted when needed

    def cures(other: core.Result) -> bool:
        nonlocal as_given
        if not (suspect and fits(other)):
            return False
        if result.doubts & _doubts.OUTSIDE_TOLERANCE:
            return True
        if as_given is None:
            as_given = refit(x)
        return 4 * other.targets.misfit < as_given.targets.misfit

    if (
        not snapshots
        and x.shape[0] == x.shape[1]
        and _time_looks_like_channels(x, result, array.n_tx)
    ):
        other = refit(x.T)
        if fits(other) and (suspect or not _is_flat(other)):
            return _TRANSPOSED
    if not array.is_shared and min(array.n_tx, array.n_rx) > 1:
        # Gains with no tolerance can absorb a wrong order entirely, by turning far from nominal.
        twisted = not knowledge.held and array.n_channels >= 8 and _largest_phase(result) > 50
        if suspect or twisted:
            order = np.arange(array.n_channels).reshape(array.n_rx, array.n_tx).T.ravel()
            other = refit(x[np.ix_(order, order)] if snapshots else x[order])
            if cures(other) or (twisted and fits(other) and _largest_phase(other) < 25):
                return _RX_MAJOR
    if knowledge.held and suspect:
        trials = [(refit(x, known), message) for known, message in _misread(knowledge)]
        cured = {message: other.targets.misfit for other, message in trials if cures(other)}
        # Gains of one size have their conjugates for reciprocals, so two readings can be as good.
        best = [message for message, misfit in cured.items() if misfit < 2 * min(cured.values())]
        return ". Or else, ".join(best) or None
    return None


@lru_cache(maxsize=8)
def _misread(knowledge: Knowledge) -> list[tuple[Knowledge, str]]:
    """The calibrations that may have been meant. One that was fitted here is never corrections."""
    base = knowledge.base
    gains = base.channel_gains
    variants = [(gains.conj(), _CONJUGATED)]
    if base.settled_by == ("given gains",):
        variants = [(1 / gains, _RECIPROCAL), *variants, (1 / gains.conj(), _BOTH)]
    candidates = []
    for other, message in variants:
        if not np.allclose(other, gains):
            meant = Calibration._blank()._set(
                base.array, base._gains, channel_gains=other, covariance=base._covariance
            )
            candidates.append((knowledge_of(knowledge.array, meant, None), message))
    return candidates


def _time_looks_like_channels(x: Complexes, result: core.Result, n_tx: int) -> bool:
    """Whether the strongest signal in time, folded to tx × rx, has a rank that targets explain."""
    in_time = result.subspace[:, 0].conj() @ x
    parts = in_time.view(np.float64)
    folded = (parts / (np.abs(parts).max() or 1)).view(np.complex128).reshape(n_tx, -1)
    energies = np.linalg.svd(folded, compute_uv=False) ** 2
    return bool(energies[: result.targets.angles.size].sum() > 0.8 * energies.sum())


def _is_flat(result: core.Result) -> bool:
    """One target at broadside on a perfect array: what a static target's time axis looks like."""
    lead = result.subspace[:, 0]
    return bool(abs(lead.sum()) ** 2 > (0.995 - 10 * result.targets.misfit) * lead.size)


def _largest_phase(result: core.Result) -> float:
    """In degrees."""
    errors = result.gains.errors.tolist()
    n = len(errors) // 3
    return math.degrees(max(abs(math.remainder(phase, math.tau)) for phase in errors[n : 2 * n]))
