"""An array's geometry, in the form that the core takes."""

from functools import lru_cache

import numpy as np

from .._base._types import Floats
from .._model._array import Array, antennas_of
from .._model._geometry import Frame
from . import _core as core


def layout_of(array: Array, positions: Floats | None = None) -> core.Layout:
    """With the antennas at their nominal positions, or at others."""
    antennas = antennas_of(array)
    points = antennas.positions if positions is None else positions
    sides = (array.n_tx, array.n_rx, array.is_shared)
    return _layout(points.tobytes(), points.shape, sides, array.phase_sign, antennas.frame)


@lru_cache(maxsize=8)  # it holds the search grid, which all calibrations of an array share
def _layout(
    values: bytes, shape: tuple[int, ...], sides: tuple[int, int, bool], sign: int, frame: Frame
) -> core.Layout:
    positions = np.frombuffer(values).reshape(shape)
    return core.Layout(
        positions, *sides, sign, frame.axes, frame.offset, frame.normal, frame.ranges
    )
