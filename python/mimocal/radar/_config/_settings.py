"""The chip's settings as both kinds of configuration file state them, and what we support."""

from dataclasses import dataclass, field

from ._chirps import ChirpConfig
from ._limits import MAX_CHIRP_INDEX

_RECORD_TDM = "record with one transmitter per chirp (TDM)"
BPM = f"BPM (binary phase modulation) is not supported; {_RECORD_TDM}"
PHASE_CODES = f"phase shifts from chirp to chirp (DDM) are not supported; {_RECORD_TDM}"
ADVANCED_FRAMES = "advanced frames (subframes) are not supported; record with plain frames"
CONTINUOUS = "continuous-wave mode is not supported; record with plain frames"
REAL_ONLY = "real-only sampling is not supported; record complex (I and Q) samples"


@dataclass(frozen=True)
class Profile:
    start_ghz: float
    idle_us: float
    adc_start_us: float
    ramp_end_us: float
    slope_mhz_per_us: float
    samples: int
    rate_ksps: float


@dataclass(frozen=True)
class Chirp:
    profile: int
    tx_mask: int
    varies: bool  # it departs from its profile in frequency, slope or timing


@dataclass
class Settings:
    rx_mask: int
    tx_mask: int
    first_chirp: int
    last_chirp: int
    loops: int
    adc_bits_code: int = 2  # 0, 1, 2: 12, 14, 16 bits
    adc_format: int = 1  # 0: real, 1: complex, 2: complex with the image band, 3: pseudo-real
    iq_swap: int = 0
    lanes: int | None = None
    profiles: dict[int, Profile] = field(default_factory=dict)
    chirps: dict[int, Chirp] = field(default_factory=dict)

    def add_chirps(self, first: int, last: int, chirp: Chirp) -> None:
        self.chirps.update(dict.fromkeys(_chirp_indices(first, last), chirp))

    def to_config(self) -> ChirpConfig:
        if self.adc_format in (0, 3):
            raise ValueError(REAL_ONLY)
        for name, value, allowed in (
            ("the ADC format", self.adc_format, range(4)),
            ("the code of the ADC's bits", self.adc_bits_code, range(3)),
            ("the I/Q swap", self.iq_swap, range(2)),
            ("the receiver mask", self.rx_mask, range(1, 16)),
        ):
            if value not in allowed:
                raise ValueError(f"{name} must be from {allowed[0]} to {allowed[-1]}, not {value}")
        indices = _chirp_indices(self.first_chirp, self.last_chirp)
        order = [self._transmitter(index) for index in indices]
        profile = self._profile({self.chirps[index].profile for index in indices})
        # A loop such as TX1, TX3, TX1, TX3 is two loops of TX1, TX3.
        period = next(n for n in range(1, len(order) + 1) if order == order[:n] * (len(order) // n))
        return ChirpConfig(
            start_frequency=profile.start_ghz * 1e9,
            slope=profile.slope_mhz_per_us * 1e12,
            sample_rate=profile.rate_ksps * 1e3,
            samples=profile.samples,
            chirp_period=(profile.idle_us + profile.ramp_end_us) / 1e6,
            adc_start=profile.adc_start_us / 1e6,
            tx_order=order[:period],
            loops=self.loops * (len(order) // period),
            receivers=[bit + 1 for bit in range(4) if self.rx_mask >> bit & 1],
            image_band=self.adc_format == 2,
            adc_bits=12 + 2 * self.adc_bits_code,
            iq_order="qi" if self.iq_swap else "iq",
            lanes=self.lanes,
        )

    def _transmitter(self, index: int) -> int:
        if index not in self.chirps:
            raise ValueError(f"the frame uses chirp {index}, which is not defined; add it")
        chirp = self.chirps[index]
        if chirp.varies:
            raise ValueError(
                f"chirp {index} varies its profile's frequency, slope or timing, which is not "
                "supported; record with those variations at 0"
            )
        if not 1 <= chirp.tx_mask <= 7:
            raise ValueError(
                f"chirp {index} has transmitter mask {chirp.tx_mask}; it must be 1, 2 or 4"
            )
        if chirp.tx_mask.bit_count() > 1:
            raise ValueError(
                f"chirp {index} uses several transmitters at once (mask {chirp.tx_mask}), as BPM "
                f"and beamforming do, which is not supported; {_RECORD_TDM}"
            )
        if not chirp.tx_mask & self.tx_mask:
            raise ValueError(
                f"chirp {index} uses TX{chirp.tx_mask.bit_length()}, which the channels' "
                f"transmitter mask of {self.tx_mask} leaves off; correct one of them"
            )
        return chirp.tx_mask.bit_length()

    def _profile(self, used: set[int]) -> Profile:
        if missing := used - self.profiles.keys():
            raise ValueError(f"a chirp uses profile {min(missing)}, which is not defined; add it")
        profile, *others = {self.profiles[number] for number in used}
        if others:
            raise ValueError("several profiles in one frame are not supported; record with one")
        if profile.slope_mhz_per_us < 0:
            raise ValueError("a negative frequency slope is not supported; record rising chirps")
        return profile


def _chirp_indices(first: int, last: int) -> range:
    if not 0 <= first <= last <= MAX_CHIRP_INDEX:
        raise ValueError(
            f"chirp indices must rise, from 0 to the limit of {MAX_CHIRP_INDEX}, "
            f"not run from {first} to {last}"
        )
    return range(first, last + 1)
