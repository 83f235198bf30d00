"""How the receivers' noise differs and correlates, from a frame's empty cells."""

import math

import numpy as np

from ..._base._types import Complexes
from ._spectrum import Spectrum

_CELLS = 512  # they measure a receiver's power to 0.2 dB
_EMPTY = 3.0  # times the median power; noise on four channels passes it once in 200 cells
_STILL_BINS = 2  # static echoes fill the Doppler bins below this
_MATTERS = 10**0.1  # a spread of the eigenvalues under 1 dB moves no count and no error bar
_TOLERATED = 0.8  # share of independent channels that the detector's own margin makes up for
_LEAST = 0.05  # added to the diagonal, so that a dead or copied receiver is not trusted blindly


def receiver_noise(spectrum: Spectrum, receivers: int, bins: int) -> Complexes | None:
    """The covariance with a mean diagonal of 1, from the first `bins` ranges; None if white.

    Every chirp has noise of its own from the same receivers, so all chirps are pooled.
    """
    loops = len(spectrum.power)
    moving = range(_STILL_BINS, loops - _STILL_BINS + 1)
    rows = moving or range(loops)
    step = max(2, math.isqrt(len(rows) * bins // _CELLS))  # the windows correlate neighbours
    dopplers, ranges = slice(rows.start, rows.stop, step), slice(0, bins, step)
    power = spectrum.power[dopplers, ranges]
    typical = np.partition(power, power.size // 2, axis=None)[power.size // 2]
    cells = spectrum.cube[dopplers, :, ranges].transpose(0, 2, 1)[power < _EMPTY * typical]
    samples = cells.reshape(-1, receivers).astype(np.complex128)
    if len(samples) < 4 * receivers:
        return None
    covariance = samples.T @ samples.conj()
    if not moving:  # what correlates in such a short frame is mostly clutter
        covariance *= np.eye(receivers)
    weakest, strongest = np.linalg.eigvalsh(covariance)[[0, -1]]
    chance = math.sqrt(receivers / len(samples))  # white noise spreads to (1 ± this)²
    if strongest * (1 - chance) ** 2 <= _MATTERS * weakest * (1 + chance) ** 2:
        return None
    covariance *= receivers / covariance.trace().real
    loading = max(0.0, _LEAST - weakest * receivers / np.vdot(samples, samples).real)
    loaded: Complexes = (covariance + loading * np.eye(receivers)) / (1 + loading)
    return loaded


def independent_channels(noise: Complexes | None, channels: int) -> float:
    """How many white channels the detector should expect the mean power to fluctuate like."""
    share = 1.0 if noise is None else len(noise) / float(np.vdot(noise, noise).real)
    return channels * min(1.0, share / _TOLERATED)


def channel_noise(noise: Complexes | None, transmitters: int) -> Complexes | None:
    """The channels' covariance, from the receivers'."""
    return None if noise is None else np.kron(np.eye(transmitters), noise).astype(np.complex128)
