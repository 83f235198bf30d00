"""Good input seldom warns, or users learn to ignore warnings."""

from collections import Counter

import numpy as np
import pytest

import mimocal
from mimocal import Array, Tolerance
from noises import spaced_angles
from scenes import PAPER, quietly

RUNS = 200
SIXTEEN = Array.receiving(0.5 * np.arange(16), calibrated=(0, 1))
BOARD = Array.board("IWR1843")
RING = Array.circle(8, 0.6, tolerance=Tolerance(gain_db=0.5, phase_deg=5))


@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.parametrize(
    ("array", "targets", "scene"),
    [
        (SIXTEEN, 1, {"snr_db": 5, "snapshots": 16}),  # square, so it might be transposed
        (PAPER, 3, {"snr_db": 0}),
        (PAPER, 3, {"snr_db": 40, "coherent": True}),
        (BOARD, 1, {"snr_db": 15, "snapshots": 8}),
        (BOARD, 2, {"snr_db": 20, "snapshots": 16}),
        (RING, 2, {"snr_db": 15}),
    ],
)
def test_no_kind_of_warning_comes_in_over_two_good_scenes_of_a_hundred(
    array, targets, scene, counted
):
    kinds, rng = Counter(), np.random.default_rng(0)
    for _ in range(RUNS):
        x = mimocal.simulate(array, spaced_angles(rng, targets, 25), seed=rng, **scene).x
        result = quietly(mimocal.estimate, x, array, None if counted else targets)
        kinds.update(warning[:10] for warning in result.warnings)
    assert {kind: n for kind, n in kinds.items() if n > 0.02 * RUNS} == {}


def test_an_uncertain_target_far_from_endfire_is_not_called_endfire():
    array = Array.receiving([0, 0.25, 0.5], tolerance=Tolerance(gain_db=1, phase_deg=22))
    x = mimocal.simulate(array, [45], snr_db=20, gains=1, seed=0).x
    result = mimocal.estimate(x, array, 1)
    assert result.angle_std == pytest.approx(14, abs=2)
    assert not result.warnings
