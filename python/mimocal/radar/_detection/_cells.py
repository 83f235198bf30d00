"""From one frame to its cells: the snapshots of the azimuth row at each echo."""

import math
from dataclasses import dataclass

import numpy as np

from ..._base import _checks
from ..._base._types import Complexes
from .._config._chirps import ChirpConfig
from .._recording._layouts import Samples
from ._cfar import find_peaks
from ._row import Row
from ._spectrum import Spectrum

# The transmitters' direct leakage and the ADC's offset look like static echoes this near.
_LEAKAGE_METRES, _LEAKAGE_BINS = 0.2, 1.0
_GAP = 32  # zeros in a row that no live receiver gives
_ROUNDING_SPUR = 0.25  # the power of a tone of half a count


@dataclass(frozen=True)
class Search:
    """Where to look for echoes, in metres after `range_bias` is taken off, and how strong."""

    ranges: tuple[float, float] | None = None
    threshold_db: float | None = None
    range_bias: float = 0.0

    def __post_init__(self) -> None:
        _checks.real(self.range_bias, "range_bias")
        if self.threshold_db is not None:
            _checks.real(self.threshold_db, "the threshold in dB", 0, 200)
        if self.ranges is not None:
            try:
                low, high = map(float, self.ranges)
            except (TypeError, ValueError):
                raise TypeError(f"ranges must be (min, max), not {self.ranges!r}") from None
            if not 0 <= low < high:
                raise ValueError(f"ranges must rise from 0 or more, not run {low:g} to {high:g}")
            object.__setattr__(self, "ranges", (low, high))

    def bins(self, config: ChirpConfig) -> tuple[float, float]:
        """The searched ranges, in fractional bins."""
        top = config.samples / 2 if config.image_band else config.samples
        if self.ranges is None:
            return -0.5, top
        low, high = ((r + self.range_bias) / config.range_resolution for r in self.ranges)
        if low >= top:
            raise ValueError(
                f"the ranges start at {self.ranges[0]:g} m, beyond the "
                f"{top * config.range_resolution:.3g} m that this configuration reaches; "
                "give them in metres"
            )
        return low, min(high, top)


@dataclass(frozen=True)
class Cell:
    range: float  # m
    velocity: float  # m/s, positive away from the radar
    static: bool
    bin: tuple[int, int]  # Doppler, range
    snapshot: Complexes  # (channels,), as if all transmitters had sent at once
    power: float  # per channel
    floor: float  # the power of noise and clutter per channel


def find_cells(frame: Samples, config: ChirpConfig, row: Row, search: Search) -> list[Cell]:
    """The cells of a frame of shape `config.frame_shape`, strongest first."""
    channels = frame[:, row.slots].reshape(config.loops, -1, config.samples)
    spectrum = Spectrum.of(channels)
    low, high = search.bins(config)
    bins = np.arange(config.samples)
    peaks = find_peaks(
        spectrum.power,
        channels.shape[1],
        (bins > low - 1) & (bins < high + 1),
        search.threshold_db,
        _ROUNDING_SPUR if _only_rounding_noise(channels, spectrum) else 0.0,
    )
    ranges = spectrum.fine_ranges(peaks.dopplers, peaks.ranges)
    cycles = spectrum.fine_dopplers(peaks.dopplers, peaks.ranges)
    keep = (low <= ranges) & (ranges <= high)
    if search.ranges is None or search.ranges[0] == 0:
        near = max(_LEAKAGE_METRES / config.range_resolution, _LEAKAGE_BINS)
        near = min(near, config.samples / 8)
        keep &= (peaks.dopplers != 0) | (np.minimum(ranges, config.samples - ranges) > near)

    snapshots = spectrum.cube[peaks.dopplers, :, peaks.ranges]
    snapshots = snapshots * np.exp(-2j * np.pi * np.outer(cycles, row.delays))
    return [
        Cell(
            range=max(float(ranges[i]) * config.range_resolution - search.range_bias, 0.0),
            velocity=float(cycles[i]) * config.loops * config.velocity_resolution,
            static=bool(peaks.dopplers[i] == 0),
            bin=(int(peaks.dopplers[i]), int(peaks.ranges[i])),
            snapshot=snapshots[i].copy(),
            power=float(spectrum.power[peaks.dopplers[i], peaks.ranges[i]]),
            floor=float(peaks.floors[i]),
        )
        for i in np.flatnonzero(keep)
    ]


def has_gaps(frame: Samples) -> bool:
    """Whether zeros stand in for lost packets: runs of them that other loops do not have."""
    whole = frame[..., : frame.shape[-1] // _GAP * _GAP]
    blocks = whole.reshape(*frame.shape[:-1], -1 if whole.size else 0, _GAP)
    if np.all(blocks[..., ::8].any(axis=-1)):
        return False
    silent = np.count_nonzero(blocks, axis=-1) == 0
    return bool(np.any(silent & ~silent.all(axis=(0, 3), keepdims=True)))


def _only_rounding_noise(channels: Samples, spectrum: Spectrum) -> bool:
    """Whether these are whole counts without noise, whose rounding errors then form tones."""
    loops, _, samples = channels.shape
    noise_per_sample = np.median(spectrum.power[:, :: math.ceil(samples / 64)]) * loops * samples
    return bool(noise_per_sample < 1 and np.array_equal(channels[0], channels[0].round()))
