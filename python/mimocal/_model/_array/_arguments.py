"""The checks of what describes an array. They return plain tuples, which compare and hash."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base import _checks
from ..._base._errors import ReliabilityWarning, callers_level
from ..._base._limits import MAX_ANTENNAS, MAX_APERTURE, MAX_AREA
from ..._base._types import Floats
from .._geometry import FLAT, Frame, Span, frame_for, in_space
from .._tolerance import Tolerance

Calibrated = Iterable[int] | Mapping[int, complex]
Range = float | Sequence[float] | Floats | None
Known = tuple[tuple[int, complex], ...]
Places = tuple[Any, ...]  # of x, or of (x, y, z)

# Positions in metres give such numbers, but so do small arrays at long wavelengths.
_SMALLEST_SPACING = 0.07


def places(**sides: ArrayLike) -> list[Places]:
    """Each side's positions, all along x or all in space."""
    checked = [_positions(values, name) for name, values in sides.items()]
    if all(side.ndim == 1 for side in checked):
        return [tuple(side.tolist()) for side in checked]
    return [tuple(map(tuple, (in_space(side) + 0.0).tolist())) for side in checked]


def known_gains(calibrated: Calibrated | None, antennas: int, name: str) -> Known:
    if calibrated is None:
        return ()
    if isinstance(calibrated, str) or not isinstance(calibrated, Iterable):
        raise TypeError(f"{name} must be antenna indices or {{index: gain}}, not {calibrated!r}")
    pairs = calibrated.items() if isinstance(calibrated, Mapping) else ((i, 1) for i in calibrated)
    known: dict[int, complex] = {}
    for index, gain in pairs:
        antenna = _checks.integer(index, f"an index in {name}", 0, antennas - 1)
        if antenna in known:
            raise ValueError(f"{name} lists antenna {antenna} twice")
        known[antenna] = complex(_checks.complex_vector(gain, f"a gain in {name}", 1)[0])
        if not 1e-6 <= abs(known[antenna]) <= 1e6:
            raise ValueError(f"a gain in {name} must be of size 1e-6 to 1e6, not {gain}")
    return tuple(sorted(known.items()))


def tolerance_pair(tolerance: object, name: str = "tolerance") -> tuple[Tolerance, Tolerance]:
    if isinstance(tolerance, tuple | list) and len(tolerance) == 2:
        return one_tolerance(tolerance[0], name), one_tolerance(tolerance[1], name)
    return one_tolerance(tolerance, name), one_tolerance(tolerance, name)


def one_tolerance(tolerance: object, name: str = "tolerance") -> Tolerance:
    if tolerance is None:
        return Tolerance()
    if not isinstance(tolerance, Tolerance):
        raise TypeError(
            f"{name} must be a Tolerance, such as Tolerance(gain_db=1, phase_deg=10), "
            f"not {tolerance!r}"
        )
    return tolerance


def spans(azimuth_range: Range, elevation_range: Range) -> tuple[Span | None, Span | None]:
    azimuths = _span(azimuth_range, "azimuth_range", 360)
    elevations = _span(elevation_range, "elevation_range", 90)
    if azimuths and azimuths[1] - azimuths[0] > 360:
        raise _checks.must_be("azimuth_range", f"one turn of 360° at most, not {azimuths}")
    if elevations and elevations[0] == elevations[1] and abs(elevations[0]) == 90:
        raise _checks.must_be("elevation_range", "short of ±90°, where all azimuths are one")
    return azimuths, elevations


@lru_cache(maxsize=32)  # programs often describe their array anew for every cell
def checked_frame(tx: Places, rx: Places, spans: tuple[Span | None, Span | None]) -> Frame:
    senders, receivers = in_space(np.array(tx)), in_space(np.array(rx))
    channels = np.concatenate(senders[:, None] + receivers)
    frame = frame_for(channels, *spans)
    _check_extent(channels, frame)
    return frame


def warn_of_metres(tx: Places, rx: Places) -> None:
    if (spacing := _spacing(tx, rx)) < _SMALLEST_SPACING:
        doubt = (
            f"the antennas are only {spacing:.3g} wavelengths apart, which looks like metres; "
            "if so, divide the positions by the wavelength"
        )
        warnings.warn(ReliabilityWarning(doubt), stacklevel=callers_level())


@lru_cache(maxsize=32)
def _spacing(*sides: Places) -> float:
    gaps = [gap for side in sides for gap in _gaps(in_space(np.array(side))) if gap > 1e-9]
    return float(np.median(gaps)) if gaps else np.inf


def _check_extent(channels: Floats, frame: Frame) -> None:
    extents = np.sort(np.ptp(channels @ frame.axes.T, axis=0))[::-1]
    if extents[0] > MAX_APERTURE:
        raise ValueError(
            f"an aperture of {extents[0]:g} wavelengths is past the limit of {MAX_APERTURE:g} "
            "that bounds the search grid; positions are in wavelengths"
        )
    if frame.tells_azimuth and frame.tells_elevation and extents[0] * extents[1] > MAX_AREA:
        raise ValueError(
            f"an aperture of {extents[0]:g} by {extents[1]:g} wavelengths is past the limit of "
            f"{MAX_AREA:,.0f} square wavelengths that bounds the search grid; positions are in "
            "wavelengths"
        )
    if extents[0] < FLAT:
        raise ValueError("an array needs antennas at two different positions at least")


def _positions(values: ArrayLike, name: str) -> Floats:
    try:
        shape = np.shape(values)
    except ValueError:
        raise _checks.must_be(name, "positions with equally many coordinates each") from None
    if len(shape) > 1 and shape[1:] not in ((2,), (3,)):
        cure = "; pass its transpose" if len(shape) == 2 and shape[0] in (2, 3) else ""
        raise _checks.must_be(
            name,
            "a flat list of positions along x, rows of (x, z) or rows of (x, y, z), "
            f"not of shape {shape}{cure}",
        )
    count = shape[0] if shape else 1
    if not 1 <= count <= MAX_ANTENNAS:
        raise ValueError(
            f"{name} must hold from 1 to the limit of {MAX_ANTENNAS} antennas, not {count}"
        )
    positions = _checks.real_vector(np.ravel(values), name).reshape(count, *shape[1:])
    if np.abs(positions).max() > 1e6:
        raise ValueError(f"{name} reach past the limit of a million wavelengths from the origin")
    return np.insert(positions, 1, 0, axis=1) if shape[1:] == (2,) else positions


def _span(given: Range, name: str, limit: float) -> Span | None:
    if given is None:
        return None
    ends = _checks.real_vector(given, name)
    if ends.size not in (1, 2) or ends[0] > ends[-1] or np.abs(ends).max() > limit:
        behind = "; for a sector behind the array write (150, 210)" if limit > 90 else ""
        raise _checks.must_be(
            name, f"(low, high) in degrees, within ±{limit:g}, not {ends.tolist()}{behind}"
        )
    _checks.warn_if_radians(ends, f"the ends of {name}")
    return float(ends[0]), float(ends[-1])


def _gaps(points: Floats) -> Iterable[float]:
    """The links of the shortest tree through the points: on a line, those between neighbours."""
    nearest = np.full(len(points), np.inf)
    while len(points) > 1:
        nearest = np.minimum(nearest, np.linalg.norm(points - points[0], axis=1))[1:]
        order = np.argsort(nearest)
        points, nearest = points[1:][order], nearest[order]
        yield float(nearest[0])
