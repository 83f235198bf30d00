"""The joint fit's arguments, in the form that the core takes."""

from dataclasses import dataclass

import numpy as np

from .._base._types import Complexes, Floats
from ._isa import core
from ._knowledge import Knowledge

JointResult = core.JointResult


@dataclass(frozen=True)
class Cells:
    """Checked input. All but the noise covariance go by cell."""

    data: list[Complexes]  # channels by snapshots
    counts: list[int]  # -1 to count the targets
    known: dict[int, Floats]  # (targets, 2): azimuths and elevations in degrees
    nearness: Floats  # 1 / distance, with the sign that the array's positions need
    noise_powers: Floats  # NaN if unknown
    noise_covariance: Complexes | None


def fit_jointly(cells: Cells, knowledge: Knowledge, settled: bool) -> JointResult:
    """`settled`: whether the ramp is settled without the known directions."""
    sines = {cell: np.sin(np.radians(known[:, 0])) for cell, known in cells.known.items()}
    return core.calibrate(
        knowledge.hardware, cells.data, cells.counts, sines, cells.noise_powers, settled
    )
