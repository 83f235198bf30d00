"""From a frame's cells to its targets."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base._types import Complexes, Floats
from ..._base._words import Message
from ..._estimation._batch import Batch, batch_quietly
from ..._model._array import frame_of
from ..._model._calibration import Calibration
from ..._model._geometry import unit_vectors
from . import _doubts, _flips
from ._beams import beams_of
from ._cells import Cell, FrameCells, nearness_of
from ._channels import Channels
from ._noise import channel_noise
from ._result import Detection
from ._wideband import evened

# Once a wide array is calibrated, a few beams explain this much of a frame's sharpest echo.
# On the raw phases of two real cascades they explain 0.39 and 0.57 at most.
_FOCUSED = 0.7
_FAINTEST = 1e-10  # of its echo's power; keeps a target's decibels finite

_Doubts = tuple[Message, ...]


class Finding(NamedTuple):
    detection: Detection
    doubts: _Doubts  # its warnings, for the command line to word


@dataclass(frozen=True)
class FrameTargets:
    findings: list[Finding] = field(default_factory=list)  # by range, then angle
    strong: list[Complexes] = field(default_factory=list)  # snapshots, with the gains taken out


@dataclass(frozen=True)
class TargetFinder:
    channels: Channels
    calibration: Calibration | None  # of `channels.array`

    def __call__(self, frame: int, found: FrameCells) -> FrameTargets:
        if not (cells := found.cells):
            return FrameTargets()
        snapshots, is_focused = self._corrected(cells)
        too_fast = self._too_fast(cells, snapshots)
        findings: list[Finding] = []
        pending = np.arange(len(cells))
        # The detector has found an echo, so a cell that is counted as empty holds one target.
        for count in (None, 1) if is_focused else (1,):
            chosen = [cells[index] for index in pending]
            estimates = self._estimate(chosen, snapshots[pending], count, found.noise)
            reasons = [
                too_fast.get(index, ()) + tuple(map(_doubts.for_detection, own))
                if is_focused
                else (_doubts.UNCALIBRATED(),)
                for index, own in zip(pending.tolist(), estimates.doubts, strict=True)
            ]
            findings += self._findings(frame, chosen, estimates, reasons)
            if not (pending := pending[estimates.counts == 0]).size:
                break
        findings.sort(key=lambda finding: (finding.detection.range, finding.detection.angle))
        return FrameTargets(findings, list(snapshots[[cell.is_strong for cell in cells]]))

    @cached_property
    def _gains(self) -> Complexes:
        return (self.calibration or self.channels.nominal).channel_gains

    def _corrected(self, cells: list[Cell]) -> tuple[Complexes, bool]:
        """The snapshots without gains and tapers, and whether those gains form beams at all."""
        beams, explained = beams_of(self.channels.array), None
        if beams.is_wide:
            snapshots, explained = evened(cells, self.channels, self._gains)
        else:
            snapshots = np.array([cell.snapshot for cell in cells]) / self._gains
        if self.calibration or not self.channels.has_raw_phases:
            return snapshots, True
        shares = beams.strongest(snapshots)[0] if explained is None else explained
        signal = np.array([1 - cell.floor / cell.power for cell in cells])
        return snapshots, any(shares > _FOCUSED * signal)

    def _too_fast(self, cells: list[Cell], snapshots: Complexes) -> dict[int, _Doubts]:
        """The moving cells that are one target only if their speed is an alias."""
        beams, config = beams_of(self.channels.array), self.channels.config
        moving = np.flatnonzero([cell.is_strong and not cell.static for cell in cells])
        nearness = nearness_of([cells[index] for index in moving], self.channels)
        odd = beams.strongest(snapshots[moving], nearness)[0] < _flips.ONE_TARGET
        if not odd.any():
            return {}
        aliases = self.channels.aliases(snapshots[moving[odd]] * self._gains) / self._gains
        shares = beams.strongest(aliases, nearness[odd, None])[0]
        doubt = _doubts.TOO_FAST(limit=config.velocity_resolution * config.loops / 2)
        return dict.fromkeys(
            moving[odd][_flips.explained_by(shares).any(axis=1)].tolist(), (doubt,)
        )

    def _estimate(
        self, cells: list[Cell], snapshots: Complexes, count: int | None, noise: Complexes | None
    ) -> Batch:
        array = self.channels.array
        return batch_quietly(
            (snapshots * self._gains)[..., None],
            array,
            count,
            calibration=self.calibration or self.channels.fallback,
            noise_power=np.array([cell.floor for cell in cells]),
            noise_covariance=channel_noise(noise, array.n_tx),
            nearness=self.channels.signed(nearness_of(cells, self.channels)),
        )

    def _findings(
        self, frame: int, cells: list[Cell], estimates: Batch, reasons: list[_Doubts]
    ) -> Iterator[Finding]:
        found = ~np.isnan(estimates.angles)
        owners = np.nonzero(found)[0]
        powers = np.maximum(
            estimates.powers[found], _FAINTEST * np.array([c.power for c in cells])[owners]
        )
        snr = np.array([cell.power / cell.floor for cell in cells])[owners]
        snr_db = 10 * np.log10(snr * powers / np.bincount(owners, powers)[owners])
        plain = np.column_stack([estimates.angles[found], estimates.angle_std[found], snr_db])
        spatial: Floats = np.empty((len(owners), 0))
        if frame_of(self.channels.array).tells_elevation:
            elevations = estimates.elevations[found]
            ranges = np.array([[cell.range] for cell in cells])[owners]
            places = ranges * unit_vectors(estimates.angles[found], elevations)
            spatial = np.column_stack([elevations, estimates.elevation_std[found], places])
        words = [tuple(map(str, doubts)) for doubts in reasons]
        for owner, values, more in zip(owners, plain.tolist(), spatial.tolist(), strict=True):
            cell = cells[owner]
            angle, spread, decibels = values
            detection = Detection(
                frame, cell.range, cell.velocity, angle, spread, decibels, words[owner], *more
            )
            yield Finding(detection, reasons[owner])
