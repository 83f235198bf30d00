"""Peaks of a range-Doppler map that stand above their surroundings and are no sidelobes."""

from dataclasses import dataclass

import numpy as np

from ..._base._types import Bools, Floats, Ints
from ._spectrum import Powers, spill

MAX_PEAKS = 1024  # cells in one frame; the strongest are kept
_FALSE_ALARMS = 1e-8  # per cell, if the floor were known
_FLOOR_MARGIN = 1.4  # since it is only estimated
_GUARD, _TRAINING = 2, 16  # range bins on each side
_FEWEST_LOOPS = 16  # that leave Doppler bins beside a target's own
_SIDELOBE_MARGIN = 4.0  # a sidelobe and the noise may add in phase
_DYNAMIC_RANGE = 1e-10  # single precision makes peaks of its own below this
_PASSBAND = 0.9  # of the sample rate; above it lie the images of near echoes
_IMAGE_REJECTION = 10**-2.5  # how much weaker than its echo such an image is at least
# Steps in Doppler and range. The first two remove most candidates, which spares the other six.
_NEIGHBOURS = (
    np.array([[0, 0], [1, -1]])[..., None],
    np.array([[1, 1, 1, -1, -1, -1], [-1, 0, 1, -1, 0, 1]])[..., None],
)


@dataclass(frozen=True)
class Peaks:
    """Strongest first."""

    dopplers: Ints
    ranges: Ints
    floors: Floats  # the power of noise and clutter around each


def find_peaks(
    power: Powers, channels: float, wanted: Bools, threshold_db: float | None, weakest: float
) -> Peaks:
    """Ordered-statistic CFAR on `power` (Doppler bins, range bins), a mean over `channels`.

    wanted: the range bins to search. weakest: the least power that counts as a peak.

    The floor is the larger of two lower quartiles: along range, which follows static clutter,
    and along Doppler, which follows the receiver's noise. Other targets barely move a quartile.
    """
    from scipy.special import gammainccinv

    loops, bins = power.shape
    quartile = float(gammainccinv(channels, 0.75)) / channels  # of noise whose mean is 1
    if threshold_db is None:
        threshold = _FLOOR_MARGIN * float(gammainccinv(channels, _FALSE_ALARMS)) / channels
    else:
        threshold = 10 ** (threshold_db / 10)
    least = max(weakest, _DYNAMIC_RANGE * float(power.max()))
    column_floor = np.zeros(bins)
    if loops >= _FEWEST_LOOPS:
        column_floor = _lower_quartile(power.T) / quartile
    d, r = _local_maxima(power, power > np.maximum(threshold * column_floor, least))
    reach = np.arange(_GUARD + 1, min(_GUARD + _TRAINING, bins // 2) + 1)
    beside = power[d[:, None], (r[:, None] + np.concatenate([-reach, reach])) % bins]
    floors = np.maximum(_lower_quartile(beside) / quartile, column_floor[r])
    floors = np.maximum(floors, least / threshold)

    above = np.flatnonzero(power[d, r] > threshold * floors)
    above = above[np.argsort(-power[d[above], r[above]], kind="stable")]
    # Peaks outside the wanted ranges still cast sidelobes into them.
    sources, chosen = above[:MAX_PEAKS], above[wanted[r[above]]][:MAX_PEAKS]
    cast = power[d[sources], r[sources]] * (
        spill(loops)[d[chosen, None] - d[sources]] * spill(bins)[r[chosen, None] - r[sources]]
    )
    rank = np.empty(len(d), np.int64)
    rank[above] = np.arange(len(above))
    sidelobes = (cast * (rank[sources] < rank[chosen, None])).sum(axis=1)
    d, r, floors = d[chosen], r[chosen], floors[chosen]
    images = np.where(r > _PASSBAND * bins, _IMAGE_REJECTION * power[-d, -r], 0)
    real = power[d, r] > threshold * floors + _SIDELOBE_MARGIN * sidelobes + images
    return Peaks(d[real], r[real], floors[real])


def _local_maxima(power: Powers, candidates: Bools) -> tuple[Ints, Ints]:
    """The candidates that no neighbour exceeds. Both axes wrap around."""
    loops, bins = power.shape
    d, r = np.divmod(np.flatnonzero(candidates), bins)
    for step_d, step_r in _NEIGHBOURS:
        beside = power[(d + step_d) % loops, (r + step_r) % bins]
        top = power[d, r] >= beside.max(axis=0)
        d, r = d[top], r[top]
    return d, r


def _lower_quartile(rows: Powers) -> Floats:
    index = rows.shape[1] // 4
    return np.partition(rows, index, axis=1)[:, index].astype(np.float64)
