"""A calibration as a value: its response, its error bars, and its use on other arrays."""

import numpy as np
import pytest

import mimocal
from mimocal import Array, Calibration, Tolerance
from mimocal._model._array import amended, part_of
from mimocal._model._calibration import calibration_from, moved, parts_of, require_calibration

ROW = Array.board("IWR1443")
WHOLE = Array.board("IWR1443", elevation=True)


def uncertain(array, seed=0):
    """With patterns, and a covariance in which everything is correlated."""
    truth = parts_of(mimocal.simulate(array, [], snr_db=0, patterns_db=-15, seed=seed).calibration)
    root = np.random.default_rng(seed).normal(0, 0.01, (2 * truth.gains.size,) * 2)
    return calibration_from(array, truth.gains, covariance=root @ root.T, patterns=truth.patterns)


def test_the_response_is_gains_times_steering():
    array = Array.mimo([[0, 0], [0, 1]], [[0, 0], [0.5, 0], [1, 0.5]])
    az, el = np.radians([[10, -40], [25, 0]])
    u = np.array([np.cos(el) * np.sin(az), np.cos(el) * np.cos(az), np.sin(el)])
    expected = np.kron([1, 2j], [1, -1, 0.5])[:, None] * np.exp(-2j * np.pi * array.positions @ u)
    response = Calibration(array, [1, 2j], [1, -1, 0.5]).response([10, -40], [25, 0])
    np.testing.assert_allclose(response, expected)


def test_the_response_takes_the_held_elevation():
    calibration = Calibration(Array.circle(6, 0.5, elevation_range=30))
    np.testing.assert_array_equal(calibration.response([170]), calibration.response([170], [30]))
    with pytest.raises(ValueError, match="one for each of the 3 angles"):
        calibration.response([1, 2, 3], [0, 0])


def test_the_ramp_is_that_of_the_worst_axis():
    array = Array.receiving([[x, z] for x in (0, 0.5, 1) for z in (0, 0.5)])
    ramps = 2 * np.pi * np.r_[np.zeros((8, 2)), array.rx[:, [0, 2]]] * np.radians([0.3, 0.8])
    calibration = calibration_from(array, np.ones(7, complex), covariance=ramps @ ramps.T)
    assert calibration.ramp_std == pytest.approx(0.8)


def test_writing_to_what_it_returns_changes_nothing():
    calibration = uncertain(ROW)
    for name in ("tx_std_db", "rx_std_db", "tx_std_deg", "rx_std_deg"):
        getattr(calibration, name)[:] = 99
        np.testing.assert_array_equal(getattr(calibration, name), getattr(uncertain(ROW), name))
    with pytest.raises(ValueError, match="read-only"):
        calibration.rx_gains[0] = 0


def test_apply_says_that_it_leaves_patterns_in():
    with pytest.warns(mimocal.ReliabilityWarning, match="cannot undo the patterns"):
        uncertain(ROW).apply(np.ones(8))


def test_fewer_antennas_keep_their_patterns_and_error_bars():
    whole = uncertain(ROW)
    part = moved(whole, part_of(ROW, [1], [0, 2, 3]))
    np.testing.assert_allclose(part.response([-30, 20]), whole.response([-30, 20])[[4, 6, 7]])
    np.testing.assert_allclose(part.rx_std_deg, whole.rx_std_deg[[0, 2, 3]])


def test_a_new_antenna_is_as_uncertain_as_the_tolerance_makes_it():
    truths = [mimocal.simulate(WHOLE, [], snr_db=0, seed=s).calibration for s in range(300)]
    guesses = [moved(moved(truth, ROW), WHOLE) for truth in truths]
    errors = [
        np.angle(g.tx_gains / t.tx_gains, deg=True) for g, t in zip(guesses, truths, strict=True)
    ]
    np.testing.assert_allclose(guesses[0].tx_std_deg, np.std(errors, axis=0), rtol=0.1, atol=1e-9)
    assert np.count_nonzero(guesses[0].tx_std_deg) == 1
    with pytest.raises(ValueError, match=r"made without tx \d"):
        moved(guesses[0], amended(WHOLE, tolerance=Tolerance()), [0, None, 2], range(4))


def test_other_ranges_and_frequencies_are_accepted_and_other_antennas_are_not():
    low, high = (Array.board("IWR6843ISK", frequency=hertz) for hertz in (60.5e9, 63.5e9))
    calibration = uncertain(low)
    assert require_calibration(calibration, amended(low, azimuth_range=(-40, 40))) is calibration
    retuned = require_calibration(calibration, high)
    np.testing.assert_array_equal(retuned.rx_positions, high.rx)
    np.testing.assert_array_equal(retuned.channel_gains, calibration.channel_gains)
    np.testing.assert_allclose(retuned.rx_std_deg, calibration.rx_std_deg)
    for other in (ROW, Array.board("IWR6843ISK", elevation=True), Array.mimo(high.tx, high.rx)):
        with pytest.raises(ValueError, match="another array"):
            require_calibration(calibration, other)
