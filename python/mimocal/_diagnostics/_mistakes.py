"""Names a mistake in the input by trying whether undoing it makes the data fit."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from .._base._types import Complexes
from .._base._words import Kind, Message
from .._model._array import antennas_of
from .._model._calibration import calibration_from, parts_of
from .._native._isa import core
from .._native._knowledge import Knowledge, knowledge_of
from . import _doubts

# Fits other data of the same form, under some knowledge, with a number of targets.
Refit = Callable[[Complexes, Knowledge, int], core.Result]

_TRANSPOSED = Kind(
    "transposed",
    "{say.x} is square, and fits as snapshots × channels; if that is what it is, pass x.T",
)
_RX_MAJOR = Kind(
    "rx-major",
    "the channels seem to be in rx-major order, in which the data fits; reorder them so that "
    "channel t * n_rx + r belongs to transmitter t and receiver r",
)
_CONJUGATED = Kind(
    "conjugated",
    "the data fits with the calibration conjugated: either it is conjugated, or I and Q are "
    "swapped in the data, which also mirrors the angles",
)
_RECIPROCAL = Kind(
    "reciprocal",
    "the data fits with the reciprocals of the calibration: it seems to hold corrections where "
    "gains are meant; pass 1 / corrections",
)
_BOTH = Kind(
    "conjugated reciprocal",
    "the data fits with the conjugated reciprocals of the calibration: it seems to hold "
    "conjugated corrections where gains are meant; pass 1 / corrections.conj()",
)
_EITHER = Kind("either", "{first}. Or else, {second}")

_WRONG_MODEL = _doubts.MISFIT | _doubts.OUTSIDE_TOLERANCE
_NO_FIT = _WRONG_MODEL | _doubts.UNDETERMINED | _doubts.UNSUPPORTED | _doubts.DEAD_ANTENNA

# Misfits, as shares of the signal. With the noise unknown no test judges them, so a fit must leave
# little to count as one, and much to raise suspicion.
_GOOD_FIT, _POOR_FIT = 0.02, 0.1
_MOSTLY_NOISE = 0.5  # with the noise known, such a fit passes its test whatever the model
_CURE = 4  # undoing a mistake divides the misfit by this at least; a second fit of noise does not
_AS_GOOD = 2  # misfits within this factor do not choose between two cures
# Gains with no tolerance can absorb a wrong order entirely, by turning far from nominal. From
# eight channels on, random phases are almost never this near nominal in the other order.
_TWISTED_DEG, _NOMINAL_DEG, _FEWEST_TO_TWIST = 50, 25, 8
_STATIC_RIPPLE = 0.005  # the share of a real static echo's energy that changes in time
_FOLDED_SHARE = 0.8  # of a response's energy in its targets' rank; random signals have less


def mistake_in(
    x: Complexes,
    result: core.Result,
    knowledge: Knowledge,
    refit: Refit,
    *,
    counted: bool,
    is_covariance: bool,
) -> Message | None:
    """The mistake that explains `result`, the fit of x with common gains, if there is one."""
    failed = bool(result.doubts & _WRONG_MODEL)
    array = knowledge.array
    sound = not failed and result.signals > 1  # several independent targets that fit
    if sound and (array.is_shared or not counted or result.signals == result.targets.angles.size):
        return None
    targets = result.targets
    if not (found := targets.angles.size):
        return None
    # A wrong model can also pass for noise where that is unknown, or for extra coherent targets.
    signals = min(found, max(result.signals, 1))
    count = signals if counted else found
    # On a shared array a wrong order cannot: any echo there is alike in tx and rx.
    mimicked = count < found and (knowledge.held or not array.is_shared)
    suspect = failed or mimicked or (not result.noise_known and targets.misfit > _POOR_FIT)
    square = not (is_covariance or sound) and x.shape[0] == x.shape[1]
    twisted = _is_twisted(result, knowledge)
    if not (suspect or square or twisted):
        return None
    case = _Case(x, is_covariance, result, knowledge, refit, suspect, count if suspect else signals)
    transposed = _transposed(case) if square else None
    return transposed or _rx_major(case, twisted) or _misread_calibration(case)


@dataclass
class _Case:
    x: Complexes
    is_covariance: bool
    result: core.Result
    knowledge: Knowledge
    refit: Refit
    suspect: bool  # whether the result itself hints at a wrong model
    count: int  # of targets, in the trials

    def trial(self, data: Complexes, knowledge: Knowledge | None = None) -> core.Result:
        return self.refit(np.ascontiguousarray(data), knowledge or self.knowledge, self.count)

    @property
    def lead(self) -> Complexes:
        """The strongest signal's response."""
        return self.result.subspace[:, 0]

    def is_cured_by(self, other: core.Result) -> bool:
        return (
            self.suspect
            and _fits(other)
            and bool(
                self.result.doubts & _doubts.OUTSIDE_TOLERANCE
                or _CURE * other.targets.misfit < self._misfit_as_given
            )
        )

    @cached_property
    def _misfit_as_given(self) -> float:
        same = self.count == self.result.targets.angles.size
        return (self.result if same else self.trial(self.x)).targets.misfit


def _transposed(case: _Case) -> Message | None:
    """A moving target's tone looks like a direction, so a fit of x.T alone proves nothing."""
    parts = case.x.view(np.float64)
    x = (parts / np.abs(parts).max()).view(np.complex128)
    static = _is_constant_down_columns(x) and not _is_constant_down_columns(x.T)
    rows, found = case.knowledge.array.n_tx, case.result.targets.angles.size
    if not ((case.suspect or static) and _folds(case.lead.conj() @ x, rows, found)):
        return None
    other = case.trial(case.x.T)
    # Free gains on a single side fit any signal in time, but only by turning far from nominal.
    plain = case.knowledge.array.n_tx > 1 or _largest_phase(other, case.knowledge) < _TWISTED_DEG
    return _TRANSPOSED() if case.is_cured_by(other) or (static and plain and _fits(other)) else None


def _is_twisted(result: core.Result, knowledge: Knowledge) -> bool:
    array = knowledge.array
    free = not (knowledge.held or array.is_shared) and array.n_channels >= _FEWEST_TO_TWIST
    return free and _largest_phase(result, knowledge) > _TWISTED_DEG


def _rx_major(case: _Case, twisted: bool) -> Message | None:
    array = case.knowledge.array
    if array.is_shared or min(array.n_tx, array.n_rx) == 1:
        return None
    if not ((case.suspect or twisted) and _folds(case.lead, array.n_rx, case.count)):
        return None
    order = np.arange(array.n_channels).reshape(array.n_rx, array.n_tx).T.ravel()
    other = case.trial(case.x[np.ix_(order, order)] if case.is_covariance else case.x[order])
    untwisted = twisted and _fits(other) and _largest_phase(other, case.knowledge) < _NOMINAL_DEG
    return _RX_MAJOR() if untwisted or case.is_cured_by(other) else None


def _misread_calibration(case: _Case) -> Message | None:
    if not (case.knowledge.held and case.suspect):
        return None
    trials = [(case.trial(case.x, meant), kind) for meant, kind in _readings(case.knowledge)]
    cures = {kind: other.targets.misfit for other, kind in trials if case.is_cured_by(other)}
    # Gains of one size have their conjugates for reciprocals, so two readings can be as good.
    best = [kind() for kind, misfit in cures.items() if misfit < _AS_GOOD * min(cures.values())]
    return _EITHER(first=best[0], second=best[1]) if len(best) > 1 else next(iter(best), None)


@lru_cache(maxsize=8)
def _readings(knowledge: Knowledge) -> list[tuple[Knowledge, Kind]]:
    """The calibrations that may have been meant. One that was fitted here is never corrections."""
    base, parts = knowledge.base, parts_of(knowledge.base)
    gains = base.channel_gains
    variants = [(gains.conj(), _CONJUGATED)]
    if base.settled_by == ("given gains",):
        variants = [(1 / gains, _RECIPROCAL), *variants, (1 / gains.conj(), _BOTH)]
    readings = []
    for other, kind in variants:
        if not np.allclose(other, gains):
            meant = calibration_from(
                base.array, parts.gains, channel_gains=other, covariance=parts.covariance
            )
            readings.append((knowledge_of(knowledge.array, meant, None), kind))
    return readings


def _fits(result: core.Result) -> bool:
    most = _MOSTLY_NOISE if result.noise_known else _GOOD_FIT
    return not result.doubts & _NO_FIT and result.targets.misfit < most


def _is_constant_down_columns(x: Complexes) -> bool:
    """As static targets are, transposed: the columns' means fit as well as any one signal does."""
    n, means = len(x), x.mean(axis=0)
    energy, flat = np.vdot(x, x).real, n * np.vdot(means, means).real
    if 2 * flat < energy:
        return False
    best = np.linalg.norm(x @ means.conj()) ** 2 * n / flat
    # Of noise, a free response gains 1 / (n - 1) of what it leaves; seldom three times that.
    return bool(best - flat < _STATIC_RIPPLE * energy + 3 * (energy - best) / (n - 1))


def _folds(values: Complexes, rows: int, targets: int) -> bool:
    """Whether, as a matrix of so many rows, they have a rank that these targets explain."""
    energies = np.linalg.svd(values.reshape(rows, -1), compute_uv=False) ** 2
    return bool(energies[:targets].sum() > _FOLDED_SHARE * energies.sum())


def _largest_phase(result: core.Result, knowledge: Knowledge) -> float:
    """Of the gains' errors, in degrees."""
    n = antennas_of(knowledge.array).count
    cosines = map(math.cos, result.gains.errors[n : 2 * n].tolist())
    return math.degrees(math.acos(min(cosines)))
