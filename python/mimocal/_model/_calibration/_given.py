"""Gains that were measured elsewhere, as gains by antenna."""

import numpy as np
from numpy.typing import ArrayLike

from ..._base import _checks
from ..._base._types import Complexes
from .. import _response
from .._array import Array, antennas_of


def checked_gains(values: ArrayLike, name: str, size: int) -> Complexes:
    gains = _checks.complex_vector(np.squeeze(np.asarray(values)), name, size)
    sizes = np.abs(gains)
    if not (sizes.min() >= 1e-40 and 1e-12 <= sizes.max() <= 1e20):
        raise ValueError(
            f"{name} must be of moderate size and not 0, but range from {sizes.min():g} to "
            f"{sizes.max():g}; for a dead antenna give a small gain such as 1e-6"
        )
    return gains


def from_sides(array: Array, tx: ArrayLike | None, rx: ArrayLike | None) -> Complexes:
    gains, sides = _response.known_gains(array), antennas_of(array).sides
    if tx is not None:
        gains[sides[0]] = checked_gains(tx, "tx_gains", array.n_tx)
    if rx is not None:
        receivers = checked_gains(rx, "rx_gains", array.n_rx)
        if array.is_shared and tx is not None and not np.array_equal(receivers, gains):
            raise ValueError(
                "a shared array has one gain per antenna, so tx_gains and rx_gains must be equal; "
                "describe separate sides with Array.mimo"
            )
        gains[sides[-1]] = receivers
    return gains


def from_channels(array: Array, channels: Complexes) -> Complexes:
    """The antenna gains whose products come nearest."""
    sides = antennas_of(array).sides
    gains: Complexes = split(array, channels[None] / np.abs(channels).max())[0]
    gains[gains == 0] = 1e-20
    for side in sides:
        gains[side] /= gains[side][0]
    product = _response.combined(array, gains)
    scale = np.vdot(product, channels) / np.vdot(product, product)
    gains[sides[-1]] *= np.sqrt(scale) if array.is_shared else scale
    return gains


def split(array: Array, channels: Complexes) -> Complexes:
    """Each row of channel values as the nearest tx ⊗ rx: by antenna, up to a factor a side."""
    tables = channels.reshape(-1, array.n_tx, array.n_rx)
    strongest = np.linalg.norm(tables, axis=2).argmax(axis=1)
    rx = tables[np.arange(len(tables)), strongest]
    for _ in range(2):  # power iteration
        tx = _unit(np.einsum("ctr,cr->ct", tables, rx.conj()))
        rx = _unit(np.einsum("ctr,ct->cr", tables, tx.conj()))
    if not array.is_shared:
        return np.hstack([tx, rx])
    both: Complexes = rx + tx * np.exp(1j * np.angle(np.sum(tx.conj() * rx, axis=1, keepdims=True)))
    return both


def _unit(rows: Complexes) -> Complexes:
    scaled: Complexes = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    return scaled
