"""From a frame's cells to its targets."""

from dataclasses import dataclass

import numpy as np

from ... import Calibration, Estimate
from ..._base._types import Complexes
from ..._estimation._estimate import estimate_quietly
from .._config._chirps import ChirpConfig
from . import _patterns
from ._cells import Cell
from ._row import Row


@dataclass(frozen=True, slots=True)
class Detection:
    """One target in one frame.

    range (m). velocity (m/s): positive away from the radar; 0 if a frame has one loop.
    angle, angle_std (degrees from broadside): positive where the phase advances from RX1 to RX4.
    snr_db: per channel after both FFTs, over the noise and clutter around it. Targets of
        one echo share its power.
    warnings: why it is doubtful, if it is.
    """

    __module__ = "mimocal.radar"

    frame: int
    range: float
    velocity: float
    angle: float
    angle_std: float
    snr_db: float
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class FrameTargets:
    detections: list[Detection]  # by range, then angle
    strong: Complexes  # (cells, channels): the strong cells, with the calibration applied


@dataclass(frozen=True)
class TargetFinder:
    config: ChirpConfig
    row: Row
    calibration: Calibration | None

    def __call__(self, frame: int, cells: list[Cell]) -> FrameTargets:
        array = self.row.array
        corrected = np.array([cell.snapshot for cell in cells]).reshape(-1, array.n_channels)
        if self.calibration is not None:
            corrected = corrected / self.calibration.channel_gains
        strong = _patterns.is_strong(cells)
        aliases = _patterns.speed_aliases(self.row.delays, len(self.config.tx_order))
        too_fast = strong & _patterns.explained_by(corrected, aliases, array).any(axis=1)
        detections = [
            detection
            for cell, fast in zip(cells, too_fast, strict=True)
            for detection in self._targets(frame, cell, bool(fast) and not cell.static)
        ]
        detections.sort(key=lambda detection: (detection.range, detection.angle))
        return FrameTargets(detections, corrected[strong])

    def _targets(self, frame: int, cell: Cell, too_fast: bool) -> list[Detection]:
        found = self._estimate(cell, None)
        if len(found.angles) == 0:  # the detector has found an echo, so there is one
            found = self._estimate(cell, 1)
        doubts = found.warnings
        if too_fast:
            limit = self.config.velocity_resolution * self.config.loops / 2
            doubts = (
                f"it may be faster than the ±{limit:.3g} m/s that these chirps can measure, "
                "which makes its velocity and angle wrong",
                *doubts,
            )
        powers = np.maximum(found.powers, 1e-10 * cell.power)
        snr_db = 10 * np.log10(powers / powers.sum() * cell.power / cell.floor)
        return [
            Detection(frame, cell.range, cell.velocity, angle, std, snr, doubts)
            for angle, std, snr in zip(
                found.angles.tolist(), found.angle_std.tolist(), snr_db.tolist(), strict=True
            )
        ]

    def _estimate(self, cell: Cell, n_targets: int | None) -> Estimate:
        return estimate_quietly(
            cell.snapshot,
            self.row.array,
            n_targets,
            calibration=self.calibration,
            noise_power=cell.floor,
            name_mistakes=False,
        )
