"""The true gains of a simulated array, from the forms in which users give them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import _checks
from .._base._types import Complexes
from . import _response
from ._array import Array
from ._calibration import Calibration, require_calibration
from ._response import PHASE, SHIFT, SIZE
from ._tolerance import Tolerance

Gains = Calibration | ArrayLike | tuple[ArrayLike, ArrayLike]


def given_gains(array: Array, gains: Any) -> Calibration:
    if isinstance(gains, Calibration):
        return require_calibration(gains, array)
    if isinstance(gains, tuple | list) and len(gains) == 2 and np.ndim(gains[0]) == 1:
        sides = [
            _nonzero(side, "gains", n)
            for side, n in zip(gains, (array.n_tx, array.n_rx), strict=True)
        ]
        return Calibration(array, *sides)
    if np.ndim(gains) == 0:
        gains = [gains] * array._n_antennas
    values = _nonzero(gains, "gains (one per antenna, or a (tx, rx) pair)", array._n_antennas)
    return Calibration(array, values[array._sides[0]], values[array._sides[-1]])


def _nonzero(values: Any, name: str, size: int) -> Complexes:
    """A dead antenna may be given as 0, but a Calibration must be able to divide by it."""
    gains = _checks.complex_vector(values, name, size)
    return np.where(gains == 0, 1e-15, gains)


def drawn_gains(
    array: Array, tolerances: tuple[Tolerance, Tolerance], rng: np.random.Generator
) -> Calibration:
    """Gaussian within the tolerance; where that is "anything", uniform as in the paper."""
    n = array._n_antennas
    spreads = _response.spreads(array, tolerances)
    anything = np.isinf(spreads)
    errors = rng.standard_normal((3, n)) * np.where(anything, 0, spreads)
    errors[SIZE] += anything[SIZE] * np.log(rng.uniform(0.8, 1.2, n))
    errors[PHASE] += anything[PHASE] * rng.uniform(-np.pi / 10, np.pi / 10, n)
    for side in array._sides:
        for part in (SIZE, PHASE):
            if spreads[part, side].all():  # relative to the first antenna, as estimates are
                errors[part, side] -= errors[part, side.start]
    return Calibration._blank()._set(
        array,
        _response.known_gains(array) * _response.factors(array, errors.ravel()),
        positions=array._antenna_positions + errors[SHIFT],
    )
