"""Batches and joint fits."""

import multiprocessing
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mimocal
from scenes import SMALL_BOARD, quietly, rms, single_snapshot_cells, uniform_gains

RNG = np.random.default_rng(0)
GAINS = uniform_gains(RNG, SMALL_BOARD)
CALIBRATION = mimocal.calibrate(
    single_snapshot_cells(RNG, 3000, GAINS)[0], SMALL_BOARD, 1
).calibration
ANGLES = RNG.uniform(-50, 50, 10_000)
XS = np.stack(
    [
        quietly(
            mimocal.simulate, SMALL_BOARD, [a], snr_db=20, snapshots=16, gains=GAINS, seed=RNG
        ).x
        for a in ANGLES
    ]
)


def batch(threads=1, part=slice(None)):
    return quietly(
        mimocal.estimate_batch, XS[part], SMALL_BOARD, 1, calibration=CALIBRATION, threads=threads
    ).angles


def test_batch_against_numpys_first_step(compare):
    def numpy_eigh():
        return np.linalg.eigh(XS @ XS.conj().swapaxes(1, 2))

    work = "estimate_batch, 10,000 cells of 8 × 16 : NumPy batched covariance and eigh"
    assert compare(work, batch, numpy_eigh, "≥ 3×", f"RMSE {rms(batch()[:, 0] - ANGLES):.3f}°") >= 3


def test_two_threads_against_one(compare):
    compare("estimate_batch, two threads : one", lambda: batch(2), batch, "")


@pytest.mark.skipif(sys.platform != "linux", reason="the workers inherit the data by fork")
def test_two_threads_against_two_processes(compare):
    halves = [(1, slice(5000)), (1, slice(5000, None))]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        work = "estimate_batch, two threads : two processes"
        assert compare(work, lambda: batch(2), lambda: pool.starmap(batch, halves), "≥ 0.9×") >= 0.9


JOINT = """
import sys, time, numpy as np, mimocal
from scenes import *
def kibibytes(field):
    return int(open("/proc/self/status").read().split(field)[1].split()[0])
rng = np.random.default_rng(0)
gains = uniform_gains(rng, SMALL_BOARD, phase_deg=180)
cells = single_snapshot_cells(rng, int(sys.argv[1]), gains)[0]
mimocal.calibrate(cells[:50], SMALL_BOARD, 1)
open("/proc/self/clear_refs", "w").write("5")
before, start = kibibytes("VmRSS:"), time.process_time()
found = mimocal.calibrate(cells, SMALL_BOARD, 1).calibration
print(time.process_time() - start, kibibytes("VmHWM:") - before)
print(phase_error(found.channel_gains, np.kron(*gains)))
"""


def joint(cells):
    output = subprocess.check_output(
        [sys.executable, "-c", JOINT, str(cells)], cwd=Path(__file__).parent
    )
    seconds, kibibytes, error = map(float, output.split())
    return 1e6 * seconds / cells, kibibytes / cells, error


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's account of peak memory")
def test_the_joint_fit_is_linear_in_the_cells(benchmark, report):
    sizes = (1000, 10_000, 100_000)
    turns = benchmark.pedantic(lambda: [list(map(joint, sizes)) for _ in range(5)], rounds=1)
    costs = np.median(turns, axis=0)
    for cells, (microseconds, kibibytes, error) in zip(sizes, costs, strict=True):
        report(
            f"calibrate, {cells:,} cells, per cell",
            f"{microseconds:.0f} µs",
            "flat",
            f"{kibibytes:.2f} KiB; phase error {error:.3f}°",
        )
    assert costs[2][0] < 2 * costs[1][0]
    assert costs[2][1] < 2 * costs[1][1]
