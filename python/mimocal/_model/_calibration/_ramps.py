"""How errors of the antennas' phases move every direction."""

import numpy as np

from ..._base._types import Complexes, Floats
from .. import _response
from .._array import Array, frame_of

# Since u has unit length, a solid array this much thinner than it is wide acts as a plane.
_THIN = 1 / 3


def ramp_readout(array: Array, positions: Floats, channel_gains: Complexes) -> Floats:
    """3 by antennas: the change of u that a radian of each antenna's phase passes for."""
    sizes = np.abs(channel_gains)[:, None] / np.abs(channel_gains).max()
    axes = frame_of(array).axes
    slopes = _response.gradients(array, positions) @ axes.T
    slopes = sizes * (slopes - np.average(slopes, axis=0, weights=sizes[:, 0] ** 2))
    shapes, extents, turns = np.linalg.svd(slopes, full_matrices=False)
    kept = 2 if extents.size == 3 and extents[2] < _THIN * extents[1] else extents.size
    inverse = turns[:kept].T / np.maximum(extents[:kept], 1e-100) @ shapes[:, :kept].T
    readout: Floats = axes.T @ inverse @ (sizes * _response.incidence(array))
    return readout
