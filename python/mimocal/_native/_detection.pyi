# See cpp/detection/. Frames and spectra are (loops, channels, samples).

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._base._types import Complexes, Floats, Ints

_Record = TypeVar("_Record")
_Samples = NDArray[np.complex64]
_Powers = NDArray[np.float32]

def paired(words: NDArray[np.int16] | NDArray[np.float32], run: int, q_first: bool) -> _Samples: ...

# The lowest and the highest real or imaginary part, which are NaN if any is not finite; and whether
# neither the real nor the imaginary parts are all zero.
def bounds_of(samples: _Samples | Complexes) -> tuple[float, float, bool]: ...

class Windowing:
    def __init__(self, channels: Sequence[int], doppler: Floats, range: Floats) -> None: ...
    def apply(self, frame: _Samples, tuning: _Samples | None) -> _Samples: ...

# The power (Doppler bins, range bins), the receivers' noise if it is not white, and whether the
# spectrum has less noise than one count of the converter.
def power_and_noise(
    spectrum: _Samples, receivers: int, bins: int
) -> tuple[_Powers, Complexes | None, bool]: ...
def has_gaps(frame: _Samples) -> bool: ...

class Detector:
    def __init__(
        self,
        doppler_sidelobes: Floats,
        range_sidelobes: Floats,
        filters: Complexes,
        unmixing: Complexes,
        times: Floats,
        receivers: int,
        low: float,
        high: float,
        leakage: float,
        metres_per_bin: float,
        range_bias: float,
        speed_per_cycle: float,
        power_factor: float,
        is_wide: bool,
    ) -> None: ...
    # Ranges, velocities, Doppler bins, range bins, powers and floors; then with a column for each
    # cell, the snapshots, and those of a wide array at three ranges.
    def find_cells(
        self, spectrum: _Samples, power: _Powers, quartile: float, factor: float, weakest: float
    ) -> tuple[Floats, Floats, Ints, Ints, Floats, Floats, Complexes, Complexes]: ...

class Beamformer:
    def __init__(
        self,
        along: Floats,
        curvature: Floats,
        rows: Sequence[int],
        scanning: Sequence[int],
        sines: Floats,
        paths: Floats,
    ) -> None: ...
    # The share and the sine of each snapshot's strongest beam.
    def strongest(
        self, snapshots: Complexes, inverse_ranges: Floats | None
    ) -> tuple[Floats, Floats]: ...
    # The snapshots (channels, cells), and the share of each that a few beams explain.
    def remove_tapers(
        self, around: Complexes, inverse_ranges: Floats, bins_per_wavelength: float
    ) -> tuple[Complexes, Floats]: ...
    def aliased_cells(
        self,
        snapshots: Complexes,
        inverse_ranges: Floats,
        candidates: Sequence[int],
        gains: Complexes,
        aliasing: Complexes,
    ) -> list[int]: ...
    # One sign for each receiver, or none.
    def likely_flips(self, snapshots: Complexes, receivers: int) -> Floats: ...

# Each point's cell, and its values as a column.
def point_cloud(
    ranges: Floats,
    velocities: Floats,
    powers: Floats,
    floors: Floats,
    angles: Floats,
    angle_std: Floats,
    elevations: Floats,
    elevation_std: Floats,
    target_powers: Floats,
    spatial: bool,
) -> tuple[list[int], Floats]: ...

# Objects of a class with slots: (descriptor, default) for each, and columns for the first ones.
def records(
    type: type[_Record], slots: Sequence[tuple[Any, Any]], columns: Sequence[list[Any]]
) -> list[_Record]: ...
