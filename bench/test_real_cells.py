"""The cells that real radars give: few channels, one snapshot, coherent targets or nothing at all.

"Plain" is our own estimate of the paper's scene with the count given.
"""

import time

import numpy as np
import pytest

import mimocal
import scenes
from mimocal import Array
from scenes import PAPER, PAPER_ANGLES, quietly, rms
from test_speed import default, over
from test_speed import scenes as paper_scenes

BOARD = Array.board("IWR1843")


def two_angles(rng):
    """Within ±50°, and a beamwidth of the board apart at least."""
    while np.diff(np.sin(np.radians(angles := np.sort(rng.uniform(-50, 50, 2))))) < 0.3:
        pass
    return angles


def test_a_batch_of_pairs_against_numpys_first_step(compare):
    rng = np.random.default_rng(0)
    gains = mimocal.simulate(BOARD, [0], snr_db=20, seed=rng).calibration
    angles = np.array([two_angles(rng) for _ in range(2000)])
    xs = np.stack(
        [
            mimocal.simulate(BOARD, a, snr_db=20, snapshots=16, gains=gains, seed=rng).x
            for a in angles
        ]
    )

    def ours():
        return quietly(mimocal.estimate_batch, xs, BOARD, 2, calibration=gains, threads=1).angles

    def theirs():
        return np.linalg.eigh(xs @ xs.conj().swapaxes(1, 2))

    work = "estimate_batch, 8 × 16, two targets, over NumPy's batched covariance and eigh"
    note = f"RMSE {rms(ours() - angles):.3f}°"
    assert compare(work, ours, theirs, "≤ 1.5×", note, slower=True) <= 1.5


def board_snapshot(rng):
    angles = two_angles(rng)
    return BOARD, angles, {"snr_db": 25, "snapshots": 1, "coherent": True}, {"noise_power": 1}


COUNTED = {
    "one snapshot of a board, two targets": (board_snapshot, 3),
    "coherent targets": (lambda _: (PAPER, PAPER_ANGLES, {"snr_db": 20, "coherent": True}, {}), 5),
    "noise alone": (lambda _: (PAPER, [], {"snr_db": 0}, {}), 3),
}


@pytest.mark.parametrize("name", COUNTED)
def test_counting_against_plain(compare, name):
    draw, goal = COUNTED[name]
    rng = np.random.default_rng(0)
    cells = []
    for _ in range(200):
        array, angles, scene, options = draw(rng)
        cells.append((mimocal.simulate(array, angles, seed=rng, **scene).x, angles))
    xs = paper_scenes(count=20)

    def ours():
        return quietly(lambda: [mimocal.estimate(x, array, **options).angles for x, _ in cells])

    def plain(one=over(xs, default)):  # noqa: B008
        return [one() for _ in cells]

    pairs = zip(ours(), cells, strict=True)
    errors = [found - truth for found, (_, truth) in pairs if len(found) == len(truth)]
    note = f"200 cells, count right in {len(errors) / len(cells):.1%}"
    if len(angles):
        note += f", RMSE {rms(errors):.3f}°"
    assert compare(f"{name}, counted, over plain", ours, plain, f"≤ {goal}×", note, True) <= goal


def seconds(work):
    """The least of three, so that the machine's own hiccups stay out of the tail."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


@pytest.mark.parametrize("counted", [False, True])
def test_the_slowest_scenes_against_the_median(benchmark, report, counted):
    """The random sweep. Scenes are of one size if their channels lie in one octave, and their
    snapshots and targets are equal; each time is taken over the median of its size."""

    def sweep():
        sizes = {}
        for run in range(3000):
            array, scene, kind = scenes.random_scene(np.random.default_rng([3, run]))
            k = scene.angles.size
            took = seconds(
                lambda: quietly(mimocal.estimate, scene.x, array, None if counted else k)  # noqa: B023
            )
            sizes.setdefault((array.n_channels.bit_length(), kind["snapshots"], k), []).append(took)
        return list(sizes.values())

    sizes = benchmark.pedantic(sweep, rounds=1)
    tail = np.percentile(np.concatenate([times / np.median(times) for times in sizes]), 99)
    median, slow = 1e6 * np.percentile(np.concatenate(sizes), [50, 99])
    work = f"random sweep, {'counted' if counted else 'count given'}: 99th percentile over median"
    report(work, f"{tail:.1f}×", "< 20×", f"all sizes together: {slow:,.0f} µs over {median:,.0f}")
    assert tail < 20


def test_a_search_that_cannot_succeed_says_so_soon(benchmark, report):
    array, rng = Array.ula(64), np.random.default_rng(0)
    x = mimocal.simulate(array, rng.uniform(-60, 60, 64), snr_db=20, seed=rng).x
    result = benchmark.pedantic(quietly, (mimocal.estimate, x, array), rounds=1)
    work = "counting 64 targets at random on 4,096 channels"
    report(work, f"{benchmark.stats['median']:.1f} s", "seconds", f"{result.angles.size} found")
    assert result.warnings
