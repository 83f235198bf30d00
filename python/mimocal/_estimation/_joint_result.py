"""The result of a joint fit."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np

from .._base._types import Floats, Ints
from .._base._words import Message
from .._diagnostics._doubts import OUTLIER, Evidence, decibels, messages
from .._model._calibration import Calibration
from .._native._joint import JointResult
from ._result import Estimate, Step
from ._samples import DEFECTS


@dataclass(frozen=True, eq=False, repr=False)
class JointEstimate:
    """One calibration, and every cell's targets under it."""

    __module__ = "mimocal"

    calibration: Calibration  # its settled_by and ramp_std tell the error common to all angles
    estimates: Sequence[Estimate]  # one per cell
    weights: Floats  # per cell, from 1 down to 0 for one that had no say in the gains
    outliers: Ints  # the cells that do not fit the others, or could not be used
    misfit_db: float  # the mean over the cells that had a say
    iterations: int
    converged: bool
    warnings: tuple[str, ...]
    # Each direction's cells under gains fitted without them. NaN if there is only one direction.
    held_out_db: float = math.nan  # the share of their energy that is left unexplained
    improvement_db: float = math.nan  # how much more that is under the gains before the fit
    directions: int = 0  # how many independent ones are behind the error bars

    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        return value.copy() if isinstance(value, np.ndarray) else value  # the caller's to write to

    def __repr__(self) -> str:
        doubt = f"; doubtful: {self.warnings[0]}" if self.warnings else ""
        return (
            f"<JointEstimate of {len(self.estimates)} cells, {self.outliers.size} set aside, "
            f"misfit {self.misfit_db:.1f} dB: {self.calibration!r}{doubt}>"
        )


def joint_estimate(
    raw: JointResult, calibration: Calibration, doubts: Sequence[Message]
) -> JointEstimate:
    return JointEstimate(
        calibration=calibration,
        estimates=CellEstimates(raw, calibration),
        weights=raw.weights,
        outliers=np.flatnonzero(raw.defects | raw.doubts & OUTLIER),
        misfit_db=decibels(raw.misfit),
        iterations=raw.iterations,
        converged=raw.converged,
        warnings=tuple(map(str, doubts)),
    )


class CellEstimates(Sequence[Estimate]):
    """Makes each cell's Estimate on demand, since there may be very many."""

    def __init__(self, raw: JointResult, calibration: Calibration) -> None:
        self._calibration = calibration
        self._iterations, self._converged = raw.iterations, raw.converged
        self._first_target = np.concatenate([[0], np.cumsum(raw.targets)])
        self._first_column = np.concatenate([[0], np.cumsum(raw.columns)])
        self._angles, self._angle_std, self._powers = raw.angles, raw.angle_std, raw.powers
        self._noise_power, self._misfit, self._suspects = (
            raw.noise_power,
            raw.cell_misfit,
            raw.suspects,
        )
        self._defects, self._doubts, self._subspaces = raw.defects, raw.doubts, raw.subspaces

    def __len__(self) -> int:
        return len(self._defects)

    @overload
    def __getitem__(self, index: int) -> Estimate: ...
    @overload
    def __getitem__(self, index: slice) -> list[Estimate]: ...
    def __getitem__(self, index: int | slice) -> Estimate | list[Estimate]:
        if isinstance(index, slice):
            return [self[cell] for cell in range(len(self))[index]]
        cell = range(len(self))[operator.index(index)]
        targets = slice(*self._first_target[cell : cell + 2])
        misfit = float(self._misfit[cell])
        if self._defects[cell]:
            reasons: tuple[str, ...] = (f"the data {DEFECTS[self._defects[cell]]}",)
        else:
            evidence = Evidence(misfit, suspect=float(self._suspects[cell]))
            doubts = messages(int(self._doubts[cell]), self._calibration.array, evidence)
            reasons = tuple(map(str, doubts))
        return Estimate._of(
            method="ml",
            warnings=reasons,
            angles=self._angles[targets],
            angle_std=self._angle_std[targets],
            powers=self._powers[targets],
            noise_power=float(self._noise_power[cell]),
            misfit_db=decibels(misfit),
            iterations=self._iterations,
            converged=self._converged,
            calibration=self._calibration,
            target_gains=None,
            history=(Step(self._angles[targets], self._calibration.channel_gains),),
            _subspace=self._subspaces[:, slice(*self._first_column[cell : cell + 2])],
        )
