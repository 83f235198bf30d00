"""The capture pipeline: against a frame's two FFTs, against the recording's time, and in memory."""

import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy import fft

from mimocal import Array, Calibration
from mimocal.radar import Capture, locate, locate_frame
from scenes import quietly, rms

sys.path.append(str(Path(__file__).parents[1] / "tests" / "radar"))
from board_scenes import Point, Rig, drawn_gains, real_moving_frame
from capture_writer import Radar, Target

RADAR = Radar(order=(1, 3, 2), loops=128, samples=256)
FRAMES_PER_SECOND = 10
TARGETS = 20


def two_ffts(frame):
    """In single precision, with windows made beforehand."""
    loops, samples = len(frame), frame.shape[-1]
    fast, slow = (np.hanning(n).astype(np.float32) for n in (samples, loops))
    chirps = frame.reshape(loops, -1, samples)
    return lambda: fft.fft(fft.fft(chirps * fast, axis=2) * slow[:, None, None], axis=0)


@pytest.mark.skipif("MIMOCAL_DATA" not in os.environ, reason="needs the real recordings")
@pytest.mark.benchmark(group="a frame")
def test_a_real_frame_takes_a_few_times_its_ffts(compare):
    frame, config = real_moving_frame(Path(os.environ["MIMOCAL_DATA"]))
    ours = partial(quietly, locate_frame, frame, config, "IWR1843")
    work, note = "locate_frame, real frame, over its two FFTs", f"{len(ours())} targets"
    assert compare(work, ours, two_ffts(frame), "< 8×", note, slower=True) < 8


@pytest.mark.benchmark(group="a frame")
def test_a_cascades_frame_takes_a_few_times_its_ffts(compare):
    rng = np.random.default_rng(0)
    gains = drawn_gains(rng, 12, 16, phase_deg=120)
    rig = Rig("MMWCAS", loops=64, samples=256, bandwidth=2.5e9, gains=gains)
    points = [
        Point(distance, rng.uniform(-60, 60), rng.uniform(-15, 15), rng.uniform(-1.5, 1.5), 10)
        for distance in np.linspace(1, 14, TARGETS)
    ]
    frame = rig.frame(points, noise=30)
    held = Calibration(Array.board("MMWCAS", elevation=True), channel_gains=gains.ravel())
    ours = partial(locate_frame, frame, rig.config, "MMWCAS", calibration=held, elevation=True)
    errors = [found.angle - point.angle for found, point in zip(ours(), points, strict=True)]
    work, note = "locate_frame, 192 × 64 × 256, over its two FFTs", f"RMSE {rms(errors):.3f}°"
    assert compare(work, ours, two_ffts(frame), "< 5×", note, slower=True) < 5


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


@pytest.mark.benchmark(group="one second of a capture, processor time", timer=time.process_time)
@pytest.mark.parametrize("calibrated", [True, False], ids=["calibrated", "uncalibrated"])
def test_processing_is_faster_than_recording(
    benchmark, report, tmp_path, targets, one_second, calibrated
):
    files = RADAR.write(tmp_path, one_second)
    calibration = Calibration(Array.board("IWR1843")) if calibrated else None
    found = benchmark(lambda: locate(Capture(*files, "IWR1843"), calibration=calibration))
    assert len(found) == TARGETS * FRAMES_PER_SECOND
    errors = np.reshape([d.angle for d in found], (-1, TARGETS)) - [t.angle for t in targets]
    if benchmark.stats:
        work = f"locate, {'' if calibrated else 'un'}calibrated, per second of recording"
        report(work, f"{benchmark.stats['median']:.2f} s", "< 0.5 s", f"RMSE {rms(errors):.2f}°")
        assert benchmark.stats["median"] < 0.5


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
