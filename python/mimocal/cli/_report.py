"""An estimate as tables, as JSON and as a picture."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from .._estimation._result import Estimate, array_of, doubts_of
from .._model._antenna_gains import antenna_gains
from .._model._array import frame_of
from .._model._calibration import Calibration
from .._model._simulate import Scene
from .._studies._figures import new_figure, save
from .._studies._gain_plots import gains
from .._studies._plots import polar, spectrum, spectrum_map
from ._output import table


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def fixed(value: float, decimals: int) -> str:
    """A table's cell. Rounding leaves no "-0.00", and an unknown value is a dash."""
    return "-" if math.isnan(value) else f"{round(value, decimals) + 0.0:.{decimals}f}"


def as_csv(result: Estimate) -> tuple[list[str], list[tuple[float, ...]]]:
    """The headers, and a row for each target."""
    columns = {"angle": result.angles, "angle_std": result.angle_std}
    columns |= {"power": result.powers, "snr_db": _snr_db(result)}
    if _tells_elevation(result):
        columns |= {"elevation": result.elevations, "elevation_std": result.elevation_std}
    return list(columns), list(zip(*columns.values(), strict=True))


def targets_table(result: Estimate) -> str:
    if not result.angles.size:
        return "No target was found."
    rows = [
        (number, *(fixed(degrees, 3) for degrees in (angle, std, *up)), fixed(snr_db, 1))
        for number, (angle, std, _, snr_db, *up) in enumerate(as_csv(result)[1], 1)
    ]
    angles = (
        ("azimuth (°)", "± (°)", "elevation (°)") if _tells_elevation(result) else ("angle (°)",)
    )
    return table(("target", *angles, "± (°)", "SNR (dB)"), rows)


def gains_table(calibration: Calibration) -> str:
    found = antenna_gains(calibration)
    columns = (found.names, found.gain_db, found.std_db, found.phase_deg, found.std_deg)
    rows = [(name, *(fixed(v, 2) for v in values)) for name, *values in zip(*columns, strict=True)]
    return table(("antenna", "gain (dB)", "± (dB)", "phase (°)", "± (°)"), rows)


def as_json(result: Estimate) -> dict[str, Any]:
    found = result.calibration
    return {
        "method": result.method,
        "angles": result.angles,
        "angle_std": result.angle_std,
        "elevations": result.elevations,
        "elevation_std": result.elevation_std,
        "powers": result.powers,
        "snr_db": _snr_db(result),
        "noise_power": result.noise_power,
        "misfit_db": result.misfit_db,
        "iterations": result.iterations,
        "converged": result.converged,
        "warnings": doubts_of(result),
        "calibration": {
            "tx_gains": found.tx_gains,
            "rx_gains": found.rx_gains,
            "tx_std_db": found.tx_std_db,
            "rx_std_db": found.rx_std_db,
            "tx_std_deg": found.tx_std_deg,
            "rx_std_deg": found.rx_std_deg,
            "ramp_std": found.ramp_std,
            "settled_by": found.settled_by,
        },
    }


def save_picture(
    path: Path, result: Estimate, before: Estimate | None, truth: Scene | None = None
) -> None:
    """The spectrum beside the antennas' gains."""
    figure = new_figure(10.5, 4)
    frame = frame_of(array_of(result))
    mapped = frame.tells_azimuth and frame.tells_elevation
    all_round = frame.curved and not mapped
    projection: Any = {"s": {"projection": "polar" if all_round else None}}
    axes = figure.subplot_mosaic("sg;sp", width_ratios=(3, 2), per_subplot_kw=projection)
    axes["g"].sharex(axes["p"])
    axes["g"].tick_params(labelbottom=False)
    if mapped:
        spectrum_map(result, truth=truth, ax=axes["s"])
    else:
        (polar if all_round else spectrum)(result, before, truth=truth, ax=axes["s"])
    true_gains = truth.calibration if truth else None
    gains(result.calibration, truth=true_gains, axes=(axes["g"], axes["p"]))
    save(figure, path)


def _tells_elevation(result: Estimate) -> bool:
    return frame_of(array_of(result)).tells_elevation


def _snr_db(result: Estimate) -> Any:
    with np.errstate(all="ignore"):  # data may be free of noise
        return 10 * np.log10(result.powers / result.noise_power)
