"""Mistakes that users really make get the right answer, or a message that names the cause."""

import numpy as np
import pytest

import mimocal
from mimocal import Array, Calibration, ReliabilityWarning, Tolerance
from scenes import PAPER, PAPER_ANGLES, SMALL_BOARD, quietly

BOARD = Array.board("IWR1843")


def scene(array=BOARD, angles=(25,), **options):
    return mimocal.simulate(array, angles, **{"snr_db": 20, "snapshots": 32, "seed": 3} | options)


def test_snapshots_by_channels():
    with pytest.raises(ValueError, match="snapshots × channels"):
        mimocal.estimate(scene().x.T, BOARD)


@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.parametrize(
    ("array", "angles", "signal"),
    [
        (PAPER, PAPER_ANGLES, {}),
        (PAPER, [25], {"dopplers": 0}),
        (BOARD, [25], {}),
        (BOARD, [25], {"dopplers": 0}),
        (SMALL_BOARD, [-20, 25], {}),
    ],
)
def test_snapshots_by_channels_when_square(array, angles, signal, counted):
    x = scene(array, angles, snapshots=array.n_channels, snr_db=30, **signal).x
    count = None if counted else len(angles)
    assert mimocal.estimate(x, array, count).warnings == ()
    with pytest.warns(ReliabilityWarning, match="snapshots × channels"):
        mimocal.estimate(x.T, array, count)


@pytest.mark.parametrize("factor", [1, 1 + 0j, 1j, 1 + 1j])
def test_real_data_however_stored(factor):
    x = scene().x.real * factor
    with pytest.raises(ValueError, match="real-valued"):
        mimocal.estimate(x, BOARD)
    with pytest.raises(ValueError, match="real-valued"):
        mimocal.estimate_covariance((x @ x.conj().T).real + 0j, BOARD, snapshots=32)


@pytest.mark.parametrize("count", [1, None])
@pytest.mark.parametrize("held", [False, True])
@pytest.mark.parametrize("array", [BOARD, SMALL_BOARD])
def test_rx_major_order(array, held, count):
    truth = scene(array)
    x = truth.x.reshape(2, 4, -1).swapaxes(0, 1).reshape(8, -1)
    with pytest.warns(ReliabilityWarning, match="rx-major"):
        mimocal.estimate(x, array, count, calibration=truth.calibration if held else None)


def test_rx_major_order_is_harmless_on_a_shared_array():
    x = scene(PAPER, PAPER_ANGLES).x.reshape(10, 10, -1).swapaxes(0, 1)
    assert mimocal.estimate(x, PAPER).angles == pytest.approx(PAPER_ANGLES, abs=0.2)


@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.parametrize(("array", "angles"), [(PAPER, PAPER_ANGLES), (BOARD, [25])])
def test_shuffled_channels(array, angles, counted):
    x = np.random.default_rng(0).permutation(scene(array, angles).x)
    with pytest.warns(ReliabilityWarning, match="channel order"):
        mimocal.estimate(x, array, None if counted else len(angles))


@pytest.mark.parametrize("count", [1, None])
@pytest.mark.parametrize("flips", [[1, -1, -1, 1], [1, 1, -1, -1], [1, 1, -1, 1]])
def test_flipped_receivers(flips, count):
    x = scene(gains=([1, 1], flips)).x
    with pytest.warns(ReliabilityWarning, match="180°"):
        mimocal.estimate(x, BOARD, count)


@pytest.mark.parametrize("snapshots", [1, 32])
def test_a_dead_receiver_does_not_pass_for_more_targets(snapshots):
    array = Array.mimo([0, 2, 4], np.arange(4) / 2, tolerance=Tolerance(gain_db=1, phase_deg=8))
    right = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        angle, gains = rng.uniform(-50, 50), ([1, 1, 1], rng.permutation([1, 1, 1, 1e-3]))
        x = scene(array, [angle], gains=gains, snapshots=snapshots, snr_db=25, seed=rng).x
        found = quietly(mimocal.estimate, x, array, noise_power=1)
        right.append(found.angles.size == 1 and abs(found.angles[0] - angle) < 3)
    assert np.mean(right) > 0.9


def test_flips_are_just_gains_once_an_angle_is_known():
    truth = scene(gains=([1, 1], [1, -1, 1, -1]))
    with pytest.warns(ReliabilityWarning, match="180°"):
        joint = mimocal.calibrate([truth.x], BOARD, known_angles=[25])
    np.testing.assert_allclose(joint.calibration.rx_gains, [1, -1, 1, -1], atol=0.05)


def test_the_raised_transmitter_in_the_row():
    three = Array.mimo([0, 1, 2], BOARD.rx, tolerance=BOARD.tolerance, phase_sign=1)
    raised = np.exp(1j * np.pi * np.sin(np.radians(45)))  # half a wavelength up, target 45° up
    x = scene(three, gains=([1, raised, 1], [1, 1, 1, 1])).x
    with pytest.raises(ValueError, match="raised transmitter"):
        mimocal.estimate(x, BOARD, 1)
    with pytest.warns(ReliabilityWarning, match="raised transmitter"):
        mimocal.estimate(x, three, 1)


@pytest.mark.parametrize("count", [1, None])
@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (np.conj, "conjugated"),
        (np.reciprocal, "corrections where gains"),
        (lambda g: 1 / g.conj(), "conjugated corrections"),
    ],
)
def test_a_calibration_given_wrongly(mistake, message, count):
    truth = scene(gains=([1, 1.5j], [1, 0.6 - 0.4j, 1.3j, 0.5 + 0.9j]))
    given = Calibration(BOARD, channel_gains=mistake(truth.calibration.channel_gains))
    with pytest.warns(ReliabilityWarning, match=message):
        mimocal.estimate(truth.x, BOARD, count, calibration=given)


def test_swapped_i_and_q_mirror_the_angle_and_only_a_calibration_reveals_it():
    truth = scene(gains=([1, np.exp(0.6j)], np.exp([0, 0.3j, -0.3j, 0.1j])))
    swapped = truth.x.imag + 1j * truth.x.real
    assert mimocal.estimate(swapped, BOARD, 1).angles == pytest.approx(
        -mimocal.estimate(truth.x, BOARD, 1).angles
    )
    with pytest.warns(ReliabilityWarning, match="I and Q are swapped"):
        mimocal.estimate(swapped, BOARD, 1, calibration=truth.calibration)


def test_a_calibration_of_the_other_sign_convention_is_refused():
    other = Array.mimo(BOARD.tx, BOARD.rx, phase_sign=-1)
    with pytest.raises(ValueError, match="phase_sign"):
        mimocal.estimate(scene().x, BOARD, calibration=Calibration(other))


def test_a_known_angle_of_the_wrong_sign():
    with pytest.warns(ReliabilityWarning, match="known angles"):
        mimocal.calibrate([scene().x], BOARD, known_angles=[-25])


@pytest.mark.parametrize("wavelength", [0.0039, 0.0125, 0.052, 0.125])
def test_positions_in_metres(wavelength):
    with pytest.warns(ReliabilityWarning, match="metres"):
        Array.ula(8, spacing=wavelength / 2)
    with pytest.warns(ReliabilityWarning, match="metres"):
        Array.mimo(wavelength * BOARD.tx, wavelength * BOARD.rx)


def test_a_small_array_at_a_long_wavelength_still_works():
    with pytest.warns(ReliabilityWarning, match="metres"):
        array = Array.receiving(0.04 * np.arange(8))
    held = mimocal.Calibration(array)
    x = mimocal.simulate(array, [25], snr_db=30, snapshots=200, gains=held, seed=0).x
    assert mimocal.estimate(x, array, calibration=held).angles == pytest.approx([25], abs=0.5)


@pytest.mark.parametrize("method", ["ml", "music"])
def test_positions_in_half_wavelengths(method):
    array = Array.mimo([0, 4], [0, 1, 2, 3], tolerance=Tolerance(gain_db=1, phase_deg=15))
    with pytest.warns(ReliabilityWarning, match="half-wavelengths"):
        mimocal.estimate(scene().x, array, 1, method=method)


@pytest.mark.parametrize("angles", [np.radians([30]), np.radians([12.3, -41.9]), [0.5236]])
def test_angles_in_radians(angles):
    with pytest.warns(ReliabilityWarning, match="radians"):
        x = scene(PAPER, angles).x
    with pytest.warns(ReliabilityWarning, match="radians"):
        mimocal.crb(PAPER, angles, snr_db=0)
    with pytest.warns(ReliabilityWarning, match="radians"):
        mimocal.calibrate([x], PAPER, known_angles=[angles])


def test_small_angles_in_degrees_are_left_alone():
    assert scene(PAPER, [-0.5, 0, 1.25]).angles.size == 3


@pytest.mark.parametrize(
    ("array", "count", "method", "message"),
    [
        (BOARD, 8, "ml", "resolves at most 7"),
        (PAPER, 19, "music", "resolves at most 18"),
        (SMALL_BOARD, 3, "paper", "at most 2, the number of antennas opposite"),
        (BOARD, 7, "esprit", "at most 6"),
    ],
)
def test_more_targets_than_the_array_resolves(array, count, method, message):
    with pytest.raises(ValueError, match=message):
        mimocal.estimate(scene(array).x, array, count, method=method)


def test_a_static_target_is_kept():
    x = scene(PAPER, [-20, 15], dopplers=[0, 0.2]).x
    assert mimocal.estimate(x, PAPER).angles == pytest.approx([-20, 15], abs=0.2)


def test_zero_snapshots_among_good_ones_do_no_harm():
    x = scene(PAPER, PAPER_ANGLES).x
    padded = np.hstack([np.zeros((100, 68)), x, np.zeros((100, 7))])
    result, clean = mimocal.estimate(padded, PAPER), mimocal.estimate(x, PAPER)
    np.testing.assert_allclose(result.angles, clean.angles, atol=1e-6)
    np.testing.assert_allclose(result.angle_std, clean.angle_std, rtol=1e-6)
