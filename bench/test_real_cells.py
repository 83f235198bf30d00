"""The cells that real radars give: few channels, one snapshot, coherent targets or nothing at all.

"Plain" is our own estimate of the paper's scene with the count given.
"""

import time
from functools import partial

import numpy as np
import pytest

import mimocal
import noises
import scenes
from mimocal import Array
from scenes import PAPER, PAPER_ANGLES, quietly, rms
from test_batches import BOARD, GAINS, separate_angles
from test_speed import default, over
from test_speed import scenes as paper_scenes


def plain(calls):
    one = over(paper_scenes(count=20), default)
    return lambda: [one() for _ in range(calls)]


def accuracy(found, truths):
    pairs = zip(found, truths, strict=True)
    errors = [angles - truth for angles, truth in pairs if len(angles) == len(truth)]
    note = f"count right in {len(errors) / len(truths):.1%}"
    return f"{note}, RMSE {rms(errors):.3f}°" if np.size(errors) else note


@pytest.mark.parametrize("angles", [PAPER_ANGLES, ()], ids=["coherent targets", "noise alone"])
def test_counting_against_plain(costs, request, angles):
    xs = [mimocal.simulate(PAPER, angles, snr_db=20, coherent=True, seed=n).x for n in range(100)]
    count = over(xs, lambda x: mimocal.estimate(x, PAPER).angles)

    def ours():
        return quietly(lambda: [count() for _ in range(1000)])

    work = f"{request.node.callspec.id}, counted, 1,000 calls, over plain"
    costs(work, ours, plain(1000), 2.5, accuracy(ours(), [angles] * 1000))


@pytest.mark.parametrize(("gains", "goal"), [(None, 1.5), (GAINS, 0.5)], ids=["fitted", "held"])
def test_a_batch_of_single_snapshots_against_plain(costs, gains, goal):
    rng, scene = np.random.default_rng(0), {"snr_db": 25, "snapshots": 1, "coherent": True}
    angles = [separate_angles(rng, 2) for _ in range(500)]
    xs = np.stack([mimocal.simulate(BOARD, a, gains=gains, seed=rng, **scene).x for a in angles])
    options = {"noise_power": 1, "calibration": gains, "threads": 1}

    def ours():
        return quietly(mimocal.estimate_batch, xs, BOARD, **options).angles

    note = accuracy([row[np.isfinite(row)] for row in ours()], angles)
    work = f"500 snapshots of a board, two targets, counted, gains {'held' if gains else 'fitted'}"
    costs(f"{work}, over plain", ours, plain(len(xs)), goal, note)


@pytest.mark.parametrize("count", [3, None])
def test_unequal_noise_against_white(costs, count):
    """Each channel's level is drawn within ±3 dB."""
    array, rng = Array.ula(32), np.random.default_rng(0)
    echoes = mimocal.simulate(array, PAPER_ANGLES, snr_db=120, snapshots=1024, seed=rng).x / 1e5
    noise = rng.standard_normal((*echoes.shape, 2)) @ [1, 1j] / np.sqrt(2)
    levels = 10 ** (rng.uniform(-3, 3, (len(echoes), 1)) / 20)
    unequal, white = (
        partial(quietly, mimocal.estimate, echoes + scale * noise, array, count)
        for scale in (levels, 1)
    )
    note = "; white: ".join(accuracy([job().angles], [PAPER_ANGLES]) for job in (unequal, white))
    work = f"1,024 channels × 1,024 snapshots, n_targets={count}, unequal noise over white"
    costs(work, unequal, white, 5, note)


def seconds(work):
    """The least of three, so that the machine's own hiccups stay out of the tail."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def in_white_noise(rng):
    array, scene, _ = scenes.random_scene(rng)
    return array, scene.x, scene.angles


in_any_noise = partial(noises.random_scene, mismatch="stated")


@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.parametrize(
    ("noise", "draw", "goal"),
    [("white noise", in_white_noise, 10), ("any noise, with mismatch", in_any_noise, None)],
    ids=["white", "coloured"],
)
def test_the_slowest_scenes_against_the_median(benchmark, report, hold, noise, draw, goal, counted):
    """The random sweep. Scenes are of one size if their channels lie in one octave, and their
    snapshots and targets are equal; each time is taken over the median of its size."""

    def sweep():
        sizes, wrong = {}, []
        for run in range(10_000 if goal else 3000):
            array, x, angles = draw(np.random.default_rng([20, run]))
            k = angles.size
            job = partial(mimocal.estimate, x, array, None if counted else k)
            found, size = job(), (array.n_channels.bit_length(), x.shape[1], k)
            sizes.setdefault(size, []).append(seconds(job))
            is_right = found.angles.size == k and np.all(
                np.abs(found.angles - angles) <= 5 * found.angle_std
            )
            wrong.append(not (is_right or found.warnings))
        return list(sizes.values()), np.mean(wrong)

    sizes, wrong = benchmark.pedantic(quietly, (sweep,), rounds=1)
    tail = np.percentile(np.concatenate([times / np.median(times) for times in sizes]), 99)
    median, slow = 1e6 * np.percentile(np.concatenate(sizes), [50, 99])
    count = "counted" if counted else "count given"
    work = f"random scenes, {noise}, {count}: 99th percentile over median"
    note = f"all sizes together {slow:,.0f} µs over {median:,.0f}; wrong and unwarned {wrong:.1%}"
    report(work, f"{tail:.1f}×", f"≤ {goal}×" if goal else "", note)
    if goal:
        hold(tail, most=goal)


def test_a_search_that_cannot_succeed_says_so_soon(benchmark, report):
    array, rng = Array.ula(64), np.random.default_rng(0)
    x = mimocal.simulate(array, rng.uniform(-60, 60, 64), snr_db=20, seed=rng).x
    result = benchmark.pedantic(quietly, (mimocal.estimate, x, array), rounds=1)
    work = "counting 64 targets at random on 4,096 channels"
    report(work, f"{benchmark.stats['median']:.1f} s", "seconds", f"{result.angles.size} found")
    assert result.warnings
