"""The map of a radar's detections."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._base import _checks
from .._base._types import Floats
from ._figures import BLUE, GREY, figure_of, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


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
    figure = figure_of(ax)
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
