"""From a frame's cells to its targets."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, fields
from itertools import groupby, repeat, starmap
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ..._base._types import Complexes, Ints
from ..._base._words import Message
from ..._estimation._batch import Batch, batch_quietly
from ..._model._array import frame_of
from ..._model._calibration import Calibration
from ..._native._detection import point_cloud, records
from . import _doubts
from ._aliases import aliased_cells
from ._beams import beams_of
from ._cells import CellTable, FrameCells, inverse_ranges
from ._channels import Channels, channel_noise
from ._result import Detection
from ._wideband import evened

# Once a wide array is calibrated, a few beams explain this much of a frame's sharpest echo.
# On the raw phases of two real cascades they explain 0.39 and 0.57 at most.
_FOCUSED = 0.7

_BY_PLACE = attrgetter("detection.frame", "detection.range", "detection.angle")
_SLOTS = [(vars(Detection)[slot.name], slot.default) for slot in fields(Detection)]

_Doubts = tuple[Message, ...]


class Finding(NamedTuple):
    detection: Detection
    doubts: _Doubts  # its warnings, for the command line to word


@dataclass(frozen=True)
class FrameTargets:
    findings: list[Finding] = field(default_factory=list)  # by frame, range and angle
    # Snapshots, with the gains taken out.
    strong: Complexes = field(default_factory=lambda: np.empty((0, 0), np.complex128))


@dataclass(frozen=True)
class TargetFinder:
    channels: Channels
    calibration: Calibration | None  # of `channels.array`

    def __call__(self, frame: int, found: FrameCells) -> FrameTargets:
        return self._targets(np.full(found.table.ranges.size, frame), found.table, found.noise)

    def together(self, frames: Iterable[tuple[int, FrameCells]]) -> Iterator[FrameTargets]:
        """The same targets for successive frames, in as few calls of the estimator as may be."""
        for is_plain, run in groupby(frames, self._is_plain):
            if not is_plain:
                yield from starmap(self, run)
                continue
            numbers, tables = zip(*((number, found.table) for number, found in run), strict=True)
            cells = CellTable._make(map(np.concatenate, zip(*tables, strict=True)))
            sizes = [table.ranges.size for table in tables]
            yield self._targets(np.repeat(numbers, sizes), cells, None)

    def _is_plain(self, frame: tuple[int, FrameCells]) -> bool:
        """Whether its cells' targets depend on nothing else in the frame."""
        return frame[1].noise is None and self._trusts_gains

    @property
    def _trusts_gains(self) -> bool:
        return bool(self.calibration) or not self.channels.has_raw_phases

    def _targets(self, frames: Ints, cells: CellTable, noise: Complexes | None) -> FrameTargets:
        """frames: that of each cell."""
        if not cells.ranges.size:
            return FrameTargets()
        gains = (self.calibration or self.channels.nominal).channel_gains
        snapshots, is_focused = self._corrected(cells, gains)
        strong = snapshots[cells.is_strong]
        own = self._too_fast(cells, snapshots, gains) if is_focused else {}
        estimates = self._estimate(cells, snapshots * gains, None if is_focused else 1, noise)
        findings = self._findings(frames, cells, estimates, own, is_focused)
        # The detector has found an echo, so a cell that is counted as empty holds one target.
        if is_focused and (empty := (estimates.counts == 0).nonzero()[0]).size:
            cells = cells.take(empty)
            own = {new: own[old] for new, old in enumerate(empty.tolist()) if old in own}
            estimates = self._estimate(cells, snapshots[empty] * gains, 1, noise)
            findings += self._findings(frames[empty], cells, estimates, own, is_focused)
        findings.sort(key=_BY_PLACE)
        return FrameTargets(findings, strong)

    def _corrected(self, cells: CellTable, gains: Complexes) -> tuple[Complexes, bool]:
        """The snapshots without gains and tapers, and whether those gains form beams at all."""
        beams, explained = beams_of(self.channels.array), None
        if beams.is_wide:
            snapshots, explained = evened(cells, self.channels, gains)
        else:
            snapshots = cells.snapshots / gains
        if self._trusts_gains:
            return snapshots, True
        shares = beams.strongest(snapshots)[0] if explained is None else explained
        return snapshots, any(shares > _FOCUSED * (1 - cells.floors / cells.powers))

    def _too_fast(
        self, cells: CellTable, snapshots: Complexes, gains: Complexes
    ) -> dict[int, _Doubts]:
        if not (aliased := aliased_cells(cells, snapshots, gains, self.channels)):
            return {}
        config = self.channels.config
        doubt = _doubts.TOO_FAST(limit=config.velocity_resolution * config.loops / 2)
        return dict.fromkeys(aliased, (doubt,))

    def _estimate(
        self, cells: CellTable, snapshots: Complexes, count: int | None, noise: Complexes | None
    ) -> Batch:
        channels, array = self.channels, self.channels.array
        is_near = beams_of(array).is_wide
        return batch_quietly(
            snapshots[..., None],
            array,
            count,
            calibration=self.calibration or channels.fallback,
            noise_power=cells.floors,
            noise_covariance=channel_noise(noise, array.n_tx),
            inverse_range=channels.signed(inverse_ranges(cells, channels)) if is_near else None,
        )

    def _findings(
        self,
        frames: Ints,
        cells: CellTable,
        estimates: Batch,
        own: dict[int, _Doubts],
        is_focused: bool,
    ) -> list[Finding]:
        """own: the cells' doubts that do not come from the estimator."""
        doubts = dict(own)
        for cell, more in enumerate(estimates.doubts):
            if not is_focused:
                doubts[cell] = (_doubts.UNCALIBRATED(),)
            elif more:
                cured = _doubts.for_detection(more, calibrated=self.calibration is not None)
                doubts[cell] = own.get(cell, ()) + cured
        words = {cell: tuple(map(str, reasons)) for cell, reasons in doubts.items()}
        owners, values = point_cloud(
            cells.ranges,
            cells.velocities,
            cells.powers,
            cells.floors,
            estimates.angles,
            estimates.angle_std,
            estimates.elevations,
            estimates.elevation_std,
            estimates.powers,
            frame_of(self.channels.array).tells_elevation,
        )
        columns = values.tolist()
        columns.insert(5, list(map(words.get, owners, repeat(()))))
        # A frozen class's `__init__` would take longer than the estimates do.
        detections = records(Detection, _SLOTS, [frames[owners].tolist(), *columns])
        return list(map(Finding, detections, map(doubts.get, owners, repeat(()))))
