"""How the radar chirped and sampled."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..._base import _checks
from .._limits import MAX_CHIRP_INDEX, MAX_CHIRP_SAMPLES, MAX_FRAME_SAMPLES

SPEED_OF_LIGHT = 299_792_458.0


@dataclass(frozen=True, kw_only=True)
class ChirpConfig:
    """One frame of a time-multiplexed FMCW radar, in SI units. `read_config` reads TI's files.

    start_frequency (Hz), slope (Hz/s): the ramp.
    sample_rate (Hz), samples: the complex samples of one chirp.
    chirp_period (s): idle time plus ramp time.
    tx_order: the transmitter of each chirp in a loop, numbered from 1 as on the board.
    loops: how often a frame repeats that order.
    receivers: those that are switched on, numbered from 1.
    adc_start (s): from the start of the ramp to the first sample.
    image_band: TI's "complex 2x" sampling, where only half of the spectrum holds ranges.
    adc_bits, iq_order ("iq" or "qi"), lanes (2, 4 or None): how a file stores the samples.
    """

    __module__ = "mimocal.radar"

    start_frequency: float
    slope: float
    sample_rate: float
    samples: int
    chirp_period: float
    tx_order: Sequence[int]
    loops: int
    receivers: Sequence[int] = (1, 2, 3, 4)
    adc_start: float = 0.0
    image_band: bool = False
    adc_bits: int = 16
    iq_order: str = "iq"
    lanes: int | None = None

    def __post_init__(self) -> None:
        checked = {
            "start_frequency": _checks.real(
                self.start_frequency, "start_frequency (Hz)", 1e9, 1e12
            ),
            "slope": _checks.real(self.slope, "slope (Hz/s)", 1e9, 1e16),
            "sample_rate": _checks.real(self.sample_rate, "sample_rate (Hz)", 1e5, 1e10),
            "chirp_period": _checks.real(self.chirp_period, "chirp_period (s)", 1e-7, 1),
            "adc_start": _checks.real(self.adc_start, "adc_start (s)", 0, 1e-2),
            "samples": _checks.integer(self.samples, "samples per chirp", 16, MAX_CHIRP_SAMPLES),
            "loops": _checks.integer(self.loops, "loops per frame", 1, MAX_FRAME_SAMPLES),
            "adc_bits": _checks.integer(self.adc_bits, "adc_bits", 12, 16),
            "tx_order": _antennas(self.tx_order, "tx_order", 3),
            "receivers": tuple(sorted(set(_antennas(self.receivers, "receivers", 4)))),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.iq_order not in ("iq", "qi"):
            raise ValueError(f"the I/Q order must be 'iq' or 'qi', not {self.iq_order!r}")
        if self.lanes not in (None, 2, 4):
            raise ValueError(f"lanes must be 2, 4 or None, not {self.lanes!r}")
        loops, chirps, receivers, samples = self.frame_shape
        if loops * chirps * receivers * samples > MAX_FRAME_SAMPLES:
            raise ValueError(
                f"a frame of {loops:,} loops × {chirps} chirps × {receivers} receivers × "
                f"{samples:,} samples is past the limit of {MAX_FRAME_SAMPLES:,} samples"
            )

    @property
    def frame_shape(self) -> tuple[int, int, int, int]:
        """(loops, chirps in a loop, receivers, samples)."""
        return self.loops, len(self.tx_order), len(self.receivers), self.samples

    @property
    def wavelength(self) -> float:
        """In metres, at the middle of the sampled part of the ramp."""
        middle = self.adc_start + self.samples / self.sample_rate / 2
        return SPEED_OF_LIGHT / (self.start_frequency + self.slope * middle)

    @property
    def range_resolution(self) -> float:
        """Metres per bin of a range FFT without padding."""
        return SPEED_OF_LIGHT * self.sample_rate / (2 * self.slope * self.samples)

    @property
    def velocity_resolution(self) -> float:
        """Metres per second per bin of a Doppler FFT without padding."""
        return self.wavelength / (2 * self.loops * len(self.tx_order) * self.chirp_period)


def require_config(config: object) -> None:
    if not isinstance(config, ChirpConfig):
        raise TypeError(
            "config must be a ChirpConfig, such as read_config('profile.cfg'), "
            f"not {type(config).__name__}"
        )


def _antennas(numbers: object, name: str, highest: int) -> tuple[int, ...]:
    if isinstance(numbers, str) or not isinstance(numbers, Iterable):
        raise TypeError(f"{name} must list antenna numbers, such as (1, 3), not {numbers!r}")
    listed = tuple(_checks.integer(n, f"an antenna number in {name}", 1, highest) for n in numbers)
    if not 1 <= len(listed) <= MAX_CHIRP_INDEX + 1:
        raise ValueError(f"{name} must list from 1 to {MAX_CHIRP_INDEX + 1} antennas")
    return listed
