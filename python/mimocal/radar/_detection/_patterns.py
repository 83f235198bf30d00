"""Phase patterns that make one target look like several: flipped receivers, aliased speeds."""

import itertools
from collections.abc import Sequence

import numpy as np

from ..._base._types import Bools, Complexes, Floats
from ..._model._array import Array
from ._cells import Cell

_SINES = np.linspace(-1, 1, 129)
_STRONG = 30.0  # echo over floor; below this, noise hides the patterns


def one_target_fit(snapshots: Complexes, array: Array) -> tuple[Floats, Floats]:
    """For snapshots (..., channels): the share of energy that one target explains, and its sine."""
    steering = np.exp(-2j * np.pi * array.phase_sign * np.outer(array.positions, _SINES))
    beams = np.abs(snapshots @ steering) ** 2
    energy = array.n_channels * (np.abs(snapshots) ** 2).sum(axis=-1)
    return beams.max(axis=-1) / energy, _SINES[beams.argmax(axis=-1)]


def is_strong(cells: Sequence[Cell]) -> Bools:
    return np.array([cell.power > _STRONG * cell.floor for cell in cells], bool)


def explained_by(snapshots: Complexes, patterns: Complexes | Floats, array: Array) -> Bools:
    """(cells, patterns): whether the cell is one target under that pattern, and only then."""
    plain = one_target_fit(snapshots, array)[0][:, None]
    patterned = one_target_fit(snapshots[:, None] * patterns, array)[0]
    explained: Bools = (patterned > 0.88) & (1 - patterned < (1 - plain) / 4) & (plain < 0.88)
    return explained


def speed_aliases(delays: Floats, chirps: int) -> Complexes:
    """The corrections that remain if a target is whole Doppler spans faster than it seems."""
    return np.exp(-2j * np.pi * np.outer(np.arange(1, min(chirps, 8) + 1), delays))


def receiver_signs(array: Array) -> Floats:
    """(patterns, channels): every way to flip receivers other than the first, starting at none."""
    signs = [(1.0, *rest) for rest in itertools.product((1.0, -1.0), repeat=array.n_rx - 1)]
    return np.tile(signs, array.n_tx)


def likely_flips(snapshots: Complexes, array: Array) -> Floats | None:
    """The signs per channel without which most of these cells are not single targets.

    Flipping every second receiver only moves a target by 1 in sine, so patterns come in pairs
    that fit equally. This picks the one that puts the targets nearer to broadside.
    """
    signs = receiver_signs(array)
    votes = explained_by(snapshots, signs, array)
    fitting = np.flatnonzero(2 * votes.sum(axis=0) > len(snapshots))
    if fitting.size == 0:
        return None
    sines = one_target_fit(snapshots[:, None] * signs[fitting], array)[1]
    return np.array(signs[fitting[np.abs(sines).mean(axis=0).argmin()]])


def name_flipped(signs: Floats, receivers: Sequence[int]) -> str:
    return " and ".join(f"RX{n}" for n, sign in zip(receivers, signs, strict=False) if sign < 0)
