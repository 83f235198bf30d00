"""Joint fits of very many cells."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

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
    costs = np.min(turns, axis=0)  # a busy machine only adds time
    for cells, (microseconds, kibibytes, error) in zip(sizes, costs, strict=True):
        report(
            f"calibrate, {cells:,} cells, per cell",
            f"{microseconds:.0f} µs",
            "flat",
            f"{kibibytes:.2f} KiB; phase error {error:.3f}°",
        )
    assert costs[2][0] < 2 * costs[1][0]
    assert costs[2][1] < 2 * costs[1][1]
