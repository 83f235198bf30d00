"""`locate` on recordings in files: frames a second, two threads, and memory."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from mimocal import Array, Calibration
from mimocal.radar import Capture, locate
from scenes import rms
from test_frames import TARGETS, cascade_scene

sys.path.append(str(Path(__file__).parents[1] / "tests" / "radar"))
from capture_writer import Radar, Target

RADAR = Radar(order=(1, 3, 2), loops=128, samples=256)
FRAMES_PER_SECOND = 10


@pytest.fixture(scope="module")
def targets():
    rng = np.random.default_rng(0)
    return [
        Target(distance, rng.uniform(-4, 4) * (n % 2), rng.uniform(-60, 60), rng.uniform(10, 300))
        for n, distance in enumerate(np.linspace(1, 22, TARGETS))
    ]


@pytest.fixture(scope="module")
def one_second(targets):
    echoes = RADAR.frame(targets, noise=0)
    return [echoes + RADAR.frame([], noise=30, seed=seed) for seed in range(FRAMES_PER_SECOND)]


def report_rate(benchmark, report, work, frames, errors, fewest):
    if benchmark.stats:
        rate = frames / benchmark.stats["median"]
        report(f"{work}, frames a second", f"{rate:.0f}", f"> {fewest}", f"RMSE {rms(errors):.3f}°")
        assert rate > fewest


@pytest.mark.benchmark(group="a capture, processor time", timer=time.process_time)
@pytest.mark.parametrize("calibrated", [True, False], ids=["calibrated", "uncalibrated"])
def test_a_board_is_processed_faster_than_it_records(
    benchmark, report, tmp_path, targets, one_second, calibrated
):
    capture = Capture(*RADAR.write(tmp_path, one_second), "IWR1843")
    calibration = Calibration(Array.board("IWR1843")) if calibrated else None
    found = benchmark(locate, capture, calibration=calibration)
    assert len(found) == TARGETS * FRAMES_PER_SECOND
    errors = np.reshape([d.angle for d in found], (-1, TARGETS)) - [t.angle for t in targets]
    work = f"locate, IWR1843, 12 × 128 × 256, {'' if calibrated else 'un'}calibrated"
    report_rate(benchmark, report, work, len(capture), errors, 5 * FRAMES_PER_SECOND)


@pytest.mark.benchmark(group="a capture, processor time", timer=time.process_time)
def test_a_cascade_is_processed_as_fast_as_it_records(benchmark, report):
    rig, points, held = cascade_scene()
    echoes = rig.frame(points, noise=0)
    frames = np.array([echoes + rig.frame([], noise=30, seed=seed) for seed in range(3)])
    capture = Capture(frames, rig.config, "MMWCAS")
    found = benchmark(locate, capture, calibration=held, elevation=True)
    errors = np.reshape([d.angle for d in found], (-1, TARGETS)) - [p.angle for p in points]
    report_rate(benchmark, report, "locate, cascade, 192 × 64 × 256", len(frames), errors, 5)


@pytest.mark.benchmark(group="a capture on two threads")
def test_two_threads_nearly_halve_the_time(two_threads, tmp_path, one_second):
    capture = Capture(*RADAR.write(tmp_path, one_second * 20), "IWR1843")
    one = partial(locate, capture, calibration=Calibration(Array.board("IWR1843")))
    with ThreadPoolExecutor(2) as pool:
        two_threads("locate", one, partial(one, executor=pool), 1.7)


def peak_mebibytes(path, config):
    """Of `mimocal locate --json`, in a process of its own."""
    script = (
        "import sys; from mimocal.cli import main; status = main(sys.argv[1:]); "
        "print(open('/proc/self/status').read(), file=sys.stderr); sys.exit(status)"
    )
    arguments = ["locate", path, "--config", config, "--board", "IWR1843", "--json"]
    with Path(os.devnull).open("w") as nowhere:
        done = subprocess.run(
            [sys.executable, "-c", script, *arguments],
            stdout=nowhere,
            stderr=subprocess.PIPE,
            text=True,
            check=True,
        )
    return int(done.stderr.split("VmHWM:")[1].split()[0]) / 1024


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's account of peak memory")
@pytest.mark.benchmark(group="a capture of 2 GB")
def test_memory_stays_flat_on_two_gigabytes(benchmark, report, tmp_path, one_second):
    path, config = RADAR.write(tmp_path, one_second)
    small, data = peak_mebibytes(path, config), path.read_bytes()
    try:
        with path.open("ab") as file:
            while file.tell() < 2e9:
                file.write(data)
        large = benchmark.pedantic(peak_mebibytes, (path, config), rounds=1)
    finally:
        path.unlink()
    report("locate, peak memory on 2 GB", f"{large:.0f} MiB", "flat", f"{small:.0f} MiB on 16 MB")
    assert large < small + 30
