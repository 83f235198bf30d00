"""An estimate as tables, as JSON and as a picture."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from .. import Calibration, Estimate, Scene, plot
from .._model._antenna_gains import antenna_gains
from .._studies._figures import new_figure
from ._output import table

TARGET_COLUMNS = ("angle", "angle_std", "power", "snr_db")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def fixed(value: float, decimals: int) -> str:
    """A table's cell. Rounding leaves no "-0.00", and an unknown value is a dash."""
    return "-" if math.isnan(value) else f"{round(value, decimals) + 0.0:.{decimals}f}"


def target_rows(result: Estimate) -> list[tuple[float, ...]]:
    """One row of TARGET_COLUMNS for each target."""
    return list(zip(result.angles, result.angle_std, result.powers, _snr_db(result), strict=True))


def targets_table(result: Estimate) -> str:
    if not result.angles.size:
        return "No target was found."
    rows = [
        (number, fixed(angle, 3), fixed(std, 3), fixed(snr_db, 1))
        for number, (angle, std, _, snr_db) in enumerate(target_rows(result), 1)
    ]
    return table(("target", "angle (°)", "± (°)", "SNR (dB)"), rows)


def gains_table(calibration: Calibration) -> str:
    found = antenna_gains(calibration)
    columns = (found.names, found.gain_db, found.std_db, found.phase_deg, found.std_deg)
    rows = [(name, *(fixed(v, 2) for v in values)) for name, *values in zip(*columns, strict=True)]
    return table(("antenna", "gain (dB)", "± (dB)", "phase (°)", "± (°)"), rows)


def as_json(result: Estimate, doubts: list[str]) -> dict[str, Any]:
    gains = result.calibration
    return {
        "method": result.method,
        "angles": result.angles,
        "angle_std": result.angle_std,
        "powers": result.powers,
        "snr_db": _snr_db(result),
        "noise_power": result.noise_power,
        "misfit_db": result.misfit_db,
        "iterations": result.iterations,
        "converged": result.converged,
        "warnings": doubts,
        "calibration": {
            "tx_gains": gains.tx_gains,
            "rx_gains": gains.rx_gains,
            "tx_std_db": gains.tx_std_db,
            "rx_std_db": gains.rx_std_db,
            "tx_std_deg": gains.tx_std_deg,
            "rx_std_deg": gains.rx_std_deg,
            "ramp_std": gains.ramp_std,
            "settled_by": gains.settled_by,
        },
    }


def save_picture(
    path: Path, result: Estimate, before: Estimate | None, truth: Scene | None = None
) -> None:
    """The spectrum beside the antennas' gains."""
    figure = new_figure(10.5, 4)
    axes = figure.subplot_mosaic("sg;sp", width_ratios=(3, 2))
    axes["g"].sharex(axes["p"])
    axes["g"].tick_params(labelbottom=False)
    plot.spectrum(result, before, truth=truth.angles if truth else None, ax=axes["s"])
    true_gains = truth.calibration if truth else None
    plot.gains(result.calibration, truth=true_gains, axes=(axes["g"], axes["p"]))
    plot.save(figure, path)


def _snr_db(result: Estimate) -> Any:
    with np.errstate(all="ignore"):  # data may be free of noise
        return 10 * np.log10(result.powers / result.noise_power)
