"""Range and Doppler FFTs of one frame."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..._base._types import Floats, Ints
from .._recording._layouts import Samples

_OVERSAMPLING = 16


@lru_cache(maxsize=16)
def window(n: int) -> NDArray[np.float32]:
    """A Hann window that sums to 1. Short ones leave out the zero, to lose no sample."""
    phase = np.arange(n) / n if n >= 8 else np.arange(1, n + 1) / (n + 1)
    weights = np.sin(np.pi * phase) ** 2
    return np.asarray(weights / weights.sum(), np.float32)


@lru_cache(maxsize=16)
def spill(n: int) -> Floats:
    """The most power that a tone puts 0 to n - 1 bins from its peak bin, relative to that bin."""
    from scipy import fft

    response = np.abs(fft.fft(window(n).astype(np.float64), n * _OVERSAMPLING)) ** 2
    offsets = np.arange(-_OVERSAMPLING // 2, _OVERSAMPLING // 2 + 1)
    at_bins = response[(_OVERSAMPLING * np.arange(n)[:, None] + offsets) % response.size]
    worst: Floats = (at_bins / response[offsets]).max(axis=1)
    return worst


@dataclass(frozen=True)
class Spectrum:
    """Scaled so that a tone in the middle of a bin keeps its amplitude."""

    by_loop: Samples  # (loops, channels, range bins)
    cube: Samples  # (Doppler bins, channels, range bins)
    power: Floats  # (Doppler bins, range bins), the mean over the channels

    @classmethod
    def of(cls, frame: Samples) -> "Spectrum":
        """frame: (loops, channels, samples)."""
        from scipy import fft

        by_loop = fft.fft(frame * window(frame.shape[2]), axis=2, overwrite_x=True)
        cube = fft.fft(by_loop * window(len(frame))[:, None, None], axis=0, overwrite_x=True)
        power = (cube.real**2 + cube.imag**2).mean(axis=1)
        return cls(by_loop, cube, power.astype(np.float64))

    def fine_ranges(self, dopplers: Ints, ranges: Ints) -> Floats:
        """Peaks' positions in range bins, by the three-point rule that is exact for Hann."""
        below, peak, above = (
            np.sqrt(self.power[dopplers, (ranges + step) % self.power.shape[1]])
            for step in (-1, 0, 1)
        )
        fine: Floats = ranges + 2 * (above - below) / (below + 2 * peak + above)
        return fine

    def fine_dopplers(self, dopplers: Ints, ranges: Ints) -> Floats:
        """Peaks' phase advance in cycles per loop, within ±0.5.

        The peak's Doppler filter, moved by one loop, turns by exactly that.
        """
        loops = len(self.by_loop)
        if loops == 1:
            return np.zeros(len(ranges))
        kernel = np.exp(-2j * np.pi * np.outer(dopplers, np.arange(loops - 1)) / loops)
        kernel = (kernel * window(loops - 1)).astype(np.complex64)[:, None, :]
        series = self.by_loop.transpose(2, 0, 1)[ranges]
        turn = ((kernel @ series[:, 1:]) * (kernel @ series[:, :-1]).conj()).sum(axis=(1, 2))
        cycles: Floats = np.angle(turn).astype(np.float64) / (2 * np.pi)
        return cycles
