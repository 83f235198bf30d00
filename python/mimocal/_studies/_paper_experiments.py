"""The simulations of Zhang, Liu, Wu and Wang's section IV. docs/paper.md discusses the results."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base._types import Complexes, Floats
from .._estimation._estimate import estimate
from .._estimation._result import Estimate
from .._model._array import Array
from .._model._bound import crb
from .._model._calibration import Calibration
from .._model._simulate import simulate
from .._model._tolerance import Tolerance
from ._monte_carlo import Case, Method, Study, run_seed, without_reliability_warnings

ANGLES = (10.0, 20.0, 30.0)
SNAPSHOTS = 100
SNRS_DB = tuple(range(-10, 31, 5))
HALF_WAVELENGTH = Array.ula(10)
TWO_WAVELENGTHS = Array.shared([0.0, *(0.5 + 2.0 * np.arange(9))])

# The diagonal of Γ in its second example.
_SIZES = (1, 1, 1.13, 0.89, 1.1, 1.05, 0.98, 0.90, 1.15, 0.88)
_PHASES = (0, 0, -0.020, 0.180, 0.130, -0.038, 0.101, -0.057, -0.187, -0.247)
PRINTED_GAINS = np.array(_SIZES) * np.exp(1j * np.array(_PHASES))

_PAPER_ITERATIONS = 5
_MOST_ITERATIONS = 10
_SECOND_EXAMPLE_SNR_DB = 20.0
# The standard deviations of its errors, which are uniform in 0.8..1.2 and in ±18°.
_SPREAD = Tolerance(gain_db=1.0, phase_deg=10.4)
_ANGLE_RMSE = "angle RMSE (°)"

_Advance = Callable[[int], None]


@dataclass(frozen=True)
class Panel:
    quantity: str
    curves: dict[str, Floats]
    prefix: str = ""  # of its columns, where a file holds several panels


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    axis: str
    points: tuple[int, ...]
    panels: tuple[Panel, ...]


def total_runs(runs: int) -> int:
    """How far `run_experiments` advances."""
    return (2 * len(SNRS_DB) + 1) * runs


def run_experiments(runs: int, seed: int, advance: _Advance) -> list[Experiment]:
    adaptive: dict[str, Method] = {
        "start": _start,
        "paper": _iterated,
        "ml": "ml",
        "ml_tolerance": _ml_with_tolerance,
    }
    baselines: dict[str, Method] = {"music": "music", "esprit": "esprit"}
    half = _against_snr(HALF_WAVELENGTH, baselines | adaptive, runs, seed, advance)
    # As in the paper, the baselines keep their half-wavelength array.
    wide = {name: half[name] for name in baselines}
    wide |= _against_snr(TWO_WAVELENGTHS, adaptive, runs, seed, advance)
    iterated = f"the paper's method after {_PAPER_ITERATIONS} iterations"
    return [
        Experiment(
            "1-angle-vs-snr",
            f"Half-wavelength spacing; {iterated}",
            "snr_db",
            SNRS_DB,
            (Panel(_ANGLE_RMSE, half),),
        ),
        *_against_iteration(runs, seed, advance),
        Experiment(
            "4-wide-spacing",
            f"Uncalibrated antennas 2 wavelengths apart (MUSIC and ESPRIT: 0.5);\n{iterated}",
            "snr_db",
            SNRS_DB,
            (Panel(_ANGLE_RMSE, wide),),
        ),
    ]


def _start(x: Complexes, array: Array, n_targets: int) -> Floats:
    return estimate(x, array, n_targets, method="paper", max_iterations=0).angles


def _iterated(x: Complexes, array: Array, n_targets: int, n: int = _PAPER_ITERATIONS) -> Estimate:
    return estimate(x, array, n_targets, method="paper", max_iterations=n, tol=0)


def _ml_with_tolerance(x: Complexes, array: Array, n_targets: int) -> Estimate:
    return estimate(x, _with_spread(array), n_targets)


@functools.cache
def _with_spread(array: Array) -> Array:
    return Array.shared(array.tx, tolerance=_SPREAD)


def _against_snr(
    array: Array, methods: dict[str, Method], runs: int, seed: int, advance: _Advance
) -> dict[str, Floats]:
    results = []
    for index, snr_db in enumerate(SNRS_DB):
        # Scenes of its own for each point, or the luck of one draw would shift a whole curve.
        case = Case(array, ANGLES, snr_db=snr_db, snapshots=SNAPSHOTS)
        results += Study(case, methods, runs, seed * len(SNRS_DB) + index).results(None, advance)
    for result in results:
        if result.failed:  # leaving runs out would flatter the method
            raise ValueError(
                f"{result.method} failed at {result.case.snr_db!r} dB: {result.failure}"
            )
    curves = {name: np.array([r.rmse for r in results if r.method == name]) for name in methods}
    return curves | {"bound": np.array([r.bound for r in results[:: len(methods)]])}


def _against_iteration(runs: int, seed: int, advance: _Advance) -> list[Experiment]:
    array, n_targets = HALF_WAVELENGTH, len(ANGLES)
    scene: dict[str, Any] = {
        "snr_db": _SECOND_EXAMPLE_SNR_DB,
        "snapshots": SNAPSHOTS,
        "gains": PRINTED_GAINS,
    }
    angles: dict[str, list[Floats]] = {"paper": [], "ml": []}
    gains: dict[str, list[Complexes]] = {"paper": [], "paper_reduced": [], "ml": []}
    for run in range(runs):
        x = simulate(array, ANGLES, **scene, seed=run_seed(seed, run)).x
        with without_reliability_warnings():
            steps = _iterated(x, array, n_targets, _MOST_ITERATIONS).history
            default = estimate(x, array, n_targets)
            deltas = np.array([step.channel_gains for step in steps[1:]])
            reduced = [Calibration(array, channel_gains=delta).tx_gains for delta in deltas]
        angles["paper"].append(np.array([step.angles for step in steps]))
        angles["ml"].append(np.tile(default.angles, (len(steps), 1)))
        gains["paper"].append(deltas[:, : array.n_rx])  # antenna 0 has gain 1, so these are Γ
        gains["paper_reduced"].append(np.array(reduced))
        gains["ml"].append(np.tile(default.calibration.tx_gains, (len(deltas), 1)))
        advance(1)

    bound = crb(array, ANGLES, **scene)
    size_bound, phase_bound = _polar_bounds(bound.matrix[n_targets:, n_targets:], PRINTED_GAINS[2:])
    truth = PRINTED_GAINS[2:]
    found = {name: np.array(values)[..., 2:] for name, values in gains.items()}
    angle = {name: _rms(np.array(values) - ANGLES) for name, values in angles.items()}
    size = {name: _rms(abs(values) - abs(truth)) for name, values in found.items()}
    phase = {name: _rms(np.angle(values / truth, deg=True)) for name, values in found.items()}
    angle["bound"] = np.full(_MOST_ITERATIONS + 1, np.sqrt(np.mean(bound.angle_std**2)))
    size["bound"] = np.full(_MOST_ITERATIONS, size_bound)
    phase["bound"] = np.full(_MOST_ITERATIONS, phase_bound)
    setting = f"The paper's printed gains at {_SECOND_EXAMPLE_SNR_DB:g} dB"
    iterations = tuple(range(_MOST_ITERATIONS + 1))
    return [
        Experiment(
            "2-angle-vs-iteration",
            f"{setting}; iteration 0 is the start",
            "iteration",
            iterations,
            (Panel(_ANGLE_RMSE, angle),),
        ),
        Experiment(
            "3-gains-vs-iteration",
            f"{setting}; the eight uncalibrated antennas",
            "iteration",
            iterations[1:],
            (Panel("gain RMSE", size, "gain_"), Panel("phase RMSE (°)", phase, "phase_")),
        ),
    ]


def _rms(errors: Floats) -> Floats:
    """Of (runs, iterations, values), per iteration."""
    return np.asarray(np.sqrt(np.mean(errors**2, axis=(0, 2))))


def _polar_bounds(covariance: Floats, gains: Complexes) -> tuple[float, float]:
    """RMS bounds on sizes and on phases in degrees, from that on real and imaginary parts."""
    along = gains / abs(gains)
    across = 1j * along * np.degrees(1) / abs(gains)
    size, phase = (np.hstack([np.diag(d.real), np.diag(d.imag)]) for d in (along, across))
    variances = [np.trace(rows @ covariance @ rows.T) / gains.size for rows in (size, phase)]
    return float(np.sqrt(variances[0])), float(np.sqrt(variances[1]))
