"""What the array's response was, measured once for each target that a cell shows on its own."""

from typing import NamedTuple

import numpy as np

from ..._base._types import Bools, Complexes, Floats
from ..._model import _response
from ..._model._calibration import Calibration, amended_calibration, parts_of, response_of
from ..._model._geometry import unit_vectors
from ..._native._joint import Cells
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
    hidden: Floats  # the share of its pattern that passes for the cell's other targets
    known: Bools

    @property
    def units(self) -> Floats:
        return unit_vectors(self.angles, self.elevations)

    def only(self, chosen: Bools) -> "Sightings":
        return Sightings(*(column[chosen] for column in self))  # type: ignore[arg-type]


def sightings_in(cells: Cells, fit: JointEstimate, model: Calibration) -> Sightings:
    """At the directions that `fit` gave the cells. `model` tells targets in one cell apart."""
    plain = amended_calibration(model, patterns=None)
    gains = _response.combined(plain.array, parts_of(plain).gains)
    shape = np.ones(gains.size) if cells.noise_covariance is None else cells.noise_covariance
    colour = np.linalg.cholesky(shape if shape.ndim == 2 else np.diag(shape))
    whitener = np.linalg.inv(colour)
    rows: list[tuple[float, float, Complexes, float, float, bool]] = []
    for cell, found in enumerate(fit.estimates):
        angles, elevations, nearness = found.angles, found.elevations, cells.nearness[cell]
        if not angles.size:
            continue
        x, noise = whitener @ cells.data[cell], cells.noise_powers[cell]
        expected = whitener @ response_of(model, angles, elevations, nearness)
        measured = _separated(x, expected, noise)
        real = np.flatnonzero(found.powers >= _GHOST * found.powers.max())
        if measured is None and cells.counts[cell] < 0 and real.size == 1 < angles.size:
            angles, elevations = angles[real], elevations[real]
            measured = _separated(x, expected[:, real], noise)
        if measured is not None:
            responses, errors = colour @ measured[0], measured[1]
            bare = gains * (responses / response_of(plain, angles, elevations, nearness)).T
            shares = errors / np.mean(np.abs(responses) ** 2, axis=0)
            common = (angles.size - 1) / (gains.size - 1), cell in cells.known
            rows += [(*own, *common) for own in zip(angles, elevations, bare, shares, strict=True)]
    columns = zip(*rows, strict=True) if rows else [()] * len(Sightings._fields)
    return Sightings(*map(np.array, columns))


def _separated(x: Complexes, expected: Complexes, noise: float) -> tuple[Complexes, Floats] | None:
    """Each target's own response, and the variance of its entries. None if they are coherent.

    noise: its power, or NaN. It is used only where the snapshots cannot tell.
    """
    (channels, targets), snapshots = expected.shape, x.shape[1]
    if targets > 1 and targets >= snapshots:
        return None
    scale = np.abs(x).max()
    x, basis = x / scale, expected
    for _ in range(2):  # towards the signal subspace
        basis = np.linalg.qr(x @ (x.conj().T @ basis))[0]
    signals = basis.conj().T @ x
    if freedom := (channels - targets) * (snapshots - targets):
        noise = float(np.linalg.norm(x - basis @ signals) ** 2 / freedom)
    else:
        noise = 0.0 if np.isnan(noise) else noise / scale / scale
    strengths = np.linalg.svd(signals, compute_uv=False) ** 2
    loudest_noise = noise * (np.sqrt(channels) + np.sqrt(snapshots)) ** 2
    if strengths[-1] <= _ABOVE_NOISE * loudest_noise + _ROUNDING * strengths[0]:
        return None
    # Of all bases of that subspace, the one nearest to what was expected.
    unmixing = np.linalg.pinv(expected) @ basis
    signals = unmixing @ signals
    errors = noise * np.diag(np.linalg.pinv(signals @ signals.conj().T)).real
    return basis @ np.linalg.pinv(unmixing), errors
