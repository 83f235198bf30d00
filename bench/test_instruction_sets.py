"""Whether each instruction set earns its place. Each runs in a process of its own, in turns."""

import itertools
import os
import subprocess
import sys
from contextlib import contextmanager

import pytest

import mimocal

WORKER = """
import sys, mimocal
array = mimocal.Array.ula(10)
x = mimocal.simulate(array, [10, 20, 30], snr_db=20, snapshots=int(sys.argv[1]), seed=0).x
for _ in sys.stdin:
    for _ in range(20):
        mimocal.estimate(x, array, 3).angles
    print(flush=True)
"""


@contextmanager
def twenty_estimates(isa, snapshots):
    with subprocess.Popen(
        [sys.executable, "-c", WORKER, str(snapshots)],
        env=os.environ | {"MIMOCAL_ISA": isa},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
    ) as worker:
        os.sched_setaffinity(worker.pid, [min(os.sched_getaffinity(0))])  # cores can differ

        def run():
            worker.stdin.write(b"\n")
            assert worker.stdout.readline()

        yield run


@pytest.mark.skipif(sys.platform != "linux", reason="pins the workers to one core")
@pytest.mark.parametrize("snapshots", [100, 1000])
@pytest.mark.parametrize(
    ("narrow", "wide"), list(itertools.pairwise(mimocal.build_info()["available"]))
)
def test_the_wider_set_against_the_narrower(compare, narrow, wide, snapshots):
    with twenty_estimates(wide, snapshots) as ours, twenty_estimates(narrow, snapshots) as other:
        compare(f"20 estimates at L={snapshots}, {wide} : {narrow}", ours, other, "> 1×")
