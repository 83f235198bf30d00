import numpy as np
import pytest

import mimocal
import reference
from mimocal import Array, Tolerance

ARRAY = Array.mimo([0, 2], [0, 0.5, 1.2], calibrated_rx={0: 1, 1: 0.9j}, phase_sign=1)


def test_covariance_is_the_models():
    scene = mimocal.simulate(ARRAY, [40, -15], snr_db=[6, 0], snapshots=100_000, seed=0)
    gains = np.kron(scene.calibration.tx_gains, scene.calibration.rx_gains)
    a = gains[:, None] * reference.steering(ARRAY.tx, ARRAY.rx, [40, -15], sign=1)
    expected = a @ np.diag([10**0.6, 1]) @ a.conj().T + np.eye(6)
    np.testing.assert_allclose(scene.x @ scene.x.conj().T / 100_000, expected, atol=0.08)
    assert scene.angles.tolist() == [-15, 40]
    assert scene.calibration.rx_gains[1] == 0.9j


def test_coherent_targets_have_rank_one_and_dopplers_are_tones():
    coherent = mimocal.simulate(ARRAY, [-15, 40], snr_db=np.inf, coherent=True, seed=0).x
    assert np.linalg.matrix_rank(coherent) == 1
    x = mimocal.simulate(ARRAY, [-15, 40], snr_db=np.inf, dopplers=[0.1, -0.25], seed=0).x
    assert np.flatnonzero(np.abs(np.fft.fft(x[0])) > 1).tolist() == [10, 75]


def test_gains_are_drawn_as_the_paper_does_or_from_the_tolerance():
    paper = mimocal.simulate(Array.ula(100), [], snr_db=0, snapshots=1, seed=0).calibration.tx_gains
    assert 0.8 <= np.abs(paper).min() < 0.85 < 1.15 < np.abs(paper).max() <= 1.2
    assert 16 < np.abs(np.angle(paper, deg=True)).max() <= 18
    array = Array.ula(128, tolerance=Tolerance(gain_db=2, phase_deg=5, position=0.01))
    truth = mimocal.simulate(array, [], snr_db=0, snapshots=1, seed=0).calibration
    assert np.std(20 * np.log10(np.abs(truth.tx_gains))) == pytest.approx(2, rel=0.2)
    assert np.std(np.angle(truth.tx_gains, deg=True)) == pytest.approx(5, rel=0.2)
    assert np.std(truth.tx_positions - array.tx) == pytest.approx(0.01, rel=0.2)


def test_near_targets_follow_exact_paths():
    array = Array.mimo([[0, 0], [3, 1]], [[0, 0], [0.5, 0], [1, 2]])
    scene = mimocal.simulate(array, [30], elevations=[-20], distances=9, snr_db=np.inf, gains=1)
    az, el = np.radians([30, -20])
    target = 9 * np.array([np.cos(el) * np.sin(az), np.cos(el) * np.cos(az), np.sin(el)])
    paths = np.add.outer(*(np.linalg.norm(target - side, axis=1) for side in (array.tx, array.rx)))
    expected = np.exp(2j * np.pi * (paths - paths[0, 0])).ravel()
    np.testing.assert_allclose(scene.x[:, 0] / scene.x[0, 0], expected)


def test_the_truth_is_ordered_and_wrapped_as_an_estimate_is():
    ring = Array.circle(6, 0.5, azimuth_range=(0, 360), elevation_range=(0, 60))
    scene = mimocal.simulate(ring, [-10, 100], elevations=[5, 40], snr_db=0)
    assert (scene.angles.tolist(), scene.elevations.tolist()) == ([100, 350], [40, 5])
    assert mimocal.simulate(ARRAY, [5], snr_db=0).elevations.tolist() == [0]


def test_drawn_patterns_are_smooth_and_as_large_as_asked():
    array, angles = Array.receiving(np.arange(100) / 2), np.arange(-90, 91)
    scene = mimocal.simulate(array, [20], snr_db=np.inf, gains=1, patterns_db=-12, seed=0)
    patterns = scene.calibration.response(angles) / mimocal.Calibration(array).response(angles) - 1
    assert 10 * np.log10(np.mean(np.abs(patterns) ** 2)) == pytest.approx(-12, abs=0.7)
    assert np.std(np.diff(patterns)) < 0.06 * np.std(patterns)
    again = mimocal.simulate(array, [20], snr_db=np.inf, gains=scene.calibration).x
    assert np.linalg.matrix_rank(np.c_[scene.x, again, scene.calibration.response([20])]) == 1


def test_a_seed_repeats_the_scene():
    first, again, other = (mimocal.simulate(ARRAY, [5], snr_db=0, seed=s).x for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"angles": [100]}, "within ±90"),
        ({"snr_db": np.nan}, "snr_db"),
        ({"snr_db": [1, 2, 3]}, "one for each"),
        ({"snapshots": 10**12}, "limit"),
        ({"elevations": [1, 2, 3]}, "elevations"),
        ({"distances": 1}, "beyond the antennas"),
        ({"patterns_db": 20}, "patterns_db"),
        ({"gains": [1, 1]}, "5 values"),
        ({"coherent": True, "dopplers": [0.1, 0.2]}, "share one Doppler"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        mimocal.simulate(ARRAY, **{"angles": [10, 20], "snr_db": 0} | change)
