"""The `.mat` file in which TI's scripts keep a cascade's calibration.

For each channel it has the bin of a reflector's peak in a padded range FFT, and the value there.
The bins give the channels' delays. The values' phases refer to the chirp's first sample, each at
its own bin, so they are gains only once they are moved to the middle of the chirp.
"""

import io
import os
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base._atomic import write_atomically
from .._base._errors import ReliabilityWarning
from .._base._text import read_bytes
from .._base._types import Complexes, Floats
from .._base._words import Kind
from .._io._mat_structs import Fields, read_structs
from .._io._snapshots._matlab import is_v5
from .._model._array import board_array
from .._model._boards import CASCADE, SPEED_OF_LIGHT
from .._model._calibration import Calibration
from ._config._chirps import ChirpConfig, require_config
from ._ti_table import gain_table

MAX_MAT_BYTES = 2**26  # packed or unpacked; TI's files have 4 MB

_SHAPE = (len(CASCADE.transmitters), len(CASCADE.receivers))
_PADDING = 5
_USUAL_SAMPLES = 256
_USUAL_FREQUENCY = 78.5e9  # Hz, in the middle of TI's calibration chirp; the file does not say
_SAME_PEAK = 2 * _PADDING  # bins, the half-width of a peak; real files spread by ±2
_MOST_STRAYS = 0.25  # of the channels
_NEAREST = 0.5  # metres; a nearer peak is the leak from the transmitters, or a made-up bin

_STRAY_PEAKS = Kind(
    "stray peaks",
    "{name}: the peaks of {count} channels ({channels}) lie up to {bins:.0f} bins from the "
    "others', on another target; they are replaced by the reflector's",
)
_INCOMPLETE = Kind(
    "incomplete table",
    "the calibration lacks some antennas, so the .mat holds no true gains for them; calibrate "
    "with {say.elevation:True} and all antennas switched on",
)


def read_ti_mat(
    path: str | os.PathLike[str], config: ChirpConfig | None = None
) -> tuple[Calibration, Floats]:
    """The calibration of all 12 × 16 channels, and each channel's delay in seconds for `locate`.

    config: of the capture that it is meant for; by default the file's own chirp is assumed.
    """
    if config is not None:
        require_config(config)
    return parse_ti_mat(read_bytes(path, MAX_MAT_BYTES), os.fspath(path), config)


def parse_ti_mat(data: bytes, name: str, config: ChirpConfig | None) -> tuple[Calibration, Floats]:
    try:
        if not is_v5(data):
            raise ValueError("it is no MAT file of version 5 to 7; in MATLAB, save it with -v7")
        structs = read_structs(data, MAX_MAT_BYTES)
        result, params = structs.get("calibResult", {}), structs.get("params", {})
        slope = _scalar(params, "Slope_MHzperus", 1e-3, 1e4) * 1e12
        rate = _scalar(params, "Sampling_Rate_sps", 1e5, 1e10)
        stored = result.get("Rx_fft", np.empty(0))
        spectra = stored.T if stored.shape[:0:-1] == _SHAPE and len(stored) else None
        bins, peaks = _peaks(result, spectra, name)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if spectra is not None:
        samples = spectra.shape[-1] / _PADDING
    elif "numSamplePerChirp" in params:
        samples = _scalar(params, "numSamplePerChirp", 1, 1e6)
    else:  # as TI's scripts assume
        samples = config.samples if config else _USUAL_SAMPLES
    seconds_per_bin = rate / (_PADDING * samples * slope)
    delays = (bins - np.median(bins)) * seconds_per_bin
    sweep = _half_sweep(config) if config else slope * (samples - 1) / 2 / rate
    gains = peaks * np.exp(2j * np.pi * sweep * delays)
    frequency = config.centre_frequency if config else None
    distance = np.median(bins) * seconds_per_bin * SPEED_OF_LIGHT / 2
    if spectra is not None and distance > _NEAREST:  # measured, not written from gains
        gains /= _curvature(distance, frequency or _USUAL_FREQUENCY)
    array = board_array(CASCADE, CASCADE.senders(elevation=True), None, frequency)
    return Calibration(array, channel_gains=gains.ravel() / np.median(abs(gains))), delays


def write_ti_mat(
    path: str | os.PathLike[str],
    calibration: Calibration,
    config: ChirpConfig,
    delays: ArrayLike | None = None,
) -> None:
    """Write a cascade's calibration for TI's MIMO scripts.

    config: of the capture that it was made from. delays: seconds, (12, 16).
    """
    from scipy.io import savemat

    require_config(config)
    gains, is_whole = gain_table(calibration, CASCADE, "TI's .mat")
    if not is_whole:
        warnings.warn(ReliabilityWarning(_INCOMPLETE()), stacklevel=2)
    lags = np.zeros(_SHAPE) if delays is None else np.array(delays, np.float64)
    if lags.shape != _SHAPE or not np.isfinite(lags).all():
        raise ValueError(f"delays must be finite, in seconds, and of shape {_SHAPE}")
    lags -= np.median(lags)
    padded = _PADDING * config.samples
    result = {  # only the bins' differences count
        "RangeMat": padded // 2 + lags * config.slope * padded / config.sample_rate,
        "PeakValMat": gains * np.exp(-2j * np.pi * _half_sweep(config) * lags),
    }
    params = {
        "Slope_MHzperus": config.slope / 1e12,
        "Sampling_Rate_sps": config.sample_rate,
        "numSamplePerChirp": float(config.samples),
    }
    file: Any = io.BytesIO()  # SciPy's stubs admit only paths
    savemat(file, {"calibResult": result, "params": params})
    write_atomically(path, file.getvalue())


def _half_sweep(config: ChirpConfig) -> float:
    """Hz, from the first sample to the middle one."""
    return config.slope * (config.samples - 1) / 2 / config.sample_rate


def _scalar(params: Fields, field: str, low: float, high: float) -> float:
    value = _field(params, "params", field, (1, 1)).real.item()
    if not low <= value <= high:
        raise ValueError(f"params.{field} must be from {low:g} to {high:g}, not {value:g}")
    return float(value)


def _field(fields: Fields, struct: str, field: str, shape: tuple[int, int]) -> NDArray[Any]:
    if field not in fields:
        raise ValueError(
            f"it has no {struct}.{field}; give the file that TI's cascade calibration script writes"
        )
    if fields[field].shape != shape or not (abs(fields[field]) < 1e30).all():
        raise ValueError(f"{struct}.{field} must be {shape[0]} × {shape[1]} finite numbers")
    return fields[field]


def _peaks(result: Fields, spectra: Complexes | None, name: str) -> tuple[Floats, Complexes]:
    """Each channel's bin, from 0, and value. TI's search may have taken another target's."""
    bins = _field(result, "calibResult", "RangeMat", _SHAPE).real - 1
    peaks = _field(result, "calibResult", "PeakValMat", _SHAPE).astype(np.complex128)
    middle = np.median(bins)
    offsets = abs(bins - middle)
    strays = offsets > _SAME_PEAK
    if strays.mean() > _MOST_STRAYS or strays.all(axis=0).any() or strays.all(axis=1).any():
        raise ValueError(
            f"the peaks of {strays.sum()} channels lie far from the others', so it shows no single "
            "reflector; measure again with nothing else within 2 m of its range"
        )
    for t, r in np.argwhere(strays):
        if spectra is not None and _PADDING <= middle < spectra.shape[-1] - _PADDING:
            around = np.arange(-_PADDING, _PADDING + 1) + int(middle)
            best = around[abs(spectra[t, r, around]).argmax()]
            bins[t, r], peaks[t, r] = best, spectra[t, r, best]
        else:  # a channel is its transmitter times its receiver
            sound = ~strays & ~strays[t] & ~strays[:, r, None]
            bins[t, r] = (bins[t] + bins[:, r, None] - bins)[sound].mean() if sound.any() else 0
            with np.errstate(all="ignore"):
                peaks[t, r] = (peaks[t] * peaks[:, r, None] / peaks)[sound].sum() / sound.sum()
    if not abs(peaks).min() > 1e-5 * abs(peaks).max():
        raise ValueError("a channel's peak is zero or of absurd size; measure it again")
    if strays.any():
        channels = ", ".join(f"TX{t + 1} with RX{r + 1}" for t, r in np.argwhere(strays)[:4])
        doubt = _STRAY_PEAKS(name=name, count=strays.sum(), channels=channels, bins=offsets.max())
        warnings.warn(ReliabilityWarning(doubt), stacklevel=4)
    return bins, peaks


def _curvature(distance: float, frequency: float) -> Complexes:
    """What a reflector straight ahead adds to the channels by being near. TI leaves it in."""
    wavelengths = distance * frequency / SPEED_OF_LIGHT
    whole = CASCADE.select(CASCADE.senders(elevation=True), None, frequency)
    tx, rx = (np.hypot(wavelengths, np.linalg.norm(side, axis=1)) for side in (whole.tx, whole.rx))
    return np.asarray(np.exp(2j * np.pi * (tx[:, None] + rx - 2 * wavelengths)), np.complex128)
