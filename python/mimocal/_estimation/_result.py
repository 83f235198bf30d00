"""The result of estimating one cell."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base import _checks
from .._base._limits import MAX_SPECTRUM_POINTS
from .._base._types import Complexes, Floats, frozen
from .._diagnostics._doubts import decibels
from .._model import _response
from .._model._calibration import Calibration
from .._native._isa import core
from ._plan import Plan


class Step(NamedTuple):
    """One entry of a history."""

    angles: Floats
    channel_gains: Complexes


class Estimate:
    """The targets of one cell and the gains of the array that saw them. Read-only.

    Arrays with one entry per target go by ascending angle.
    """

    __module__ = "mimocal"

    method: str
    warnings: tuple[str, ...]  # the reasons to doubt it; empty if there are none

    # Fields are read from the core's result when first asked for: most callers want one or two.
    _raw: core.Result
    _plan: Plan

    @classmethod
    def _of(cls, **fields: Any) -> Estimate:
        estimate = cls.__new__(cls)
        vars(estimate).update(fields)
        return estimate

    @cached_property
    def angles(self) -> Floats:
        """Degrees from broadside."""
        return self._raw.targets.angles

    @cached_property
    def angle_std(self) -> Floats:
        """Standard deviations in degrees, including what the gains' uncertainty adds."""
        return self._raw.targets.angle_std

    @cached_property
    def powers(self) -> Floats:
        """Per channel and snapshot, at unit gain."""
        return self._raw.targets.powers

    @cached_property
    def noise_power(self) -> float:
        """Per channel and snapshot."""
        return self._raw.targets.noise_power

    @cached_property
    def misfit_db(self) -> float:
        """The share of the signal's energy that the targets and gains leave unexplained."""
        return decibels(self._raw.targets.misfit)

    @cached_property
    def iterations(self) -> int:
        return self._raw.iterations

    @cached_property
    def converged(self) -> bool:
        return self._raw.converged

    @cached_property
    def calibration(self) -> Calibration:
        """The gains that were found, or those that were held."""
        delta = self._raw.channel_gains
        return self._plan.knowledge.calibration(
            self._raw.gains, delta.copy() if delta.size else None
        )

    @cached_property
    def target_gains(self) -> Complexes | None:
        """With per_target=True, each target's own channel gains: (targets, channels)."""
        return self._raw.target_gains.T if self._plan.per_target else None

    @cached_property
    def history(self) -> tuple[Step, ...]:
        """The start, then the state after each iteration."""
        gains = self._raw.gain_history.T
        if self.method == "ml":
            gains = frozen(self._plan.knowledge.channel_gains(self._raw.error_history.T))
        return tuple(map(Step, self._raw.angle_history.T, gains))

    @property
    def initial_angles(self) -> Floats:
        """Where the fit started."""
        return self.history[0].angles

    @cached_property
    def _subspace(self) -> Complexes:
        return self._raw.subspace

    def spectrum(self, angles: ArrayLike) -> Floats:
        """The MUSIC pseudo-spectrum at `angles` (degrees) under this estimate's gains.

        It is 1 over the share of the response that lies outside the signal subspace: linear, and
        at least 1. Coherent targets share one dimension, so their peaks stay low.
        """
        if np.size(angles) > MAX_SPECTRUM_POINTS:
            raise ValueError(
                f"a grid of {np.size(angles):,} angles is past the limit of {MAX_SPECTRUM_POINTS:,}"
            )
        grid = _checks.angles(np.ravel(angles), "angles")
        calibration = self.calibration
        gains = calibration.channel_gains / np.linalg.norm(calibration.channel_gains)
        outside = np.empty(grid.size)
        chunk = max(1, 2**18 // gains.size)
        for start in range(0, grid.size, chunk):
            part = slice(start, start + chunk)
            response = _response.steering(
                calibration.array, calibration._positions, gains, grid[part]
            )
            response -= self._subspace @ (self._subspace.conj().T @ response)  # no cancellation
            outside[part] = np.sum(np.abs(response) ** 2, axis=0)
        return (1 / np.maximum(outside, 1e-30)).reshape(np.shape(angles))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"an Estimate is read-only, so {name} cannot be set")

    def __getstate__(self) -> dict[str, Any]:
        lazy = [
            name for name, value in vars(Estimate).items() if isinstance(value, cached_property)
        ]
        return {name: getattr(self, name) for name in ("method", "warnings", *lazy)}

    def __repr__(self) -> str:
        targets = ", ".join(
            f"{angle:.3f}° ± {std:.2g}°"
            for angle, std in zip(self.angles, self.angle_std, strict=True)
        )
        doubt = f"; doubtful: {self.warnings[0]}" if self.warnings else ""
        return f"<Estimate by {self.method}: {targets or 'no targets'}{doubt}>"
