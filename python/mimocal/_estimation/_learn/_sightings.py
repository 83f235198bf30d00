"""What the array's response was, measured once for each target that a cell shows on its own."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ..._base._types import Bools, Complexes, Floats
from ..._model import _response
from ..._model._calibration import Calibration, amended_calibration, parts_of, response_of
from ..._model._geometry import unit_vectors
from .._joint_result import JointEstimate

# A signal is independent of the others if it stands this far above the largest that noise makes.
_ABOVE_NOISE = 2.0
_ROUNDING = 1e-10  # of the strongest signal's power; single precision leaves less
# Unmodelled patterns get counted as targets that are coherent with the real one and weaker by this.
_GHOST = 0.1


class Sightings(NamedTuple):
    angles: Floats
    elevations: Floats
    responses: Complexes  # (sightings, channels), without the steering and up to a factor
    noise: Floats  # the share of each that is noise; 0 where one snapshot cannot tell
    known: Bools
    alone: Bools  # in its cell

    @property
    def units(self) -> Floats:
        return unit_vectors(self.angles, self.elevations)

    def only(self, chosen: Bools) -> "Sightings":
        return Sightings(*(column[chosen] for column in self))  # type: ignore[arg-type]


def sightings_in(
    cells: Sequence[Complexes],
    fit: JointEstimate,
    model: Calibration,
    known: Collection[int],
    counted: Collection[int],
    nearness: Floats,
) -> Sightings:
    """At the directions that `fit` gave the cells. `model` tells targets in one cell apart."""
    plain = amended_calibration(model, patterns=None)
    gains = _response.combined(plain.array, parts_of(plain).gains)
    rows: list[tuple[float, float, Complexes, float, bool, bool]] = []
    for cell, (x, found) in enumerate(zip(cells, fit.estimates, strict=True)):
        angles, elevations, powers = found.angles, found.elevations, found.powers
        if not angles.size:
            continue
        expected = response_of(model, angles, elevations, nearness[cell])
        measured = _separated(x, expected)
        real = np.flatnonzero(powers >= _GHOST * powers.max())
        if measured is None and cell in counted and real.size == 1 < angles.size:
            angles, elevations = angles[real], elevations[real]
            measured = _separated(x, expected[:, real])
        if measured is not None:
            bare = gains * (measured[0] / response_of(plain, angles, elevations, nearness[cell])).T
            targets = zip(angles, elevations, bare, measured[1], strict=True)
            rows.extend((*target, cell in known, angles.size == 1) for target in targets)
    columns = zip(*rows, strict=True) if rows else [()] * len(Sightings._fields)
    return Sightings(*map(np.array, columns))


def _separated(x: Complexes, expected: Complexes) -> tuple[Complexes, Floats] | None:
    """Each target's own response and its share of noise; None if the targets are coherent."""
    (channels, targets), snapshots = expected.shape, x.shape[1]
    if targets > 1 and targets >= snapshots:
        return None
    x = x / np.abs(x).max()
    basis = expected
    for _ in range(2):  # towards the signal subspace
        basis = np.linalg.qr(x @ (x.conj().T @ basis))[0]
    signals = basis.conj().T @ x
    freedom = (channels - targets) * (snapshots - targets)
    noise = np.linalg.norm(x - basis @ signals) ** 2 / freedom if freedom > 0 else 0.0
    strengths = np.linalg.svd(signals, compute_uv=False) ** 2
    loudest_noise = noise * (np.sqrt(channels) + np.sqrt(snapshots)) ** 2
    if strengths[-1] <= _ABOVE_NOISE * loudest_noise + _ROUNDING * strengths[0]:
        return None
    # Of all bases of that subspace, the one nearest to what was expected.
    mixing = np.linalg.pinv(np.linalg.pinv(expected) @ basis)
    responses, signals = basis @ mixing, np.linalg.pinv(mixing) @ signals
    errors = noise * np.diag(np.linalg.pinv(signals @ signals.conj().T)).real
    return responses, errors / np.mean(np.abs(responses) ** 2, axis=0)
