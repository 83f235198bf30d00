"""Chirps that do not begin where they should.

Within a chirp the echoes are tones, so each sample can be predicted from those before it. The
prediction fails at the seam where one receiver's chirp ends and the next begins.
"""

import numpy as np

from ...._base._types import Complexes, Floats
from ...._base._words import Kind, Message
from .._layouts import Samples
from .._spectra import principal

_MOST_CHIRPS = 4  # of a loop
_ORDER = 12  # samples that predict the next
_SPREAD = 0.24  # of one logarithmic error below, in Gaussian noise
_MOST_ERROR = 2.5  # of the same, lest interference in one chirp outweigh what all chirps show
_SEAM = 6.0  # standard deviations; among 16,384 samples noise reaches 4.5
_NO_SEAM = 0.25  # of the clearest seam's rise
_LIKE = 0.5  # of the same; two true seams rise about alike

MID_CHIRP = Kind(
    "starts in mid-chirp",
    "the recording seems to start in the middle of a chirp, which makes all results wrong: {sign}; "
    "start the recorder before the radar, and check that no bytes precede the samples",
)
HALF_LOST = Kind(
    "lanes lost",
    "half of the samples seem to be missing, as when four lanes are switched on and two recorded, "
    "which makes false targets: {sign}; give the radar and the recorder the same lanes, and check "
    "that the configuration belongs to this capture",
)


def broken_chirps(frame: Samples, by_receiver: bool) -> Message | None:
    rise, samples = _seams(frame, by_receiver), frame.shape[-1]
    if rise.max() > _SEAM and rise[0] < _NO_SEAM * rise.max():
        return MID_CHIRP(sign=f"its chirps break near sample {rise.argmax()} of {samples}")
    if rise[samples // 2] > max(_SEAM, _LIKE * rise.max()):
        return HALF_LOST(sign="each chirp holds two halves that do not join")
    return None


def has_stray_seam(frame: Samples, by_receiver: bool) -> bool:
    rise, order = _seams(frame, by_receiver), _order(frame)
    return bool(rise[order:-order].max() > max(_SEAM, _NO_SEAM * rise[0]))


def _order(frame: Samples) -> int:
    return min(_ORDER, int(frame.shape[-1]) // 8)


def _series(frame: Samples, by_receiver: bool) -> Complexes:
    """(components, series, samples): the chirps end to end, as the file has them."""
    loops, chirps, receivers, samples = frame.shape
    if chirps == 1 and loops > 1:
        frame = frame[: loops // 2 * 2].reshape(loops // 2, 2, receivers, samples)
    frame = frame[:, :_MOST_CHIRPS, :4]
    if not frame.any():
        return np.zeros((0, 0, 0), complex)
    rows = principal(frame.reshape(len(frame), -1)).reshape(-1, *frame.shape[1:])
    if by_receiver:
        return rows.reshape(len(rows), 1, -1)
    return rows.transpose(0, 2, 1, 3).reshape(len(rows), frame.shape[2], -1)


def _seams(frame: Samples, by_receiver: bool) -> Floats:
    """By how many standard deviations the prediction errs more than usual from each sample on."""
    series, samples, order = _series(frame, by_receiver), frame.shape[-1], _order(frame)
    if series.shape[-1] < 2 * samples:
        return np.zeros(samples)
    errors = []
    for component in series:
        windows = np.lib.stride_tricks.sliding_window_view(component, order + 1, axis=-1)
        rows = windows.reshape(-1, order + 1)
        gram = rows.conj().T @ rows
        weights = np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1], rcond=1e-10)[0]
        error = np.abs(windows[..., -1] - windows[..., :-1] @ weights) ** 2
        error = np.minimum(np.log1p(error / (4 * np.median(error) + 1e-300)), _MOST_ERROR)
        errors.append(np.pad(error, ((0, 0), (order, 0)), constant_values=np.nan))
    by_sample = np.concatenate(errors).reshape(-1, samples)
    mean, count = np.nanmean(by_sample, axis=0), np.isfinite(by_sample).sum(axis=0)
    width = max(order // 2, 2)
    ahead = np.mean([np.roll(mean, -step) for step in range(width)], axis=0)
    rise: Floats = (ahead - np.median(ahead)) * np.sqrt(count * width) / _SPREAD
    return rise
