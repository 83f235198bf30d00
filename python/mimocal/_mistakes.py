"""Names a mistake in the input by trying whether undoing it makes the data fit."""

from collections.abc import Iterator

import numpy as np

from . import _doubts
from ._calibration import Calibration
from ._isa import core
from ._plan import Plan, plan_for
from ._types import Complexes

_WRONG_MODEL = _doubts.MISFIT | _doubts.OUTSIDE_TOLERANCE
_NO_FIT = _WRONG_MODEL | _doubts.UNDETERMINED | _doubts.UNSUPPORTED | _doubts.DEAD_ANTENNA

_TRANSPOSED = "x is square, and fits as snapshots × channels; if that is what it is, pass x.T"
_RX_MAJOR = (
    "the channels seem to be in rx-major order, in which the data fits; reorder them so that "
    "channel t * n_rx + r belongs to transmitter t and receiver r"
)


def likely_mistake(
    x: Complexes, snapshots: float, noise_power: float, plan: Plan, result: core.Result
) -> str | None:
    """`snapshots` is 0 unless x is a covariance."""
    array = plan.knowledge.array
    square = not snapshots and x.shape[0] == x.shape[1]
    failed = bool(result.doubts & _WRONG_MODEL)
    # Several independent targets on a shared array cannot fit by accident.
    if not failed and array.is_shared and result.signals > 1:
        return None
    found = result.targets.angles.size
    if found == 0 or plan.per_target:
        return None

    # A wrong model can also pass for extra coherent targets, or for noise where that is unknown.
    padded = plan.n_targets is None and found > max(result.signals, 1)
    poor = not result.noise_known and result.targets.misfit > 0.1
    count = max(result.signals, 1) if padded else found

    def refit(data: Complexes, calibration: Calibration | None = None) -> core.Result | None:
        known = (
            plan.knowledge
            if calibration is None
            else plan_for(array, count, "ml", calibration).knowledge
        )
        options = core.Options(0, count, 30, np.inf, False, (True, 0, 0), [])
        other = core.estimate(
            known.hardware, options, np.ascontiguousarray(data), snapshots, noise_power
        )
        fits = not other.doubts & _NO_FIT and other.targets.misfit < (
            0.5 if other.noise_known else 0.02
        )
        return other if fits else None

    if square and (failed or _snapshots_look_like_channels(x, result, array.n_tx)):
        other = refit(x.T)
        if other and (failed or not _is_flat(other) or _is_flat(result)):
            return _TRANSPOSED
    if not array.is_shared and min(array.n_tx, array.n_rx) > 1:
        twisted = array.n_channels >= 8 and _largest_phase(result) > np.radians(50)
        if failed or padded or poor or twisted:
            order = np.arange(array.n_channels).reshape(array.n_rx, array.n_tx).T.ravel()
            other = refit(x[np.ix_(order, order)] if snapshots else x[order])
            if other and (failed or padded or poor or _largest_phase(other) < np.radians(25)):
                return _RX_MAJOR
    if plan.knowledge.held and (failed or padded or poor):
        for calibration, message in _misread(plan.knowledge.base):
            if refit(x, calibration):
                return message
    return None


def _misread(calibration: Calibration) -> Iterator[tuple[Calibration, str]]:
    """The calibrations that may have been meant."""
    gains = calibration.channel_gains
    if "misread" not in calibration._cache:
        usable = np.abs(gains).min() > 1e-9 and np.abs(gains).max() < 1e9 and np.any(gains != 1)
        calibration._cache["misread"] = [
            Calibration(calibration.array, channel_gains=other)
            for other in ((1 / gains, gains.conj(), 1 / gains.conj()) if usable else ())
        ]
    yield from zip(
        calibration._cache.get("misread", ()),
        (
            "the data fits with the reciprocals of the calibration: it seems to hold corrections "
            "where gains are meant; pass 1 / corrections",
            "the data fits with the calibration conjugated: either it is conjugated, or I and Q "
            "are swapped in the data, which also mirrors the angles",
            "the data fits with the conjugated reciprocals of the calibration: it seems to hold "
            "conjugated corrections where gains are meant; pass 1 / corrections.conj()",
        ),
        strict=False,
    )


def _snapshots_look_like_channels(x: Complexes, result: core.Result, n_tx: int) -> bool:
    """Whether the strongest signal in time, folded to tx × rx, has a rank that targets explain."""
    in_time = result.subspace[:, 0].conj() @ x
    energies = (
        np.linalg.svd(in_time.reshape(n_tx, -1) / np.abs(in_time).max(), compute_uv=False) ** 2
    )
    return bool(energies[: result.targets.angles.size].sum() > 0.9 * energies.sum())


def _is_flat(result: core.Result) -> bool:
    """One target at broadside on a perfect array: what a static target's time axis looks like."""
    lead = result.subspace[:, 0]
    return bool(abs(lead.sum()) ** 2 > (1 - 3 * result.targets.misfit - 1e-9) * lead.size)


def _largest_phase(result: core.Result) -> float:
    errors = result.gains.errors
    n = errors.size // 3
    return float(np.abs(np.angle(np.exp(1j * errors[n : 2 * n]))).max())
