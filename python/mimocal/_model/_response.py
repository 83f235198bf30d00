"""The array model in NumPy, for simulation, the bound and spectra.

The antennas' errors are one real vector in three parts of one entry per antenna: the gain's
log size (nepers), its phase (radians), and the shift of the position (wavelengths).
"""

import math

import numpy as np

from .._base._types import Complexes, Floats
from .._native._isa import core
from ._array import Array
from ._tolerance import Tolerance

SIZE, PHASE, SHIFT = range(3)
NEPERS_PER_DB = math.log(10) / 20


def slopes(array: Array, positions: Floats) -> Floats:
    """Each channel's phase per unit of sin(angle), for antennas at `positions`."""
    t, r = array._channel_antennas
    return 2 * np.pi * array.phase_sign * (positions[t] + positions[r])


def steering(array: Array, positions: Floats, gains: Complexes, angles: Floats) -> Complexes:
    """The response, channels by angles, for channel `gains` and antennas at `positions`."""
    phases = np.multiply.outer(slopes(array, positions), np.sin(np.radians(angles)))
    response: Complexes = gains[:, None] * np.exp(1j * phases)
    return response


def combined(array: Array, antenna_gains: Complexes) -> Complexes:
    """Channel gains from antenna gains, along the last axis."""
    t, r = array._channel_antennas
    return antenna_gains[..., t] * antenna_gains[..., r]


def incidence(array: Array) -> Floats:
    """Channels by antennas: how often each antenna's gain enters each channel."""
    t, r = array._channel_antennas
    counts: Floats = np.eye(array._n_antennas)[t] + np.eye(array._n_antennas)[r]
    return counts


def factors(array: Array, errors: Floats) -> Complexes:
    """What `errors` multiply each antenna's gain by, along the last axis."""
    n = array._n_antennas
    return np.exp(errors[..., :n] + 1j * errors[..., n : 2 * n])


def known_gains(array: Array) -> Complexes:
    """Each antenna's gain if it is calibrated, else 1."""
    gains = np.ones(array._n_antennas, dtype=np.complex128)
    for side, known in zip(array._sides, array._known, strict=False):
        for index, gain in known:
            gains[side.start + index] = gain
    return gains


def spreads(array: Array, tolerances: tuple[Tolerance, Tolerance]) -> Floats:
    """Each error's standard deviation, 3 by antennas: 0 if calibrated, infinite for "anything"."""
    table = np.zeros((3, array._n_antennas))
    for side, known, tolerance in zip(array._sides, array._known, tolerances, strict=False):
        size, phase = tolerance.gain_db, tolerance.phase_deg
        table[SIZE, side] = math.inf if size is None else size * NEPERS_PER_DB
        table[PHASE, side] = math.inf if phase is None else math.radians(phase)
        table[SHIFT, side] = tolerance.position
        table[:, [side.start + index for index, _ in known]] = 0
    table[table < 1e-9] = 0
    return table


def layout(array: Array, positions: Floats | None = None) -> core.Layout:
    """The core's view of the geometry, with the antennas at their nominal or at other positions."""
    if positions is not None and not np.array_equal(positions, array._antenna_positions):
        return core.Layout(positions, array.n_tx, array.n_rx, array.is_shared, array.phase_sign)
    if "layout" not in array._cache:
        array._cache["layout"] = core.Layout(
            array._antenna_positions, array.n_tx, array.n_rx, array.is_shared, array.phase_sign
        )
    nominal: core.Layout = array._cache["layout"]
    return nominal
