"""What patterns give, on real arrays and on simulated ones with coupling and housings."""

import os
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

import mimocal
import recordings
import sweeps
from mimocal import Array, Tolerance
from scenes import quietly, rms

TOLERANCE = Tolerance(gain_db=1, phase_deg=10)
LOOSE = Tolerance(gain_db=3, phase_deg=30)
BOARD = Array.board("IWR1443")
ROW = Array.receiving(np.arange(8) / 2, tolerance=TOLERANCE)
RING = Array.circle(8, 0.6, tolerance=TOLERANCE)
SNAPSHOTS = 16


def complex_normal(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


# Each of these draws hardware: a function from azimuths to the response, channels by azimuths.


def plain(array, rng):
    return mimocal.simulate(array, [], snr_db=0, seed=rng).calibration.response


def drawn(array, rng, level_db=-18):
    return mimocal.simulate(
        array, [], snr_db=0, patterns_db=level_db, seed=rng
    ).calibration.response


def coupled(array, rng):
    """Antennas on one side leak into each other: by -18 dB at half a wavelength, less beyond."""
    sides = []
    for positions in (array.tx, array.rx):
        points = positions.reshape(len(positions), -1)
        gaps = np.linalg.norm(points[:, None] - points, axis=2)
        leaks = (
            0.063 / np.where(gaps > 0, gaps, np.inf) * np.exp(2j * np.pi * rng.random(gaps.shape))
        )
        sides.append(np.eye(len(gaps)) + leaks)
    response, both = plain(array, rng), np.kron(sides[-1 if array.is_shared else 0], sides[1])
    return lambda angles: both @ response(angles)


def shadowed(array, rng):
    """A housing that takes 12 dB from the antennas on its far side, and delays them."""
    response = coupled(array, rng)
    outward = array.rx[:, :2] / np.linalg.norm(array.rx, axis=1, keepdims=True)

    def behind(angles):
        facing = outward @ [np.sin(np.radians(angles)), np.cos(np.radians(angles))]
        shadow = 10 ** (-0.6 / (1 + np.exp(5 * facing)))
        return response(angles) * shadow * np.exp(-1j * np.minimum(facing, 0) ** 2)

    return behind


def cells_of(response, angles, rng, snr_db=30, snapshots=SNAPSHOTS):
    """One cell for each row of angles, with independent targets of those levels."""
    rows = np.reshape(angles, (len(angles), -1))
    columns = response(rows.ravel()).reshape(-1, *rows.shape) * 10 ** (np.asarray(snr_db) / 20)
    x = columns.transpose(1, 0, 2) @ np.exp(2j * np.pi * rng.random((*rows.shape, snapshots)))
    return x + complex_normal(rng, *x.shape)


def trained(array, response, angles, rng, known=slice(None), **scene):
    """Calibrations without and with patterns, from one target at each angle."""
    cells, given = cells_of(response, angles, rng, **scene), np.full(len(angles), None)
    given[known] = angles[known]
    return [
        quietly(mimocal.calibrate, cells, array, 1, known_angles=given, patterns=wanted).calibration
        for wanted in (False, True)
    ]


class Case(NamedTuple):
    array: Array
    hardware: object
    angles: np.ndarray = np.linspace(-40, 40, 17)
    known: slice = slice(None)
    snr_db: float = 30
    snapshots: int = SNAPSHOTS


class Figures(NamedTuple):
    gains: float  # the RMSE with plain gains
    patterns: float
    covered: float  # by the 95% intervals with patterns
    std: float  # their RMS


def figures(case, arrays, cells=20, seed=0):
    """Among the trained angles, and 5° to 25° beyond them."""
    rng, rows = np.random.default_rng(seed), []
    scene = {"snr_db": case.snr_db, "snapshots": case.snapshots}
    for _ in range(arrays):
        response, edge = case.hardware(case.array, rng), case.angles.max()
        inside = rng.uniform(-edge, edge, cells)
        angles = np.r_[inside, rng.choice([-1, 1], cells) * (edge + rng.uniform(5, 25, cells))]
        xs = cells_of(response, angles, rng, **scene)
        without, found = (
            quietly(mimocal.estimate_batch, xs, case.array, 1, calibration=calibration)
            for calibration in trained(case.array, response, case.angles, rng, case.known, **scene)
        )
        errors = [(result.angles[:, 0] - angles + 180) % 360 - 180 for result in (without, found)]
        rows.append([*errors, found.angle_std[:, 0]])
    return [
        Figures(rms(before), rms(after), np.mean(np.abs(after) < 1.96 * std), rms(std))
        for before, after, std in (
            part.swapaxes(0, 1) for part in np.split(np.array(rows), 2, axis=2)
        )
    ]


def counted(below_db, arrays, cells=10, seed=0):
    """How often a board counts two targets rightly, without and with patterns."""
    rng, right = np.random.default_rng(seed), []
    for _ in range(arrays):
        response = drawn(BOARD, rng, -22)
        pairs = rng.uniform(12, 40, (cells, 2)) * [-1, 1] * rng.choice([-1, 1], (cells, 1))
        xs = cells_of(response, pairs, rng, snr_db=[50, 50 - below_db], snapshots=1)
        for calibration in trained(BOARD, response, np.linspace(-45, 45, 19), rng, snr_db=40):
            found = quietly(mimocal.estimate_batch, xs, BOARD, None, calibration=calibration)
            right.append(np.mean(found.counts == 2))
    return np.reshape(right, (-1, 2)).mean(axis=0)


def reflector_pairs(folder, patterns):
    """Trained on the single reflectors: the pairs' RMSE in degrees and mean misfit in dB."""
    files = recordings.reflectors(folder).values()
    cells, angles = zip(*(file for file in files if len(file[1]) == 1), strict=True)
    joint = quietly(mimocal.calibrate, cells, BOARD, known_angles=angles, patterns=patterns)
    xs, truth = zip(*(file for file in files if len(file[1]) == 2), strict=True)
    found = quietly(mimocal.estimate_batch, np.stack(xs), BOARD, 2, calibration=joint.calibration)
    return rms(found.angles - truth), 10 * np.log10(np.mean(10 ** (found.misfit_db / 10)))


CASES = {
    "board, no pattern": Case(BOARD, plain),
    "row of 8, no pattern, one snapshot": Case(ROW, plain, snapshots=1),
    "board, drawn patterns": Case(BOARD, drawn),
    "board, coupling": Case(BOARD, coupled),
    "row of 8, coupling": Case(ROW, coupled),
    "row of 8, coupling, one snapshot": Case(ROW, coupled, snapshots=1),
    "ring of 8, 12 dB shadows": Case(RING, shadowed, np.linspace(-120, 120, 25)),
    "board, drawn patterns, 5 directions": Case(BOARD, drawn, np.linspace(-40, 40, 5)),
    "board, drawn patterns, 9 directions": Case(BOARD, drawn, np.linspace(-40, 40, 9)),
    "board, drawn patterns, 5 of 17 known": Case(BOARD, drawn, known=slice(None, None, 4)),
    "board, drawn patterns, 1 of 17 known": Case(BOARD, drawn, known=slice(8, 9)),
    "board, drawn patterns, none known": Case(BOARD, drawn, known=slice(0)),
}
TRAINING = {
    "all known": {},
    "every third known": {"known": slice(None, None, 3)},
    "the first known": {"known": slice(1)},
    "the tenth known": {"known": slice(9, 10)},
    "none known": {"known": slice(0)},
    "one half trained, the other judged": {"trains": lambda labels: labels[:, 0] % 360 < 180},
}


def tables(runs):
    print("| simulated | inside: gains, patterns ± error bar, covered | outside |\n|---|---|---|")
    for name, case in CASES.items():
        parts = (
            f"{part.gains:.3f}°, {part.patterns:.3f}° ± {part.std:.3f}°, {part.covered:.0%}"
            for part in figures(case, max(runs // 20, 1))
        )
        print(f"| {name} | {' | '.join(parts)} |")
    print("\n| a second target, one snapshot | counted with gains | with patterns |\n|---|---|---|")
    for below_db in (10, 20, 30):
        without, with_them = counted(below_db, max(runs // 20, 1))
        print(f"| {below_db} dB weaker | {without:.0%} | {with_them:.0%} |")
    if folder := os.environ.get("MIMOCAL_DATA"):
        real_table(Path(folder))


def real_sweep(folder, name, patterns, known=slice(None), trains=None):
    """On the directions that did not train: RMSE in degrees, misfit in dB, and coverage."""
    array, cells, labels = sweeps.load(folder, name)
    if known == slice(0):  # then only a tolerance settles the ramp
        ranges = sweeps.RANGES[name]
        array = Array.receiving(array.rx, tolerance=LOOSE, phase_sign=1, **ranges)
    used = np.arange(len(cells)) % sweeps.EVERY[name] == 0
    judged = ~used
    if trains is not None:
        used, judged = used & trains(labels), ~trains(labels)
    given = np.full(labels[used].shape, None)
    given[known] = labels[used][known]
    options = {"known_angles": given[:, 0], "known_elevations": given[:, 1], "patterns": patterns}
    calibration = quietly(mimocal.calibrate, cells[used, :, None], array, 1, **options).calibration
    found = quietly(
        mimocal.estimate_batch, cells[judged, :, None], array, 1, calibration=calibration
    )
    errors = sweeps.separations(np.c_[found.angles, found.elevations], labels[judged])
    turned = (found.angles[:, 0] - labels[judged, 0] + 180) % 360 - 180
    covered = np.mean(np.abs(turned) < 1.96 * found.angle_std[:, 0])
    return rms(errors), 10 * np.log10(np.mean(10 ** (found.misfit_db / 10))), covered


def real_table(folder):
    print("\n| real: RMSE, misfit, azimuths covered | gains | patterns |\n|---|---|---|")
    for name in sweeps.EVERY:
        for words, options in TRAINING.items():
            both = (real_sweep(folder, name, wanted, **options) for wanted in (False, True))
            cells = " | ".join("{:.2f}°, {:.1f} dB, {:.0%}".format(*each) for each in both)
            print(f"| {name}, {words} | {cells} |")
    both = (reflector_pairs(folder, wanted) for wanted in (False, True))
    cells = " | ".join("{:.2f}°, {:.1f} dB".format(*each) for each in both)
    print(f"| board, pairs of reflectors | {cells} |")


if __name__ == "__main__":
    tables(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
