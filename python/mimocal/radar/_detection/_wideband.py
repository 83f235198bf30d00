"""On a wide array an echo reaches the channels at different ranges. This evens that out.

Each channel then sees the echo through another part of the range window's main lobe. The window is
symmetric, so that leaves the phases alone, but it tapers the amplitudes, and the estimator would
explain a taper with targets that are not there.
"""

from collections.abc import Sequence

import numpy as np

from ..._base._types import Complexes, Floats
from ._beams import beams_of
from ._cells import STEPS, Cell, nearness_of
from ._channels import Channels
from ._spectrum import main_lobe, peak_offsets

_ECHOES = 3  # in a cell; the tapers of weaker ones are lost in the mismatch


def evened(cells: Sequence[Cell], channels: Channels, gains: Complexes) -> tuple[Complexes, Floats]:
    """The snapshots without gains and tapers, and the share of each that a few beams explain."""
    beams, nearness = beams_of(channels.array), nearness_of(cells, channels)
    around = np.array([cell.around for cell in cells]) / gains
    rest, snapshots = around.copy(), around[:, 1].copy()
    for _ in range(_ECHOES):
        paths = beams.paths(beams.strongest(rest[:, 1], nearness)[1], nearness)
        steering = np.exp(2j * np.pi * paths)
        aligned = rest * steering.conj()[:, None]
        offsets = peak_offsets(np.abs(aligned[..., beams.scanning].sum(axis=-1)))
        lateness = channels.bins_per_wavelength * (paths - paths.mean(axis=1, keepdims=True))
        lobes = main_lobe(STEPS[:, None] - (offsets[:, None] + lateness)[:, None])
        # Each row has an amplitude of its own, which spares a search for the elevation.
        amplitudes = (aligned * lobes).sum(axis=1) @ beams.rows
        amplitudes /= (lobes**2).sum(axis=1) @ beams.rows
        echo = amplitudes @ beams.rows.T * steering
        rest -= echo[:, None] * lobes
        snapshots += echo * (lobes[:, 1].mean(axis=1, keepdims=True) - lobes[:, 1])
    left = np.linalg.norm(rest[:, 1], axis=1) / np.linalg.norm(around[:, 1], axis=1)
    return snapshots, 1 - left**2
