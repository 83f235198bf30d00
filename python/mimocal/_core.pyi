"""The compiled core, whichever instruction set it was built for. See cpp/bindings/module.cpp."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ._base._types import Complexes, Floats

_Codes = NDArray[np.int32]

compiler: str
eigen: tuple[int, int, int]
most_paper_targets: int
simd: str

class Layout:
    most_targets: int
    shifted_channels: int
    def __init__(
        self, positions: Floats, n_tx: int, n_rx: int, shared: bool, sign: int, /
    ) -> None: ...
    def factor(self, channel_gains: Complexes, /) -> Complexes: ...

class Hardware:
    def __init__(
        self,
        layout: Layout,
        channel_gains: Complexes,
        free: Sequence[int],
        spread: Floats,
        hold: bool,
        mismatch: float,
        slack: float,
        /,
    ) -> None: ...

class Options:
    def __init__(
        self,
        method: int,
        targets: int,
        max_iterations: int,
        tolerance: float,
        per_target: bool,
        pair: tuple[bool, int, int],
        fixed_channels: Sequence[int],
        /,
    ) -> None: ...

class GainReport:
    errors: Floats
    covariance: Floats
    dead: list[int]
    outside: list[int]
    doubts: int

class TargetReport:
    angles: Floats
    angle_std: Floats
    powers: Floats
    noise_power: float
    misfit: float
    suspect: float
    rival: Floats

class Result:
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

class BatchResult:
    angles: Floats
    angle_std: Floats
    powers: Floats
    errors: Floats
    noise_power: Floats
    misfit: Floats
    defects: _Codes
    doubts: _Codes
    iterations: _Codes
    converged: _Codes

class JointResult:
    gains: GainReport
    iterations: int
    converged: bool
    misfit: float
    defects: _Codes
    doubts: _Codes
    targets: _Codes
    columns: _Codes
    noise_power: Floats
    cell_misfit: Floats
    weights: Floats
    suspects: Floats
    angles: Floats
    angle_std: Floats
    powers: Floats
    subspaces: Complexes

def estimate(
    hardware: Hardware,
    options: Options,
    x: Complexes,
    covariance_snapshots: float,
    noise_power: float,
    /,
) -> Result: ...
def estimate_batch(
    hardware: Hardware, options: Options, xs: Complexes, noise_powers: Floats, threads: int, /
) -> BatchResult: ...
def calibrate(
    hardware: Hardware,
    cells: Sequence[Complexes],
    targets: Sequence[int],
    known_sines: dict[int, Floats],
    noise_powers: Floats,
    settles_ramp: bool,
    /,
) -> JointResult: ...
def subspace(x: Complexes, dimensions: int, route: int, /) -> tuple[Floats, Complexes]: ...
def manifold(
    layout: Layout, subspace: Complexes, sines: Floats, fixed: Sequence[int], route: int, /
) -> Complexes: ...
def data_passes(x: Complexes, u: Complexes, repeats: int, /) -> Complexes: ...
def multiply_adds(rounds: int, /) -> float: ...
