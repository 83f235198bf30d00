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
_SEAM = 6.0  # standard deviations; among 16,384 samples noise reaches 4.5
_NO_SEAM = 0.25  # of the clearest seam's rise

MID_CHIRP = Kind(
    "starts in mid-chirp",
    "the recording seems to start in the middle of a chirp, which makes all results wrong: {sign}; "
    "start the recorder before the radar, and check that no bytes precede the samples",
)
_HALF_LOST = Kind(
    "lanes lost",
    "half of the samples seem to be missing, which makes false targets: each chirp holds two "
    "halves that do not join, as when four lanes are switched on and two recorded; give the radar "
    "and the recorder the same number of lanes, or check the configuration's number of samples",
)


def broken_chirps(frame: Samples, by_receiver: bool | None) -> Message | None:
    samples = frame.shape[-1]
    order = min(_ORDER, samples // 8)
    if by_receiver is None or (series := _series(frame, by_receiver)).shape[-1] < 2 * samples:
        return None
    rise = _seams(series, samples, order)
    inner = order + int(rise[order : samples - order].argmax())
    if rise[inner] < _SEAM:
        return None
    if rise[0] < _NO_SEAM * rise[inner]:
        return MID_CHIRP(sign=f"its chirps break near sample {inner} of {samples}")
    if abs(inner - samples / 2) < order / 2 and rise[inner] > _NO_SEAM * rise[0]:
        return _HALF_LOST()
    return None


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


def _seams(series: Complexes, samples: int, order: int) -> Floats:
    """By how many standard deviations the prediction errs more than usual from each sample on."""
    errors = []
    for component in series:
        windows = np.lib.stride_tricks.sliding_window_view(component, order + 1, axis=-1)
        rows = windows.reshape(-1, order + 1)
        gram = rows.conj().T @ rows
        weights = np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1], rcond=1e-10)[0]
        error = np.abs(windows[..., -1] - windows[..., :-1] @ weights) ** 2
        # The logarithm keeps a burst in one chirp from outweighing what all chirps show.
        error = np.log1p(error / (4 * np.median(error) + 1e-300))
        errors.append(np.pad(error, ((0, 0), (order, 0)), constant_values=np.nan))
    by_sample = np.concatenate(errors).reshape(-1, samples)
    mean, count = np.nanmean(by_sample, axis=0), np.isfinite(by_sample).sum(axis=0)
    width = max(order // 2, 2)
    ahead = np.mean([np.roll(mean, -step) for step in range(width)], axis=0)
    rise: Floats = (ahead - np.median(ahead)) * np.sqrt(count * width) / 0.24
    return rise
