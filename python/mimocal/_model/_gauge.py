"""What tells a ramp in the antennas' phases from a shift of every direction.

Shifting all targets' v by d changes the data as the phases p·d do. The information on d is a sum:
the scatter of those antennas of a side whose phases are known or bounded; any known direction;
and, on a curved array, v vᵀ for each target, which must stay on its circle or sphere. The null
space of that sum is what stays open.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._base._cache import lazy
from .._base._types import Bools, Floats
from .._base._words import InputError, Kind, Message
from ._array import Array, antennas_of
from ._geometry import FLAT, Frame, angles_of, in_space, nearest_axes, unit_vectors

_UNSETTLED = Kind(
    "unsettled",
    "nothing settles the phase ramp{along}: a phase that grows along the array looks exactly like "
    "a shift of every angle. Give one of four things: {antennas} ({say.calibrated:...}), a "
    "tolerance on the gains' phases (Tolerance(phase_deg=...)), a target of known angle "
    "(calibrate(..., known_angles=...)), or an earlier calibration (calibration=..., with a "
    "phase_deg in any drift){otherwise}",
)
_TWIN = Kind(
    "twin",
    "only the array's curvature settles the phase ramp, and too few directions leave it two "
    "values: other gains with targets at {angles} fit as well; a target in a further direction, "
    "a calibrated pair or a tolerance on the phases would decide",
)
# Unit vectors that differ by less, about half a degree, are one direction to the curvature.
_SAME_DIRECTION = 0.01


@dataclass(frozen=True, eq=False)
class Gauge:
    frame: Frame
    anchors: tuple[str, ...]  # what settles the ramp before the data, wholly or in part
    open: Floats  # (axes, 3), orthonormal: along these the anchors do not

    @lazy
    def settled(self) -> bool:
        return not len(self.open)

    @property
    def settled_by(self) -> tuple[str, ...]:
        return self.anchors + ("curvature",) * (self.frame.curved and not self.settled)

    def require(self, targets: int | None = None, known: Floats | None = None) -> None:
        """Raise unless `targets` different directions (None: any number) can settle the rest.

        known: (directions, 2) azimuths and elevations in degrees; an elevation may be NaN.
        """
        left = self._left_by(known)
        if len(left) and not (self.frame.curved and (targets is None or targets >= len(left))):
            raise InputError(self._unsettled(left))

    def doubt(
        self, azimuths: Floats, elevations: Floats, known: Floats | None = None
    ) -> Message | None:
        """Whether targets in these directions do settle what `require` left to them."""
        left = self._left_by(known)
        if not (len(left) and azimuths.size):
            return None
        units = unit_vectors(azimuths, elevations)
        if len(still := self._left_by_curvature(left, units)):
            return self._unsettled(still)
        # |u + d|² = |u|² for every target has the root d = 0, and with few targets one more.
        scaled = np.linalg.lstsq(units @ left.T, np.full(len(units), -0.5), rcond=None)[0]
        twins = units + scaled @ left / max(scaled @ scaled, 1e-12)
        exists = np.abs(np.linalg.norm(twins, axis=1) - 1).max() < _SAME_DIRECTION
        angles = angles_of(twins)
        heights = angles[1] if self.frame.tells_elevation else elevations
        if exists and self.frame.holds(angles[0], heights):
            return _TWIN(angles=", ".join(f"{a:.0f}°" for a in np.unique(angles[0].round())[:6]))
        return None

    def require_for(self, azimuths: Floats, elevations: Floats) -> None:
        """Raise unless targets in just these directions settle the rest."""
        left = self._left_by_curvature(self.open, unit_vectors(azimuths, elevations))
        if len(left):
            raise InputError(self._unsettled(left))

    def _left_by_curvature(self, left: Floats, units: Floats) -> Floats:
        return _unseen(left, units, _SAME_DIRECTION) if self.frame.curved else left

    def _left_by(self, known: Floats | None) -> Floats:
        if known is None or self.settled or not len(known):
            return self.open
        azimuths, elevations = known.T
        if not (self.frame.tells_elevation and np.isnan(elevations).all()):
            return self.open[:0]
        return _unseen(self.open, unit_vectors(azimuths + 90, 0), _SAME_DIRECTION)

    def _unsettled(self, left: Floats) -> Message:
        on_a_line = len(self.frame.axes) == 1
        others = f". On this array {len(left) + 1} targets in different directions would also do"
        return _UNSETTLED(
            along="" if on_a_line else " along " + " and ".join(map(_axis_name, left)),
            antennas="a calibrated pair of antennas on one side"
            + ("" if on_a_line else " for each such axis"),
            otherwise=others if self.frame.curved else "",
        )


def gauge_of(array: Array, phase_spreads: Floats, prior: str) -> Gauge:
    """phase_spreads: by antenna, infinite for "anything". `prior` names where they come from."""
    antennas = antennas_of(array)
    points = in_space(antennas.positions)
    known = np.zeros(antennas.count, dtype=bool)
    for side, gains in zip(antennas.sides, antennas.known, strict=False):
        known[[side.start + index for index, _ in gains]] = True

    def baselines(chosen: Bools) -> Floats:
        """From the first of each side: the targets' amplitudes absorb a side's common phase."""
        sides = [points[side][chosen[side]] for side in antennas.sides]
        return np.concatenate([side[1:] - side[:1] for side in sides])

    axes, bounded = antennas.frame.axes, np.isfinite(phase_spreads)
    of_known, of_bounded = baselines(known), baselines(known | bounded)
    left = _unseen(axes, of_bounded, FLAT)
    by_pair = len(_unseen(axes, of_known, FLAT)) < len(axes)
    by_prior = len(left) < len(axes) and len(of_bounded) > len(of_known)
    return Gauge(antennas.frame, ("calibrated pair",) * by_pair + (prior,) * by_prior, left)


def _unseen(axes: Floats, measured: Floats, least: float) -> Floats:
    """The part of the span of `axes` on which the rows of `measured` give no information."""
    seen = measured @ axes.T
    information, vectors = np.linalg.eigh(seen.T @ seen)
    blind = vectors[:, information < least**2].T @ axes
    return nearest_axes(blind.T @ blind)


def _axis_name(axis: Floats) -> str:
    if np.abs(axis).max() == 1:
        return {0: "x", 1: "y", 2: "z (elevation)"}[int(np.abs(axis).argmax())]
    return "the axis (x, y, z) = ({:.2g}, {:.2g}, {:.2g})".format(*(axis.round(2) + 0.0))
