"""Counts, angles and error bars in noise that is not white, or not what the user says."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

import mimocal
import noises
from noises import COLOURS, SMALL_ARRAYS, coloured, in_colour
from scenes import PAPER, PAPER_ANGLES, quietly


@pytest.mark.parametrize("colour", COLOURS)
def test_targets_are_counted_in_any_colour(colour):
    shares = in_colour(colour, 200, seed=2)
    assert shares.right >= 0.98
    assert shares.silently_wrong <= 0.01


@pytest.mark.parametrize("colour", COLOURS)
def test_with_the_count_given_the_error_bars_hold(colour):
    shares = in_colour(colour, 150, seed=3, given=True)
    assert shares.right >= 0.98
    assert 0.9 <= shares.coverage < 0.995


@pytest.mark.parametrize("colour", COLOURS)
def test_coloured_noise_alone_is_no_target(colour):
    shares = in_colour(colour, 100, seed=4, snr_db=())
    assert shares.right >= (0.85 if colour.startswith("any") else 0.95)
    assert shares.silently_wrong <= 0.03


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


def most_likely_by_chance(rate, runs):
    """The share that a claimed rate passes in only 1 sample of 100."""
    return binom.ppf(0.99, runs, rate) / runs


def test_random_scenes_in_real_noise_and_mismatch_are_rarely_wrong_without_a_warning():
    wrong, _, warned, covered = noises.sweep(2000, mismatch="stated")
    assert wrong <= most_likely_by_chance(0.001, 2000)
    assert warned < 0.15
    assert 0.93 < covered < 0.98


def test_counted_they_are_rarely_wrong_or_missing_without_a_warning():
    wrong, either, warned, _ = noises.sweep(2000, mismatch="stated", counted=True)
    assert wrong <= most_likely_by_chance(0.004, 2000)
    assert either <= most_likely_by_chance(0.011, 2000)
    assert warned < 0.2


@pytest.mark.parametrize("channels", range(4, 17))
def test_a_given_noise_power_holds_for_one_snapshot_of_any_length(channels):
    array = mimocal.Array.mimo([0], np.arange(channels) / 2, calibrated_rx=range(channels))
    x = mimocal.simulate(array, [10], snr_db=25, snapshots=1, seed=channels).x
    assert quietly(mimocal.estimate, x, array, 1, noise_power=1.5).noise_power == 1.5
