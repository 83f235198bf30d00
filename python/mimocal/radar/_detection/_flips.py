"""Receivers that are fed 180° out of phase, which makes one target look like several."""

import itertools
from collections.abc import Sequence

import numpy as np

from ..._base._types import Bools, Complexes, Floats
from ..._model._array import Array
from ._beams import beams_of

_MOST_RECEIVERS = 4  # of one chip; the patterns double with each
# One target on a board within its tolerance gives a beam this share, and two seldom do.
ONE_TARGET = 0.88


def explained_by(shares: Floats) -> Bools:
    """Whether a cell is one target under each pattern, and not without it.

    shares: (cells, patterns) of the strongest beam; the first pattern changes nothing.
    """
    plain = shares[:, :1]
    explained: Bools = (shares > ONE_TARGET) & (1 - shares < (1 - plain) / 4) & (plain < ONE_TARGET)
    return explained


def likely_flips(snapshots: Complexes, array: Array) -> Floats | None:
    """The receivers' signs without which most of these cells are not single targets.

    Flipping every second receiver only moves a target by 1 in sine, so patterns come in pairs
    that fit equally. This picks the one that puts the targets nearer to broadside.
    """
    beams = beams_of(array)
    if array.n_rx > _MOST_RECEIVERS or beams.is_wide:
        return None
    if 2 * np.count_nonzero(beams.strongest(snapshots)[0] < ONE_TARGET) <= len(snapshots):
        return None
    signs = np.array([(1, *rest) for rest in itertools.product((1.0, -1.0), repeat=array.n_rx - 1)])
    shares, sines = beams.strongest(snapshots[:, None] * np.tile(signs, array.n_tx))
    fitting = np.flatnonzero(2 * explained_by(shares).sum(axis=0) > len(snapshots))
    if fitting.size == 0:
        return None
    return np.array(signs[fitting[np.abs(sines[:, fitting]).mean(axis=0).argmin()]])


def flipped(signs: Floats, receivers: Sequence[int]) -> str:
    return " and ".join(f"RX{n}" for n, sign in zip(receivers, signs, strict=True) if sign < 0)
