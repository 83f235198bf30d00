"""Antennas that give no signal of their own."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...._base._types import Floats
from ...._base._words import Kind, Message
from ..._config._chirps import ChirpConfig
from .._layouts import Samples
from .._spectra import spectra
from ._echoes import Echo

_DEAD = 10**-1.5  # of the best antenna's power in every echo; working ones stay above -6 dB
_NOISE_ONLY = 3.0  # times the noise, which an antenna's mean power hardly ever reaches by chance
_SAME = 0.98  # coherence over all ranges; independent noise keeps real receivers under 0.9
_NOISE_COUNTS, _NOISE_DEPTH = 0.6, 1e-4  # amplitudes below which there may be no noise at all

_DEAD_ANTENNA = Kind(
    "dead antenna",
    "{antennas} may be dead: {sign}, which makes false targets; check the hardware and the lanes, "
    "or switch it off in the configuration and record again",
)
_COPY = Kind(
    "copied receiver",
    "RX{copy} is a copy of RX{original}, noise and all, which makes false targets; check the "
    "lanes and whatever wrote the file",
)


def dead_antennas(frame: Samples, echoes: Sequence[Echo], config: ChirpConfig) -> Iterator[Message]:
    silent = (frame == frame[..., :1]).all(axis=(0, 1, 3))
    if silent.any() and not silent.all():
        numbers = np.array(config.receivers)[silent]
        yield _DEAD_ANTENNA(antennas=_named("RX", numbers), sign="it holds no signal at all")
    elif echoes:
        power = np.abs([echo.snapshot for echo in echoes]) ** 2
        sign = "it misses the echoes that the others have"
        if (dead := _missing(power.mean(axis=1), config.receivers)).size:
            yield _DEAD_ANTENNA(antennas=_named("RX", dead), sign=sign)
        elif config.bpm is None and (dead := _missing(power.mean(axis=2), config.tx_order)).size:
            yield _DEAD_ANTENNA(antennas=_named("TX", dead), sign=sign)


def copied_receivers(frame: Samples, config: ChirpConfig) -> Iterator[Message]:
    """Without noise, as in some simulations, equal receivers only mean a target at broadside."""
    chirps = frame.reshape(-1, *frame.shape[2:])[:16]
    spectrum = spectra(chirps).transpose(1, 0, 2).reshape(len(config.receivers), -1)
    size = np.abs(spectrum)
    counts = np.array_equal(chirps, chirps.round())
    least = _NOISE_COUNTS * np.sqrt(0.3 * config.samples) if counts else _NOISE_DEPTH * size.max()
    noisy = np.median(size, axis=1) > least
    phases = spectrum / np.where(size > 0, size, 1)
    alike = np.abs(phases @ phases.conj().T) > _SAME * spectrum.shape[1]
    for copy, row in enumerate(np.tril(alike, -1)):
        if row.any() and noisy[copy]:
            yield _COPY(original=config.receivers[row.argmax()], copy=config.receivers[copy])


def _missing(power: Floats, numbers: Sequence[int]) -> Floats:
    """Of antennas with those numbers and powers (echoes, antennas), the ones that miss all."""
    best = power.max(axis=1, keepdims=True)
    missed = (power < _DEAD * best + _NOISE_ONLY).all(axis=0)
    return np.setdiff1d(np.array(numbers)[missed & (power[0] < best[0] / 10)], [0])


def _named(side: str, numbers: Floats) -> str:
    """As on the board, which is how a configuration names them in Python too."""
    return " and ".join(f"{side}{number}" for number in numbers)
