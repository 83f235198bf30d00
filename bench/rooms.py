"""Calibration in simulated rooms: repeated errors, clutter, and reflectors among clutter."""

from dataclasses import dataclass

import numpy as np

import mimocal
from mimocal import Array
from scenes import SMALL_BOARD, quietly, rms

BOARD = Array.board("IWR1843")


def noise(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def steering(array, angles):
    sines = np.sin(np.radians(angles))
    return np.exp(array.phase_sign * 2j * np.pi * np.outer(array.positions, sines))


def draw_gains(rng, array):
    """A (tx, rx) pair as TI's boards have them, with 1 for calibrated antennas."""
    tx, rx = (
        10 ** (rng.normal(0, size_db, n) / 20) * np.exp(1j * np.radians(rng.normal(0, phase, n)))
        for n, size_db, phase in ((array.n_tx, 1, 17), (array.n_rx, 0.7, 10))
    )
    rx[list(array.calibrated_rx)] = 1
    return tx, rx


def repeated_echoes(rng, array, repeats=(200,) * 6, snr_db=30):
    """Cells of one snapshot. Each echo keeps its own −20 dB of mismatch in all its repeats."""
    n = len(repeats)
    echoes = steering(array, rng.uniform(-50, 50, n)) * (1 + 0.1 * noise(rng, array.n_channels, n))
    cells = 10 ** (snr_db / 20) * np.repeat(echoes.T, repeats, axis=0)
    return list(cells * np.exp(2j * np.pi * rng.uniform(size=(len(cells), 1))))


def clutter(rng, array, ranges=8, scatterers=5, spread=20, snr_db=35):
    """One cell for each range, its scatterers drawn `spread` degrees around a direction."""
    cells = []
    for centre in rng.uniform(-40, 40, ranges):
        angles = np.clip(rng.normal(centre, spread, scatterers), -80, 80)
        amplitudes = 10 ** (snr_db / 20) * noise(rng, scatterers) / np.sqrt(scatterers)
        cells.append(steering(array, angles) @ amplitudes)
    return cells


def reflectors_in_clutter(rng, array, snr_db=40):
    angles = np.array([-35, -10, 15, 40]) + rng.uniform(-8, 8, 4)
    return [*(10 ** (snr_db / 20) * steering(array, angles).T), *clutter(rng, array)]


def deviations(calibration, tx, rx):
    """Each fitted size and phase, less the truth, in standard deviations."""
    found = np.concatenate([calibration.tx_gains, calibration.rx_gains])
    errors = np.log(found / np.concatenate([tx / tx[0], rx / rx[0]]))
    errors = np.concatenate([errors.real * 20 / np.log(10), np.degrees(errors.imag)])
    stds = np.concatenate(
        [
            calibration.tx_std_db,
            calibration.rx_std_db,
            calibration.tx_std_deg,
            calibration.rx_std_deg,
        ]
    )
    return np.abs(errors[stds > 0]) / stds[stds > 0]


def gain_error(found, true, array):
    """The channel gains' mean squared relative error, apart from a common factor and a ramp."""
    ratio = found / true
    error = np.log(ratio / ratio.mean())
    ramp = np.polyval(np.polyfit(array.positions, error.imag, 1), array.positions)
    return np.var(error.real) + np.mean((error.imag - ramp) ** 2)


@dataclass
class Figures:
    coverage: float  # of the true gains by their 95% intervals
    deviation: float  # RMS, in error bars
    silently_wrong: float  # a gain over 3.5 error bars off, and no warning
    warned: float
    gain_error_db: float  # the median


def measure(scene, runs, array=BOARD, seed=0, snapshots=1, options=None, **kind):
    rows, scores = [], []
    for run in range(runs):
        rng = np.random.default_rng([seed, run])
        tx, rx = draw_gains(rng, array)
        gains = np.kron(tx, rx)
        echoes = gains * np.array(scene(rng, array, **kind))
        cells = echoes[..., None] + noise(rng, *echoes.shape, snapshots)
        joint = quietly(mimocal.calibrate, cells, array, **options or {})
        scores.extend(off := deviations(joint.calibration, tx, rx))
        error = gain_error(joint.calibration.channel_gains, gains, array)
        rows.append((off.max() > 3.5 and not joint.warnings, bool(joint.warnings), error))
    wrong, warned, errors = np.array(rows).T
    coverage = np.mean(np.array(scores) <= 1.96)
    return Figures(
        coverage, rms(scores), wrong.mean(), warned.mean(), 10 * np.log10(np.median(errors))
    )


ONE, KNOWN_NOISE = {"n_targets": 1}, {"noise_power": 1}
ROOMS = {
    "six echoes, each seen 200 times": (repeated_echoes, {"options": ONE}),
    "the same, with no mismatch stated": (repeated_echoes, {"options": ONE, "array": SMALL_BOARD}),
    "one echo seen 500 times, five seen once": (
        repeated_echoes,
        {"options": ONE, "array": SMALL_BOARD, "repeats": (500, 1, 1, 1, 1, 1)},
    ),
    "clutter alone": (clutter, {"options": KNOWN_NOISE}),
    "clutter alone, 16 snapshots": (clutter, {"snapshots": 16}),
    "clutter and four reflectors": (reflectors_in_clutter, {"options": KNOWN_NOISE}),
}


def tables(runs):
    print("| scene | within 1.96 σ | over 3.5 σ, no warning | warned | gain error |")
    print("|---|---|---|---|---|")
    for name, (scene, kind) in ROOMS.items():
        f = measure(scene, max(10, runs // 5), **kind)
        print(
            f"| {name} | {f.coverage:.0%} | {f.silently_wrong:.1%} | {f.warned:.0%} "
            f"| {f.gain_error_db:.1f} dB |"
        )
