"""What is known before the data, in the form that the core takes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base._types import Complexes, Floats, Ints
from .._model import _response
from .._model._array import Array, tolerance_pair
from .._model._calibration import Calibration, require_calibration
from .._model._response import PHASE, SHIFT, SIZE
from .._model._tolerance import Tolerance
from ._isa import core

Drift = Tolerance | tuple[Tolerance, Tolerance]

_UNSETTLED = (
    "nothing settles the phase ramp: a phase that grows along the array looks exactly like a "
    "shift of every angle. Give one of four things: a calibrated pair of antennas on one side "
    "(calibrated=...), a tolerance on the gains' phases (Tolerance(phase_deg=...)), a target of "
    "known angle (calibrate(..., known_angles=...)), or an earlier calibration (calibration=..., "
    "with a phase_deg in any drift)"
)


@dataclass(frozen=True, eq=False)
class Knowledge:
    array: Array
    base: Calibration  # what the errors are counted from
    free: Ints  # the errors that are not known to be 0
    spread: Floats  # their prior precision; or their covariance, if held
    held: bool
    mismatch: float
    settled_by: tuple[str, ...]

    @cached_property
    def hardware(self) -> core.Hardware:
        return core.Hardware(
            _response.layout(self.array, self.base._positions),
            self.base.channel_gains,
            self.free.tolist(),
            self.spread,
            self.held,
            self.mismatch,
            self._slack() if self.held and self.free.size else 0.0,
        )

    def require_settled(self) -> None:
        if not self.settled_by:
            raise ValueError(_UNSETTLED)

    def calibration(
        self,
        report: core.GainReport,
        channel_gains: Complexes | None = None,
        settled_by: tuple[str, ...] | None = None,
    ) -> Calibration:
        """The calibration that a fit's report describes."""
        if self.held:
            return self.base
        n = self.array._n_antennas
        covariance = np.zeros((self._size(), self._size()))
        covariance[np.ix_(self.free, self.free)] = (report.covariance + report.covariance.T) / 2
        return Calibration._blank()._set(
            self.array,
            self.base._gains * _response.factors(self.array, report.errors),
            channel_gains=self.channel_gains(report.errors)
            if channel_gains is None
            else channel_gains,
            positions=self.base._positions + report.errors[2 * n :],
            covariance=covariance,
            settled_by=settled_by or self.settled_by,
        )

    def channel_gains(self, errors: Floats) -> Complexes:
        """Along the last axis."""
        return self.base.channel_gains * _response.combined(
            self.array, _response.factors(self.array, errors)
        )

    def _size(self) -> int:
        n = self.array._n_antennas
        return 3 * n if self.free.size and self.free[-1] >= 2 * n else 2 * n

    def _slack(self) -> float:
        """The share of a target's power that the errors of held gains leave unexplained."""
        n = self.array._n_antennas
        weights = np.abs(self.base.channel_gains) / np.linalg.norm(self.base.channel_gains)
        slopes = _response.slopes(self.array, self.base._positions)
        effect = weights[:, None] * _response.incidence(self.array)
        covariance = np.zeros((3 * n, 3 * n))
        covariance[np.ix_(self.free, self.free)] = self.spread
        total = 0.0
        # The amplitude absorbs a common factor, the angle a ramp. A shift counts as at 30°.
        for part, scale in ((SIZE, 1.0), (PHASE, 1.0), (SHIFT, math.pi)):
            absorbed = np.linalg.qr(np.stack([weights, weights * slopes], axis=1))[0]
            absorbed = absorbed[:, :1] if part == SIZE else absorbed
            left = scale * (effect - absorbed @ (absorbed.T @ effect))
            block = slice(part * n, (part + 1) * n)
            total += float(np.sum((left.T @ left) * covariance[block, block]))
        return min(max(total, 0.0), 1.0)


def knowledge_of(array: Array, calibration: object, drift: Drift | None) -> Knowledge:
    """For the likelihood fit."""
    if calibration is None:
        if drift is not None:
            raise ValueError("drift says how far gains may move from a calibration; give that too")
        return from_tolerance(array, array._tolerances)
    old = require_calibration(calibration, array)
    if drift is None:
        free = np.flatnonzero(np.diag(old._covariance) > 0)
        covariance = old._covariance[np.ix_(free, free)]
        return Knowledge(
            array, old, free, covariance, True, _mismatch(array._tolerances), old.settled_by
        )
    if array.is_shared and not isinstance(drift, Tolerance):
        raise TypeError(f"drift must be one Tolerance on a shared array, not {drift!r}")
    return _drifting(array, old, tolerance_pair(drift, "drift"))


def from_tolerance(
    array: Array, tolerances: tuple[Tolerance, Tolerance], widen: float = 1
) -> Knowledge:
    """The array alone. `widen` loosens the tolerance of the gains."""
    spreads = _response.spreads(array, tolerances)
    spreads[:SHIFT] *= widen
    free = np.flatnonzero(spreads)
    precision = np.diag(1 / spreads.ravel()[free] ** 2)
    settled_by = _anchors(array, spreads, "tolerance")
    return Knowledge(
        array, Calibration(array), free, precision, False, _mismatch(array._tolerances), settled_by
    )


def nominal(array: Array) -> Knowledge:
    """For the baselines: nominal gains, held, and as uncertain as any tolerance says."""
    spreads = _response.spreads(array, array._tolerances)
    spreads[np.isinf(spreads)] = 0
    free = np.flatnonzero(spreads)
    base = Calibration._blank()._set(
        array, _response.known_gains(array), settled_by=("nominal gains",)
    )
    covariance = np.diag(spreads.ravel()[free] ** 2)
    return Knowledge(
        array, base, free, covariance, True, _mismatch(array._tolerances), base.settled_by
    )


def _drifting(array: Array, old: Calibration, drift: tuple[Tolerance, Tolerance]) -> Knowledge:
    spreads = _response.spreads(array, drift)
    variances = spreads.ravel() ** 2
    covariance = np.diag(np.where(np.isinf(variances), 0, variances))
    size = len(old._covariance)
    covariance[:size, :size] += old._covariance
    free = np.flatnonzero((variances > 0) | (np.diag(covariance) > 0))
    bounded = np.flatnonzero(np.isfinite(variances[free]))
    known = covariance[np.ix_(free[bounded], free[bounded])]
    known[np.diag_indices_from(known)] *= 1 + 1e-9
    precision = np.zeros((free.size, free.size))
    precision[np.ix_(bounded, bounded)] = np.linalg.inv(known)
    mismatch = _mismatch(drift) or _mismatch(array._tolerances)
    settled_by = _anchors(array, spreads, "earlier calibration")
    return Knowledge(array, old, free, (precision + precision.T) / 2, False, mismatch, settled_by)


def _anchors(array: Array, spreads: Floats, prior: str) -> tuple[str, ...]:
    """What settles the ramp: two antennas on one side whose phases are known or bounded."""
    pair = any(len(known) >= 2 for known in array._known)
    bounded = any(
        np.isfinite(spreads[PHASE, side]).sum() > max(1, len(known))
        for side, known in zip(array._sides, array._known, strict=False)
    )
    return ("calibrated pair",) * pair + (prior,) * bounded


def _mismatch(tolerances: tuple[Tolerance, Tolerance]) -> float:
    return max(
        (10 ** (t.mismatch_db / 10) for t in tolerances if t.mismatch_db is not None), default=0.0
    )
