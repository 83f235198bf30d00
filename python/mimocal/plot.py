"""Pictures of results. They need matplotlib, the `plot` extra.

Each function draws on the axes it is given, or else on a new figure, and returns the figure.
"""

from __future__ import annotations

import io
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import Calibration, Estimate, _checks
from ._antenna_gains import antenna_gains
from ._atomic import write_atomically
from ._figures import BLUE, GREY, ORANGE, new_figure, picture_format
from ._types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["detections", "gains", "save", "spectrum"]

_MOST_ANTENNA_LABELS = 10


def spectrum(
    estimate: Estimate,
    before: Estimate | None = None,
    *,
    truth: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Figure:
    """The MUSIC spectrum under an estimate's gains, with its angles marked.

    before: an estimate on the nominal array (`method="music"`), drawn behind for comparison.
    truth: true angles in degrees, drawn as lines.
    """
    true_angles = _checks.angles(() if truth is None else truth, "truth")
    ax = ax or new_figure(7, 4).subplots()
    if before is not None:
        ax.plot(*_spectrum_db(before), color=ORANGE, label="before calibration")
    grid, levels = _spectrum_db(estimate)
    ax.plot(grid, levels, color=BLUE, label="spectrum" if before is None else "after calibration")
    peaks = np.interp(estimate.angles, grid, levels)
    ax.plot(estimate.angles, peaks, "o", color=BLUE, markersize=5, label="estimated angle")
    for i, angle in enumerate(true_angles):
        ax.axvline(angle, color=GREY, ls=":", lw=1, zorder=1, label="" if i else "true angle")
    ax.set(xlabel="angle (°)", ylabel="MUSIC spectrum (dB)", xlim=(-90, 90))
    ax.set_xticks(range(-90, 91, 30))
    ax.grid(alpha=0.25)
    ax.legend(loc="upper left" if np.sum(estimate.angles) >= 0 else "upper right")
    return _figure_of(ax)


def gains(
    calibration: Calibration,
    *,
    truth: Calibration | None = None,
    axes: Sequence[Axes] | None = None,
) -> Figure:
    """Each antenna's gain in dB and phase in degrees, with bars of one standard deviation.

    axes: two, for the gain and the phase.
    """
    if not isinstance(calibration, Calibration):
        raise TypeError(
            "calibration must be a mimocal.Calibration, such as an estimate's .calibration, "
            f"not {type(calibration).__name__}"
        )
    if axes is not None and len(axes) != 2:
        raise ValueError(f"axes must be two, for the gain and the phase, not {len(axes)}")
    upper, lower = new_figure(7, 4.5).subplots(2, sharex=True) if axes is None else axes
    found = antenna_gains(calibration)
    places = np.arange(len(found.names))
    step = -(-places.size // _MOST_ANTENNA_LABELS)
    for ax, values, std in (
        (upper, found.gain_db, found.std_db),
        (lower, found.phase_deg, found.std_deg),
    ):
        bars = np.where(np.isfinite(std), std, np.nan)
        ax.errorbar(places, values, bars, fmt="o", c=BLUE, ms=4, capsize=4, label="estimate ± 1σ")
        ax.axhline(0, color=GREY, lw=0.6, zorder=1)
        ax.grid(alpha=0.25)
        ax.margins(y=0.12)
        ax.set_xticks(places[::step], found.names[::step])
    if truth is not None:
        true = antenna_gains(truth)
        if true.names != found.names:
            raise ValueError("truth must be a calibration of the same antennas")
        upper.plot(places, true.gain_db, "x", color=GREY, ms=8, label="true")
        lower.plot(places, true.phase_deg, "x", color=GREY, ms=8)
    upper.set(ylabel="gain (dB)")
    upper.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderpad=0)
    lower.set(xlabel="antenna", ylabel="phase (°)")
    return _figure_of(upper)


def detections(
    ranges: ArrayLike,
    angles: ArrayLike,
    *,
    angle_std: ArrayLike | None = None,
    velocities: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Figure:
    """A top-down map: the radar at the origin looks up, and positive angles lie to the right.

    ranges are in metres and angles in degrees; the other arguments have one value per detection.
    angle_std draws arcs of one standard deviation, velocities (m/s) set the colours, and snr_db
    sets the sizes.
    """
    distance = _checks.real_vector(ranges, "ranges")
    bearing = np.radians(_per_detection(_checks.angles(angles, "angles"), "angles", distance))
    ax = ax or new_figure(7, 5).subplots()
    figure = _figure_of(ax)
    reach = 1.1 * (np.abs(distance).max(initial=0) or 1)
    _draw_field_of_view(ax, reach)
    if angle_std is not None:
        spread = np.radians(np.minimum(_per_detection(angle_std, "angle_std", distance), 180))
        arcs = np.clip(bearing + np.outer(np.linspace(-1, 1, 41), spread), -np.pi / 2, np.pi / 2)
        arcs = np.vstack([arcs, np.full_like(bearing, np.nan)])  # one line, broken between arcs
        ax.plot((distance * np.sin(arcs)).T.ravel(), (distance * np.cos(arcs)).T.ravel(), c=GREY)
        ax.lines[-1].set(linewidth=0.8, alpha=0.6)
    levels = np.full_like(distance, 20) if snr_db is None else snr_db
    sizes = np.clip(np.nan_to_num(1.5 * _per_detection(levels, "snr_db", distance)), 8, 90)
    x, y = distance * np.sin(bearing), distance * np.cos(bearing)
    speeds = None if velocities is None else _per_detection(velocities, "velocities", distance)
    fastest = 0 if speeds is None else np.abs(speeds[np.isfinite(speeds)]).max(initial=0)
    if fastest > 0:
        dots = ax.scatter(x, y, sizes, speeds, cmap="coolwarm", vmin=-fastest, vmax=fastest)
        figure.colorbar(dots, cax=ax.inset_axes((1.02, 0, 0.025, 1)), label="velocity (m/s)")
    else:
        dots = ax.scatter(x, y, sizes, color=BLUE)
    dots.set(edgecolor=GREY, linewidth=0.5, zorder=3)
    return figure


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a figure in the format that the name ends in. The file appears whole or not at all."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=picture_format(path), bbox_inches="tight")
    write_atomically(path, buffer.getvalue())


def _spectrum_db(estimate: Estimate) -> tuple[Floats, Floats]:
    if not isinstance(estimate, Estimate):
        raise TypeError(f"expected what mimocal.estimate returns, not {type(estimate).__name__}")
    # Peaks are far narrower than any grid, so the estimated angles are on it.
    grid = np.union1d(np.linspace(-90, 90, 3601), estimate.angles)
    return grid, 10 * np.log10(estimate.spectrum(grid))


def _per_detection(values: ArrayLike, name: str, ranges: Floats) -> Floats:
    vector = np.atleast_1d(np.asarray(values, dtype=np.float64))
    if vector.shape != ranges.shape:
        raise ValueError(f"{name} must hold one value per range, {ranges.size}, not {vector.size}")
    return vector


def _draw_field_of_view(ax: Axes, reach: float) -> None:
    rim = np.radians(np.linspace(-90, 90, 181))
    ax.plot(reach * np.sin(rim), reach * np.cos(rim), color=GREY, lw=0.6, alpha=0.5)
    for degrees in range(-60, 61, 30):
        x, y = reach * np.sin(np.radians(degrees)), reach * np.cos(np.radians(degrees))
        ax.plot([0, x], [0, y], color=GREY, lw=0.6, alpha=0.3)
        ax.text(1.06 * x, 1.06 * y, f"{degrees}°", color=GREY, ha="center", va="center", size=9)
    ax.plot(0, 0, "^", color="black", markersize=9, clip_on=False)
    ax.set(xlabel="across (m)", ylabel="ahead (m)", aspect="equal")
    ax.set(xlim=(-1.05 * reach, 1.05 * reach), ylim=(0, 1.13 * reach))


def _figure_of(ax: Axes) -> Figure:
    assert ax.figure is not None
    return ax.figure.figure  # through a subfigure, if there is one
