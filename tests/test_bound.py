"""The bound, against a finite-difference Fisher matrix of the Gaussian likelihood."""

import numpy as np
import pytest

import mimocal
import reference
from mimocal import Array, Tolerance
from scenes import PAPER, PAPER_ANGLES, TOLERANT, rms


def numerical_bound(covariance_of, truth, snapshots, prior=()):
    """Slepian-Bangs. `prior` holds precisions for the first parameters."""
    inverse = np.linalg.inv(covariance_of(truth))
    steps = 1e-5 * np.eye(len(truth))
    slopes = [inverse @ (covariance_of(truth + h) - covariance_of(truth - h)) / 2e-5 for h in steps]
    fisher = snapshots * np.einsum("aij,bji->ab", slopes, slopes).real
    fisher[np.diag_indices(len(prior))] += prior
    return np.linalg.inv(fisher)


def covariance(response, nuisance):
    """Two sources with any covariance, and noise."""
    p1, p2, re, im, noise = nuisance
    sources = np.array([[p1, re + 1j * im], [re - 1j * im, p2]])
    return response @ sources @ response.conj().T + noise * np.eye(len(response))


@pytest.mark.parametrize("correlation", [0, 0.6 + 0.3j])
def test_shared_array(correlation):
    positions, gains = [0, 0.5, 1.2, 2.0], np.array([1, 1, 0.9 + 0.2j, 1.1 - 0.4j])

    def model(p):
        g = np.r_[1, 1, p[2:4] + 1j * p[4:6]]
        return covariance(
            np.kron(g, g)[:, None] * reference.steering(positions, positions, p[:2]), p[6:]
        )

    cross = 2 * complex(correlation)
    truth = np.r_[-20, 35, gains[2:].real, gains[2:].imag, 1, 4, cross.real, cross.imag, 1]
    expected = numerical_bound(model, truth, 50)[:6, :6]
    sources = [[1, correlation], [np.conj(correlation), 1]]
    bound = mimocal.crb(
        Array.shared(positions),
        [-20, 35],
        snr_db=[0, 10 * np.log10(4)],
        snapshots=50,
        gains=gains,
        source_covariance=sources,
    )
    np.testing.assert_allclose(bound.matrix, expected, rtol=1e-5, atol=1e-10)
    np.testing.assert_allclose(bound.angle_std**2, np.diag(expected)[:2], rtol=1e-5)
    np.testing.assert_allclose(
        bound.gain_std**2, np.r_[0, 0, np.diag(expected)[2:4] + np.diag(expected)[4:]], rtol=1e-5
    )


def test_separate_sides():
    tx, rx = [0, 2], [0, 0.5, 1.1]

    def model(p):
        gains = np.kron([1, p[2] + 1j * p[4]], [1, 0.8j, p[3] + 1j * p[5]])
        return covariance(gains[:, None] * reference.steering(tx, rx, p[:2], sign=1), p[6:])

    expected = numerical_bound(model, np.r_[-20, 35, 0.7, 1.2, 0.5, -0.1, 10, 10, 0, 0, 1], 100)
    array = Array.mimo(tx, rx, calibrated_rx={0: 1, 1: 0.8j}, phase_sign=1)
    bound = mimocal.crb(array, [-20, 35], snr_db=10, gains=([1, 0.7 + 0.5j], [1, 0.8j, 1.2 - 0.1j]))
    np.testing.assert_allclose(bound.matrix, expected[:6, :6], rtol=1e-5, atol=1e-10)


def test_tolerance_of_gains_and_positions_is_a_prior():
    positions = np.array([0, 0.5, 1.0, 1.7])

    def model(p):
        g, moved = 10 ** (p[2:6] / 20) * np.exp(1j * np.radians(p[6:10])), positions + p[10:14]
        return covariance(np.kron(g, g)[:, None] * reference.steering(moved, moved, p[:2]), p[14:])

    prior = np.r_[0, 0, np.repeat([1 / 1.5**2, 1 / 8**2, 1 / 0.02**2], 4)]
    expected = numerical_bound(model, np.r_[-20, 35, np.zeros(12), 1, 1, 0, 0, 1], 100, prior)
    tolerance = Tolerance(gain_db=1.5, phase_deg=8, position=0.02)
    bound = mimocal.crb(
        Array.shared(positions, calibrated=(), tolerance=tolerance), [-20, 35], snr_db=0
    )
    np.testing.assert_allclose(bound.angle_std**2, np.diag(expected)[:2], rtol=1e-5)


def test_the_papers_scene():
    assert rms(mimocal.crb(PAPER, PAPER_ANGLES, snr_db=20).angle_std) == pytest.approx(
        0.0256, abs=1e-4
    )
    assert rms(mimocal.crb(TOLERANT, PAPER_ANGLES, snr_db=-10).angle_std) < 0.3


@pytest.mark.parametrize(
    ("array", "angles", "message"),
    [
        (Array.ula(4, calibrated=()), [10], "nothing settles"),
        (PAPER, [10, 10], "none twice"),
        (Array.ula(4, spacing=1), [-30, 30], "aliases"),
        (Array.mimo([0], [0, 0.5, 1], calibrated_rx=(0, 1)), [-30, 0, 30], "too many targets"),
    ],
)
def test_a_bound_that_does_not_exist_is_refused(array, angles, message):
    with pytest.raises(ValueError, match=message):
        mimocal.crb(array, angles, snr_db=10)
