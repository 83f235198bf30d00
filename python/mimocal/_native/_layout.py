"""An array's geometry, in the form that the core takes."""

import numpy as np

from .._base._cache import remembered
from .._base._types import Floats
from .._model._array import Array, antennas_of
from . import _core as core


def layout_of(array: Array, positions: Floats | None = None) -> core.Layout:
    """With the antennas at their nominal positions, for which it is built once, or at others."""
    antennas = antennas_of(array)
    if positions is not None and not np.array_equal(positions, antennas.positions):
        return _layout(array, positions)
    return remembered(antennas.cache, "layout", lambda: _layout(array, antennas.positions))


def _layout(array: Array, positions: Floats) -> core.Layout:
    frame = antennas_of(array).frame
    return core.Layout(
        positions,
        array.n_tx,
        array.n_rx,
        array.is_shared,
        array.phase_sign,
        axes=frame.axes,
        offset=frame.offset,
        normal=frame.normal,
        ranges=frame.ranges,
    )
