"""Counts, angles and error bars in noise that is not white, or not what the user says."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mimocal
import noises
from noises import COLOURS, SMALL_ARRAYS, coloured, in_colour
from scenes import PAPER, PAPER_ANGLES, quietly

# Noise that is this smooth across the channels is hardly different from weak targets at broadside.
HARDEST = "correlated by 0.6 per channel"


@pytest.mark.parametrize("colour", COLOURS)
def test_targets_are_counted_in_any_colour(colour):
    shares = in_colour(colour, 100, seed=2)
    assert shares.right >= (0.85 if colour == HARDEST else 0.95)
    assert shares.silently_wrong <= (0.06 if colour == HARDEST else 0.02)


@pytest.mark.parametrize("colour", COLOURS)
def test_with_the_count_given_the_error_bars_hold(colour):
    shares = in_colour(colour, 150, seed=3, given=True)
    assert shares.right >= 0.98
    assert 0.9 <= shares.coverage < 0.995


@pytest.mark.parametrize("colour", list(COLOURS)[:5])
def test_coloured_noise_alone_is_no_target(colour):
    assert in_colour(colour, 60, seed=4, snr_db=()).right >= 0.95


def test_coloured_noise_hides_no_weak_target():
    assert in_colour("unequal by 3 dB", 60, seed=5, snr_db=(20, 3)).right >= 0.9


@pytest.mark.parametrize("error_db", [-3, -1, 3])
@pytest.mark.parametrize("snapshots", [4, 100])
def test_a_noise_power_that_is_off_does_no_harm(error_db, snapshots):
    for seed in range(10):
        x = mimocal.simulate(PAPER, PAPER_ANGLES, snr_db=20, snapshots=snapshots, seed=seed).x
        result = mimocal.estimate(x, PAPER, noise_power=10 ** (error_db / 10))
        assert result.angles == pytest.approx(PAPER_ANGLES, abs=0.6)


@given(st.integers(0, 2**32), st.sampled_from(list(COLOURS)), st.floats(-100, 100))
def test_the_scale_of_the_data_changes_nothing_in_any_colour(seed, colour, decades):
    array = SMALL_ARRAYS[seed % len(SMALL_ARRAYS)]
    x = coloured(np.random.default_rng(seed), array, [-20, 25], colour, 20, 200)
    first, second = (quietly(mimocal.estimate, data, array) for data in (x, x * 10**decades))
    np.testing.assert_allclose(second.angles, first.angles, atol=1e-3)
    np.testing.assert_allclose(second.angle_std, first.angle_std, rtol=1e-3)


def test_random_scenes_in_real_noise_and_mismatch_are_rarely_wrong_without_a_warning():
    wrong, warned, covered = noises.sweep(600, mismatch="stated")
    assert wrong < 0.01
    assert warned < 0.2
    assert 0.92 < covered < 0.98
