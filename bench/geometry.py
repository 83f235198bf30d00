"""Accuracy on arrays in a plane, on a ring, in space and near their targets."""

import os
import sys
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import mimocal
import sweeps
from mimocal import Array, Tolerance
from scenes import quietly, rms


def grid(across, up, pitch=(0.5, 0.5)):
    """Rows of (x, z), x running fastest."""
    return np.array([(x, z) for z in range(up) for x in range(across)]) * pitch


TOLERANCE = Tolerance(gain_db=1, phase_deg=10)
PLANE = Array.mimo(grid(2, 2, (1.5, 1)), grid(3, 2), calibrated_rx=(0, 1, 3))
RING = Array.circle(8, 0.6, calibrated=(0, 1, 2))
TOLERANT_RING = Array.circle(8, 0.6, calibrated=(0, 1, 2), tolerance=TOLERANCE)
DOME = Array.receiving(
    np.vstack([RING.rx, np.add(Array.circle(4, 0.35).rx, (0, 0, 0.45))]), calibrated=(0, 1, 2, 8)
)
ROW = Array.mimo(
    2 * np.arange(9) - 8,
    np.r_[0:4, 11:15, 46:54] / 2 - 13.25,
    calibrated_rx=(0, 1),
    tolerance=TOLERANCE,
)


class Figures(NamedTuple):
    rmse: float  # over the angles that are not held, as is all else
    ratio: float  # to the bound
    coverage: float  # of the truth by ±1.96 standard deviations
    warned: float
    counted: float  # the share of runs whose count was right; only those enter the rest


class Case(NamedTuple):
    array: Array
    angles: tuple = (-30.0, 5.0, 25.0)
    elevations: tuple | None = (10.0, -15.0, 20.0)
    coherent: bool = False
    count: bool = False
    distance: float | None = None
    told_distance: bool = True
    snr_db: float = 15


ROUND = {"angles": (-120.0, 10.0, 100.0), "elevations": None}
NEAR = {"angles": (20.0,), "elevations": None}
CASES = {
    "4 tx × 6 rx in a plane": Case(PLANE),
    "the same, counted": Case(PLANE, count=True),
    "the same, coherent": Case(PLANE, coherent=True),
    "the same, positions fitted": Case(
        Array.mimo(PLANE.tx, PLANE.rx, calibrated_rx=(0, 1, 3), tolerance=Tolerance(position=0.02))
    ),
    "a board with elevation, a tolerance alone": Case(
        Array.mimo([(0, 0), (1, 0.5), (2, 0)], grid(4, 1), tolerance=TOLERANCE),
        (-25.0, 20.0),
        (10.0, -10.0),
    ),
    "a ring of 8": Case(RING, **ROUND),
    "the ring, counted": Case(RING, count=True, **ROUND),
    "the ring with a tolerance, two coherent": Case(TOLERANT_RING, (-120, 10), None, True),
    "the same, three coherent": Case(TOLERANT_RING, coherent=True, **ROUND),
    "the ring, nothing calibrated": Case(Array.circle(8, 0.6), **ROUND),
    "12 antennas on a dome": Case(DOME, ROUND["angles"], (30.0, -10.0, 50.0)),
    "144 channels on 42 wavelengths, far": Case(ROW, **NEAR),
    "the same at 250 wavelengths": Case(ROW, distance=250, **NEAR),
    "the same, taken for far": Case(ROW, distance=250, told_distance=False, **NEAR),
}


def figures(case, runs, seed=0):
    array, k = case.array, len(case.angles)
    told = [True, array.elevation_range[0] < array.elevation_range[1]]
    place = {"elevations": case.elevations, "snr_db": case.snr_db}
    how = {"coherent": case.coherent, "distances": case.distance}
    scene_of = partial(mimocal.simulate, array, case.angles, **place, **how)
    errors, stds, bounds, warned = [], [], [], 0
    for run in range(runs):
        scene = scene_of(seed=(seed, run))
        distance = case.distance if case.told_distance else None
        found = quietly(
            mimocal.estimate, scene.x, array, None if case.count else k, distance=distance
        )
        warned += bool(found.warnings)
        if len(found.angles) != k:
            continue
        errors.append([found.angles - scene.angles, found.elevations - scene.elevations])
        stds.append([found.angle_std, found.elevation_std])
        sources = None
        if case.coherent:
            response = scene.calibration.response(case.angles, case.elevations)
            clean = scene_of(seed=(seed, run), snr_db=np.inf)
            amplitudes = np.linalg.lstsq(response, clean.x[:, 0], rcond=None)[0]
            sources = np.outer(amplitudes, amplitudes.conj())
        bound = mimocal.crb(
            array, case.angles, gains=scene.calibration, source_covariance=sources, **place
        )
        bounds.append([bound.angle_std, bound.elevation_std])
    errors, stds, bounds = (np.array(values)[:, told] for values in (errors, stds, bounds))
    coverage = float(np.mean(np.abs(errors) < 1.96 * stds))
    return Figures(
        rms(errors), rms(errors) / rms(bounds), coverage, warned / runs, len(errors) / runs
    )


def tables(runs):
    print("| array | RMSE | over the bound | 95% intervals cover | warned | count right |")
    print("|---|---|---|---|---|---|")
    for name, case in CASES.items():
        got = figures(case, runs)
        counted = f"{got.counted:.1%}" if case.count else "given"
        print(
            f"| {name} | {got.rmse:.3f}° | {got.ratio:.2f} | {got.coverage:.1%} | "
            f"{got.warned:.1%} | {counted} |"
        )
    if folder := os.environ.get("MIMOCAL_DATA"):
        real_table(Path(folder))


def real_table(folder):
    """With one direction known its own error moves all others, so nine take turns."""
    print("\n| real, judged on what did not train | nominal gains | all known | one known |")
    print("|---|---|---|---|")
    for name, every in sweeps.EVERY.items():
        array, cells, labels = sweeps.load(folder, name)
        rest = np.arange(len(cells)) % every > 0
        nominal = sweeps.judged(array, cells[rest], labels[rest], mimocal.Calibration(array))
        both = ["{:.2f}°, {:.1f} dB".format(*f) for f in (nominal, sweeps.held_out(folder, name))]
        choices = np.linspace(0, np.sum(~rest) - 1, 9).astype(int)
        errors = [sweeps.held_out(folder, name, [known])[0] for known in choices]
        spread = f"median {np.median(errors):.2f}°, {min(errors):.2f} to {max(errors):.2f}°"
        print(f"| {name} | {' | '.join(both)} | {spread} |")


if __name__ == "__main__":
    tables(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
