"""A noise covariance that the user has measured."""

import numpy as np
import pytest

import mimocal
import reference
from mimocal import Array
from scenes import rms

ARRAY = Array.mimo([0, 2], [0, 0.5, 1, 1.5], calibrated_rx=(0, 1))
ANGLES = [-20, 35]
POWERS = 10 ** np.linspace(-1, 1, 8)
JAMMER = reference.steering(ARRAY.tx, ARRAY.rx, [5])
JAMMED = np.eye(8) + 100 * JAMMER @ JAMMER.conj().T


def cells(covariance, count):
    rng = np.random.default_rng(0)
    signals = reference.steering(ARRAY.tx, ARRAY.rx, ANGLES) @ reference.gaussian(rng, count, 2, 50)
    matrix = np.diag(covariance) if covariance.ndim == 1 else covariance
    return 5 * signals + np.linalg.cholesky(matrix) @ reference.gaussian(rng, count, 8, 50)


@pytest.mark.parametrize("covariance", [POWERS, JAMMED], ids=["powers", "matrix"])
def test_the_noise_is_no_target_and_the_error_bars_hold(covariance):
    xs = cells(covariance, 200)
    batch = mimocal.estimate_batch(xs, ARRAY, 2, noise_covariance=covariance)
    assert 0.85 < rms((batch.angles - ANGLES) / batch.angle_std) < 1.15
    one = mimocal.estimate(xs[0], ARRAY, noise_covariance=covariance)
    r = xs[0] @ xs[0].conj().T / 50
    other = mimocal.estimate_covariance(r, ARRAY, snapshots=50, noise_covariance=covariance)
    np.testing.assert_allclose([one.angles, other.angles], batch.angles[[0, 0]], atol=1e-2)


@pytest.mark.parametrize(
    ("covariance", "message"),
    [
        (2.0, "use noise_power"),
        (np.ones(7), r"must be \(8, 8\)"),
        (np.linspace(-3, 3, 8), "not one in decibels"),
        (np.full(8, np.nan), "NaN"),
        (np.eye(8) + np.eye(8, k=1) / 2, "not Hermitian"),
        (JAMMED - np.eye(8), "not positive definite"),
    ],
)
def test_what_is_no_covariance_is_refused(covariance, message):
    with pytest.raises(ValueError, match=f"noise_covariance.*{message}"):
        mimocal.estimate(cells(POWERS, 1)[0], ARRAY, noise_covariance=covariance)
