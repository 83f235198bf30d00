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
from numpy.typing import ArrayLike

from ..._base._atomic import write_atomically
from ..._base._errors import ReliabilityWarning, callers_level
from ..._base._text import read_bytes
from ..._base._types import Complexes, Floats
from ..._base._words import Kind
from ..._io._arrays import Stored, as_complex, holds_arrays, stored_arrays
from ..._io._errors import BadFile, errors_named
from ..._model._array import board_array
from ..._model._boards import CASCADE, SPEED_OF_LIGHT
from ..._model._calibration import Calibration, doubts_not_kept
from .._config._chirps import ChirpConfig, require_config
from ._ti_table import gain_table

MAX_MAT_BYTES = 2**26  # packed or unpacked; TI's files have 4 MB

_Fields = dict[str, Stored]  # named as in params.Slope_MHzperus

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
    """Read the calibration file that TI's scripts keep for the four-chip cascade.

    Parameters
    ----------
    path : str or path-like
        A MAT file with the structs `calibResult` and `params`.
    config : ChirpConfig, optional
        The chirps of the capture that the calibration is meant for. By default the file's own
        chirp is assumed.

    Returns
    -------
    calibration : Calibration
        The gains of all 12 × 16 channels, in the middle of the chirp.
    delays : ndarray of float, shape (12, 16)
        Each channel's delay in seconds, by TX and RX number, as `locate` takes it.

    Raises
    ------
    ValueError
        If the file is damaged, is not TI's, or shows no single reflector.

    Warns
    -----
    ReliabilityWarning
        If TI's script took another target's peak on some channels. Those are replaced.

    See Also
    --------
    write_ti_mat : Write such a file.
    """
    if config is not None:
        require_config(config)
    return parse_ti_mat(read_bytes(path, MAX_MAT_BYTES), os.fspath(path), config)


def parse_ti_mat(data: bytes, name: str, config: ChirpConfig | None) -> tuple[Calibration, Floats]:
    with errors_named(name):
        fields = _fields(data)
        slope = _scalar(fields, "params.Slope_MHzperus", 1e-3, 1e4) * 1e12
        rate = _scalar(fields, "params.Sampling_Rate_sps", 1e5, 1e10)
        stored = fields.get("calibResult.Rx_fft")
        has_spectra = stored and stored.shape[:0:-1] == _SHAPE and stored.size
        spectra = as_complex(stored.load()).T if stored and has_spectra else None
        bins, peaks = _peaks(fields, spectra, name)
        if spectra is not None:
            samples = spectra.shape[-1] / _PADDING
        elif "params.numSamplePerChirp" in fields:
            samples = _scalar(fields, "params.numSamplePerChirp", 1, 1e6)
        else:  # as TI's scripts assume
            samples = config.samples if config else _USUAL_SAMPLES
    seconds_per_bin = rate / (_PADDING * samples * slope)
    sweep = _half_sweep(config) if config else slope * (samples - 1) / 2 / rate
    return from_peaks(bins, peaks, seconds_per_bin, sweep, config, spectra is not None)


def from_peaks(
    bins: Floats,
    peaks: Complexes,
    seconds_per_bin: float,
    sweep_hz: float,
    config: ChirpConfig | None,
    is_measured: bool,
) -> tuple[Calibration, Floats]:
    """Gains and delays from each channel's peak, by TX and RX number. Bins count from 0.

    sweep_hz: from the first sample to the middle one. is_measured: on a reflector, whose wavefront
    is then flattened, and not written from gains.
    """
    delays = (bins - np.median(bins)) * seconds_per_bin
    gains = peaks * np.exp(2j * np.pi * sweep_hz * delays)
    frequency = config.centre_frequency if config else None
    distance = np.median(bins) * seconds_per_bin * SPEED_OF_LIGHT / 2
    if is_measured and distance > _NEAREST:
        gains /= _curvature(distance, frequency or _USUAL_FREQUENCY)
    array = board_array(CASCADE, CASCADE.senders(elevation=True), None, frequency)
    return Calibration(array, channel_gains=gains.ravel() / np.median(abs(gains))), delays


def write_ti_mat(
    path: str | os.PathLike[str],
    calibration: Calibration,
    config: ChirpConfig,
    delays: ArrayLike | None = None,
) -> None:
    """Write a cascade's calibration as the MAT file that TI's MIMO scripts read.

    Parameters
    ----------
    path : str or path-like
        The file to write. It appears whole or not at all.
    calibration : Calibration
        A calibration of the MMWCAS board.
    config : ChirpConfig
        The chirps of the capture that the calibration was made from.
    delays : array_like, shape (12, 16), optional
        Each channel's delay in seconds, by TX and RX number. By default all are equal.

    Raises
    ------
    ValueError
        If the calibration is another board's, or the delays have another shape.
    PermissionError
        If the file is write-protected.

    Warns
    -----
    ReliabilityWarning
        If the calibration lacks antennas, or has patterns or warnings, which the file cannot hold.

    See Also
    --------
    read_ti_mat : Read such a file.
    """
    from scipy.io import savemat

    require_config(config)
    gains, is_whole = gain_table(calibration, CASCADE, "TI's .mat")
    if not is_whole:
        warnings.warn(ReliabilityWarning(_INCOMPLETE()), stacklevel=2)
    for doubt in doubts_not_kept(calibration, "TI's .mat file"):
        warnings.warn(ReliabilityWarning(doubt), stacklevel=2)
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


def _fields(data: bytes) -> _Fields:
    if not holds_arrays(data):
        raise BadFile("is no MAT file; give the one that TI's cascade calibration script writes")
    numeric = [array for array in stored_arrays(data)[1] if array.kind in ("real", "complex")]
    if sum(array.size * array.dtype.itemsize for array in numeric) > MAX_MAT_BYTES:
        raise BadFile("is past the limit for this kind of file once it is unpacked")
    return {array.name: array for array in numeric}


def _scalar(fields: _Fields, name: str, low: float, high: float) -> float:
    value = _field(fields, name, (1, 1)).real.item()
    if not low <= value <= high:
        raise BadFile(f"has a {name} of {value:g}, which must be from {low:g} to {high:g}")
    return float(value)


def _field(fields: _Fields, name: str, shape: tuple[int, int]) -> Complexes:
    if name not in fields:
        raise BadFile(f"has no {name}; give the file that TI's cascade calibration script writes")
    if (
        fields[name].shape == shape
        and (abs(values := as_complex(fields[name].load())) < 1e30).all()
    ):
        return values
    raise BadFile(f"has a {name} that is not {shape[0]} × {shape[1]} finite numbers")


def _peaks(fields: _Fields, spectra: Complexes | None, name: str) -> tuple[Floats, Complexes]:
    """Each channel's bin, from 0, and value. TI's search may have taken another target's."""
    bins = _field(fields, "calibResult.RangeMat", _SHAPE).real - 1
    peaks = _field(fields, "calibResult.PeakValMat", _SHAPE)
    middle = np.median(bins)
    offsets = abs(bins - middle)
    strays = offsets > _SAME_PEAK
    if strays.mean() > _MOST_STRAYS or strays.all(axis=0).any() or strays.all(axis=1).any():
        raise BadFile(
            f"shows no single reflector: the peaks of {strays.sum()} channels lie far from the "
            "others'; measure again with nothing else within 2 m of its range"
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
        raise BadFile("has a channel whose peak is zero or of absurd size; measure it again")
    if strays.any():
        channels = ", ".join(f"TX{t + 1} with RX{r + 1}" for t, r in np.argwhere(strays)[:4])
        doubt = _STRAY_PEAKS(name=name, count=strays.sum(), channels=channels, bins=offsets.max())
        warnings.warn(ReliabilityWarning(doubt), stacklevel=callers_level())
    return bins, peaks


def _curvature(distance: float, frequency: float) -> Complexes:
    """What a reflector straight ahead adds to the channels by being near. TI leaves it in."""
    wavelengths = distance * frequency / SPEED_OF_LIGHT
    whole = CASCADE.select(CASCADE.senders(elevation=True), None, frequency)
    tx, rx = (np.hypot(wavelengths, np.linalg.norm(side, axis=1)) for side in (whole.tx, whole.rx))
    return np.asarray(np.exp(2j * np.pi * (tx[:, None] + rx - 2 * wavelengths)), np.complex128)
