"""Pictures of estimates and calibrations."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._base import _checks
from .._base._types import Floats
from .._estimation._result import Estimate
from .._model._antenna_gains import antenna_gains
from .._model._calibration import Calibration
from ._figures import BLUE, GREY, ORANGE, figure_of, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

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
    return figure_of(ax)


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
    return figure_of(upper)


def _spectrum_db(estimate: Estimate) -> tuple[Floats, Floats]:
    if not isinstance(estimate, Estimate):
        raise TypeError(f"expected what mimocal.estimate returns, not {type(estimate).__name__}")
    # Peaks are far narrower than any grid, so the estimated angles are on it.
    grid = np.union1d(np.linspace(-90, 90, 3601), estimate.angles)
    return grid, 10 * np.log10(estimate.spectrum(grid))
