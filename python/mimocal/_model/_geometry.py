"""Directions, and which of them a set of positions can tell apart.

x runs along the row, y is broadside and z is up. A direction is the unit vector
u = (cos el · sin az, cos el · cos az, sin el).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._base import _checks
from .._base._types import Floats, frozen

Span = tuple[float, float]  # degrees; equal ends hold the angle there

# Thicknesses, in wavelengths. Ignoring the first leaves under −64 dB of a signal unexplained.
# The second moves a phase by 7° at most, less than gains are known: it tells no directions apart.
FLAT = 1e-4
_TOO_THIN_TO_TELL = 0.02
_ROUNDING = 1e-9
_HORIZONTAL = np.array([1.0, 1.0, 0.0])
_UPRIGHT = math.radians(1)  # a line this near the vertical is a column


@dataclass(frozen=True, eq=False)
class Frame:
    """The array sees only the coordinates v of u = offset + axesᵀv + normal·sqrt(1 − ...)."""

    axes: Floats  # (1 to 3, 3), orthonormal; the user's own x, y and z where those serve
    offset: Floats  # (0, 0, sin el) if the elevation is held, else 0
    normal: Floats  # the unit vector on the looking side that completes u; 0 if curved
    azimuth_range: Span  # held only on a vertical column, which tells elevations alone
    elevation_range: Span

    @property
    def ranges(self) -> tuple[float, float, float, float]:
        return (*self.azimuth_range, *self.elevation_range)

    @property
    def tells_azimuth(self) -> bool:
        return self.azimuth_range[0] < self.azimuth_range[1]

    @property
    def tells_elevation(self) -> bool:
        return self.elevation_range[0] < self.elevation_range[1]

    @property
    def curved(self) -> bool:
        """Whether v is bound to a circle or a sphere, as for a ring or a solid array."""
        return not self.normal.any()

    @property
    def is_row(self) -> bool:
        """Whether it is the paper's case: a line along x that looks along y, at elevation 0."""
        return len(self.axes) == 1 and self.normal[1] == 1 and self.elevation_range == (0, 0)

    def holds(self, azimuths: Floats, elevations: Floats) -> bool:
        """Whether all these directions lie within the ranges."""
        left, right, low, high = self.ranges
        around = np.mod(azimuths - left + _ROUNDING, 360) <= right - left + 2 * _ROUNDING
        return bool(np.all(around & (np.abs(elevations.clip(low, high) - elevations) < 1e-6)))


def frame_for(channels: Floats, azimuth_range: Span | None, elevation_range: Span | None) -> Frame:
    """For channels at these (n, 3) positions. A range of None is all that they tell apart."""
    shape = _spanned(channels, _TOO_THIN_TO_TELL)
    if len(shape) == 1 and abs(shape[0, 2]) > math.cos(_UPRIGHT):
        return _column(shape * np.sign(shape[0, 2]), azimuth_range, elevation_range)
    if azimuth_range and azimuth_range[0] == azimuth_range[1]:
        raise _checks.must_be("azimuth_range", "(low, high) in degrees, with low below high")
    if len(shape) < 2:  # a line cannot tell elevations, so it takes the likeliest
        low, high = elevation_range or (0.0, 0.0)
        elevation_range = (0.0, 0.0) if low <= 0 <= high else ((low + high) / 2,) * 2
    held = elevation_range is not None and elevation_range[0] == elevation_range[1]
    seen = channels * _HORIZONTAL if held else channels
    facing = _normal(_spanned(seen, _TOO_THIN_TO_TELL), held)
    lying = abs(facing[2]) > math.hypot(*facing[:2])
    ahead = math.degrees(math.atan2(facing[0], facing[1]))
    around = (ahead - 90, ahead + 90) if facing.any() and not lying else (-180.0, 180.0)
    azimuths = azimuth_range or around
    elevations = elevation_range or (0.0 if lying else -90.0, 90.0)

    axes = _spanned(seen, FLAT)
    normal = _normal(axes, held)
    looks = unit_vectors(*np.meshgrid(np.linspace(*azimuths, 37), np.linspace(*elevations, 19)))
    if np.mean(looks[:, :-1] + looks[:, 1:], axis=(0, 1)) @ normal < -_ROUNDING:
        normal = 0.0 - normal
    offset = np.array([0, 0, math.sin(math.radians(elevations[0])) if held else 0.0])
    return Frame(frozen(axes), frozen(offset), frozen(normal), azimuths, elevations)


def in_space(positions: Floats) -> Floats:
    """(n, 3), also for positions of shape (n,) along x."""
    return positions if positions.ndim == 2 else np.outer(positions, [1.0, 0.0, 0.0])


def unit_vectors(azimuths: ArrayLike, elevations: ArrayLike) -> Floats:
    """From degrees, with x, y and z along a new last axis."""
    az, el = np.broadcast_arrays(np.radians(azimuths), np.radians(elevations))
    return np.stack([np.cos(el) * np.sin(az), np.cos(el) * np.cos(az), np.sin(el)], axis=-1)


def angles_of(units: Floats) -> tuple[Floats, Floats]:
    """Azimuths and elevations in degrees."""
    x, y, z = np.moveaxis(units, -1, 0)
    return np.degrees(np.arctan2(x, y)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def wrapped(degrees: Floats) -> Floats:
    """A difference of azimuths, the short way round."""
    return degrees - 360 * np.round(degrees / 360)


def _column(axes: Floats, azimuth_range: Span | None, elevation_range: Span | None) -> Frame:
    if elevation_range and elevation_range[0] == elevation_range[1]:
        raise _checks.must_be(
            "elevation_range", "(low, high) on a vertical column, which tells only elevations"
        )
    azimuth = sum(azimuth_range or (0.0, 0.0)) / 2
    ahead = unit_vectors(azimuth, 0)
    normal = ahead - axes[0] * (axes[0] @ ahead)
    normal /= np.linalg.norm(normal)
    return Frame(axes, np.zeros(3), normal, (azimuth, azimuth), elevation_range or (-90.0, 90.0))


def _spanned(points: Floats, thickness: float) -> Floats:
    """Orthonormal rows along which the points extend, as near to x, y and z as they can be."""
    centred = points - points.mean(axis=0)
    principal = np.linalg.eigh(centred.T @ centred)[1].T
    extents = np.ptp(centred @ principal.T, axis=0)
    wide = principal[extents >= min(thickness, extents.max())]
    return nearest_axes(wide.T @ wide)


def nearest_axes(projector: Floats) -> Floats:
    """Orthonormal rows that span what `projector` keeps: what is left in it of x, y and z."""
    rows = []
    for axis in range(3):
        if (share := projector[axis, axis]) > 0.1:  # of three axes, one has a third at least
            rows.append(projector[axis] / math.sqrt(share))
            projector = projector - np.outer(rows[-1], rows[-1])
    axes = np.reshape(rows, (-1, 3))
    return np.where(np.abs(axes - axes.round()) < 1e-14, axes.round() + 0.0, axes)


def _normal(axes: Floats, held: bool) -> Floats:
    """Up for a plane that lies, otherwise towards y, or else x; 0 if the axes leave none."""
    left = nearest_axes(np.diag(_HORIZONTAL if held else np.ones(3)) - axes.T @ axes)
    if not len(left):
        return np.zeros(3)
    x, y, z = normal = left[0]
    side = z if abs(z) > math.hypot(x, y) else y if abs(y) > _ROUNDING else x
    towards: Floats = normal * np.sign(side) + 0.0
    return towards
