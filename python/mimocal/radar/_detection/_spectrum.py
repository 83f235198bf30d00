"""Range and Doppler FFTs of one frame."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..._base._types import Floats, Ints
from .._recording._layouts import Samples

Powers = NDArray[np.float32]
_OVERSAMPLING = 16
_LONG = 8  # shorter windows leave out the zero, to lose no sample


@lru_cache(maxsize=16)
def window(n: int) -> NDArray[np.float32]:
    """A Hann window that sums to 1."""
    return _hann(n, with_zero=n >= _LONG)


def _hann(n: int, with_zero: bool) -> NDArray[np.float32]:
    phase = np.arange(n) / n if with_zero else np.arange(1, n + 1) / (n + 1)
    weights = np.sin(np.pi * phase) ** 2
    return np.asarray(weights / weights.sum(), np.float32)


def main_lobe(bins: Floats) -> Floats:
    """What the window passes of a tone so many bins away."""
    bins = np.where(np.abs(np.abs(bins) - 1) < 1e-6, 1 + 1e-6, bins)  # 0 / 0 there
    return np.sinc(bins) / (1 - bins**2)


def peak_offsets(amplitudes: Floats) -> Floats:
    """Where a tone lies, from (..., 3) amplitudes a bin apart. The rule is exact for Hann."""
    return amplitudes @ (-2, 0, 2) / (amplitudes @ (1, 2, 1) + 1e-300)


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

    cube: Samples  # (Doppler bins, channels, range bins)
    power: Powers  # (Doppler bins, range bins), the mean over the channels

    @classmethod
    def of(cls, frame: Samples, tuning: Samples | None = None) -> "Spectrum":
        """frame: (loops, channels, samples). tuning: (channels, samples), multiplied in first."""
        from scipy import fft

        loops, channels, samples = frame.shape
        cube = frame * _both_windows(loops, samples)
        if tuning is not None:
            cube *= tuning
        cube = fft.fft2(cube, axes=(0, 2), overwrite_x=True)
        parts = np.ascontiguousarray(cube).view(np.float32)
        squares = np.einsum("dcr,dcr->dr", parts, parts)
        return cls(cube, (squares[:, ::2] + squares[:, 1::2]) / np.float32(channels))

    def fine_ranges(self, dopplers: Ints, ranges: Ints) -> Floats:
        """Peaks' positions in range bins."""
        around = (ranges[:, None] + (-1, 0, 1)) % self.power.shape[1]
        return ranges + peak_offsets(np.sqrt(self.power[dopplers[:, None], around], dtype=float))

    def fine_dopplers(self, dopplers: Ints, ranges: Ints) -> Floats:
        """Peaks' phase advance in cycles per loop, within ±0.5.

        The peak's Doppler filter, moved by one loop, turns by exactly that.
        """
        loops = len(self.cube)
        if loops == 1:
            return np.zeros(len(ranges))
        filters = _moved_filters(loops)[:, np.arange(loops) - dopplers[:, None]]
        columns = self.cube.transpose(2, 0, 1)[ranges]
        earlier, later = (filters.transpose(1, 0, 2) @ columns).transpose(1, 0, 2)
        turn = (later * earlier.conj()).sum(axis=1) * np.exp(2j * np.pi * dopplers / loops)
        cycles: Floats = np.angle(turn) / (2 * np.pi)
        return cycles

    def between(self, dopplers: Ints, ranges: Floats) -> Samples:
        """(cells, points, channels) at fractional `ranges` (cells, points).

        Phases refer to the middle of the chirp, so a tone has the same one at every point.
        """
        from scipy import fft

        samples = self.cube.shape[2]
        tones = np.exp(-2j * np.pi * ranges[..., None] * (np.arange(samples) / samples - 0.5))
        kernels = fft.ifft(tones).astype(np.complex64)
        return np.array([k @ self.cube[d].T for k, d in zip(kernels, dopplers, strict=True)])


@lru_cache(maxsize=4)
def _both_windows(loops: int, samples: int) -> Samples:
    """Complex, since NumPy would otherwise convert them for every frame."""
    return np.outer(window(loops), window(samples))[:, None].astype(np.complex64)


@lru_cache(maxsize=16)
def _moved_filters(loops: int) -> Samples:
    """Weights (2, Doppler bins) that turn bin 0 into one filter at two times, a loop apart."""
    from scipy import fft

    applied = window(loops)
    shorter = _hann(loops - 1, with_zero=loops >= _LONG)
    moved = np.array([np.r_[shorter, 0], np.r_[0, shorter]])
    return np.asarray(fft.ifft(moved / np.where(applied > 0, applied, 1)), np.complex64)
