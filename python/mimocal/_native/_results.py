"""The fields of the core's results. cpp/api/estimate.cpp lists them, and cpp/run/ explains them."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from .._base._types import Complexes, Floats

Codes = NDArray[np.int32]


class GainReport(Protocol):
    errors: Floats
    covariance: Floats
    dead: list[int]
    outside: list[int]
    doubts: int


class TargetReport(Protocol):
    angles: Floats
    angle_std: Floats
    elevations: Floats
    elevation_std: Floats
    powers: Floats
    noise_power: float
    misfit: float
    suspect: float
    rival: Floats


class Result(Protocol):
    sound: bool
    defect: int
    doubts: int
    noise_known: bool
    signals: int
    targets: TargetReport
    gains: GainReport
    channel_gains: Complexes
    iterations: int
    converged: bool
    subspace: Complexes
    angle_history: Floats
    error_history: Floats
    gain_history: Complexes
    target_gains: Complexes


class BatchResult(Protocol):
    angles: Floats
    angle_std: Floats
    elevations: Floats
    elevation_std: Floats
    powers: Floats
    errors: Floats
    noise_power: Floats
    misfit: Floats
    suspects: Floats
    counts: Codes
    defects: Codes
    doubts: Codes
    iterations: Codes
    converged: Codes
