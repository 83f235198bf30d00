"""The `.mmwave.json` files that mmWave Studio exports."""

import json
import re
from typing import Any

from . import _settings
from ._settings import Chirp, Profile, Settings

_VARIATIONS = (
    "startFreqVar_MHz",
    "freqSlopeVar_KHz_usec",
    "idleTimeVar_usec",
    "adcStartTimeVar_usec",
)
# Each pattern matches strings first, so that what is inside them stays.
_STRING = r'("(?:[^"\\\n]|\\.)*"?)'
_COMMENT = re.compile(_STRING + r"|(?://|#|%|```)[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_LAST_COMMA = re.compile(_STRING + r"|,(?=\s*[\]}])")
# Typed Windows paths and Shift-JIS text leave backslashes that start no escape.
_BACKSLASH = re.compile(r'(\\["\\])|\\')


def without_comments(text: str) -> str:
    return _COMMENT.sub(lambda match: match[1] or "\n" * match[0].count("\n"), text)


def parse_json(text: str) -> Settings:
    device = _only_device(text)
    rf = _field(device, "rfConfig")
    _refuse_unsupported(rf)
    channels, frame = _field(rf, "rlChanCfg_t"), _field(rf, "rlFrameCfg_t")
    adc = _field(_field(rf, "rlAdcOutCfg_t"), "fmt")
    settings = Settings(
        rx_mask=_whole(channels, "rxChannelEn"),
        tx_mask=_whole(channels, "txChannelEn"),
        first_chirp=_whole(frame, "chirpStartIdx"),
        last_chirp=_whole(frame, "chirpEndIdx"),
        loops=_whole(frame, "numLoops"),
        adc_bits_code=_whole(adc, "b2AdcBits"),
        adc_format=_whole(adc, "b2AdcOutFmt"),
    )
    for profile in _entries(rf, "rlProfiles", "rlProfileCfg_t"):
        settings.profiles[_whole(profile, "profileId")] = Profile(
            start_ghz=_real(profile, "startFreqConst_GHz"),
            idle_us=_real(profile, "idleTimeConst_usec"),
            adc_start_us=_real(profile, "adcStartTimeConst_usec"),
            ramp_end_us=_real(profile, "rampEndTime_usec"),
            slope_mhz_per_us=_real(profile, "freqSlopeConst_MHz_usec"),
            samples=_whole(profile, "numAdcSamples"),
            rate_ksps=_real(profile, "digOutSampleRate"),
        )
    for chirp in _entries(rf, "rlChirps", "rlChirpCfg_t"):
        varies = any(_real(chirp, name, 0) for name in _VARIATIONS)
        settings.add_chirps(
            _whole(chirp, "chirpStartIdx"),
            _whole(chirp, "chirpEndIdx"),
            Chirp(_whole(chirp, "profileId"), _whole(chirp, "txEnable"), varies),
        )
    _read_storage(_field(device, "rawDataCaptureConfig", {}), settings)
    return settings


def _only_device(text: str) -> Any:
    text = _LAST_COMMA.sub(r"\1", without_comments(_BACKSLASH.sub(r"\1", text)))
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"damaged JSON ({error}); export it again from mmWave Studio") from None
    devices = _listed(_field(document, "mmWaveDevices"))
    if len(devices) != 1:
        raise ValueError(f"it describes {len(devices)} chips; cascades are not supported")
    return devices[0]


def _refuse_unsupported(rf: Any) -> None:
    waveform = str(_field(rf, "waveformType", "")).lower()
    if "advanced" in waveform:
        raise ValueError(_settings.ADVANCED_FRAMES)
    if "continuous" in waveform:
        raise ValueError(_settings.CONTINUOUS)
    codes = _entries(rf, "rlBpmChirps", "rlBpmChirpCfg_t")
    if "BPM" in str(_field(rf, "MIMOScheme", "")).upper() or any(
        _whole(code, "constBpmVal") for code in codes
    ):
        raise ValueError(_settings.BPM)
    shifts = _entries(rf, "rlRfPhaseShiftCfgs", "rlRfPhaseShiftCfg_t")
    if any(_real(shift, f"tx{n}PhaseShift", 0) for shift in shifts for n in range(3)):
        raise ValueError(_settings.PHASE_CODES)


def _read_storage(capture: Any, settings: Settings) -> None:
    settings.iq_swap = _whole(_field(capture, "rlDevDataFmtCfg_t", {}), "iqSwapSel", 0)
    lanes = _whole(_field(capture, "rlDevLaneEnable_t", {}), "laneEn", 0).bit_count()
    # Two lanes may also be two of a four-lane chip's, so only the board can tell.
    settings.lanes = 4 if lanes > 2 else 2 if lanes == 2 and settings.rx_mask == 15 else None
    if _whole(_field(capture, "rlDevDataPathCfg_t", {}), "transferFmtPkt0", 1) != 1:
        raise ValueError(
            "transferFmtPkt0 puts chirp parameters or quality data between the samples, which is "
            "not supported; record ADC data only"
        )


def _field(parent: Any, name: str, default: Any = None) -> Any:
    value = parent.get(name) if isinstance(parent, dict) else None
    if value is None and default is None:
        raise ValueError(
            f"{name} is missing or empty; give the .mmwave.json as mmWave Studio exports it, "
            "not its .setup.json"
        )
    return default if value is None else value


def _listed(value: Any) -> list[Any]:
    """MATLAB, through which these files often pass, writes a list of one as the item itself."""
    return value if isinstance(value, list) else [value]


def _entries(parent: Any, name: str, inner: str) -> list[Any]:
    return [_field(entry, inner) for entry in _listed(_field(parent, name, []))]


def _real(parent: Any, name: str, default: float | None = None) -> float:
    value = _field(parent, name, default)
    try:
        hexadecimal = isinstance(value, str) and value.strip().lower().startswith("0x")
        number = float(int(value, 16) if hexadecimal else value)
        if abs(number) < 2**32:
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{name} must be a number within the limit of 32 bits, not {value!r:.40}")


def _whole(parent: Any, name: str, default: int | None = None) -> int:
    number = _real(parent, name, default)
    if number % 1:
        raise ValueError(f"{name} must be a whole number, not {number}")
    return int(number)
