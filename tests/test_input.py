"""Good input works in any form; bad input and input past a limit are refused by name."""

import pickle

import numpy as np
import pytest

import mimocal
from mimocal import Array, Calibration, Tolerance
from scenes import PAPER, PAPER_ANGLES

X = mimocal.simulate(PAPER, PAPER_ANGLES, snr_db=20, snapshots=40, seed=0).x
METHODS = ["ml", "paper"]


def misaligned(x):
    return np.frombuffer(b"\0" + x.tobytes(), dtype=x.dtype, offset=1).reshape(x.shape)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "form",
    [
        np.asfortranarray,
        misaligned,
        lambda x: np.repeat(x, 2, axis=1)[:, ::2],
        lambda x: x[:, ::-1],
        lambda x: x.astype(">c16"),
        lambda x: x.astype(np.complex64),
        lambda x: x.astype(np.clongdouble),
        lambda x: x.reshape(10, 10, -1),
        lambda x: x.tolist(),
        lambda x: x * 1e-170,
        lambda x: x * 1e150,
        lambda x: x * 1e-305,
        lambda x: x * 1e305,
    ],
)
def test_any_layout_type_and_scale(form, method):
    result, plain = (mimocal.estimate(x, PAPER, 3, method=method) for x in (form(X), X))
    np.testing.assert_allclose(result.angles, plain.angles, atol=1e-5)
    np.testing.assert_allclose(result.angle_std, plain.angle_std, rtol=1e-4)


def spoiled(value):
    x = X.copy()
    x[57, 31] = value
    return x


@pytest.mark.parametrize(
    ("x", "error", "message"),
    [
        (X[:99], ValueError, r"shape \(99, 40\)"),
        (X[:, :0], ValueError, "empty"),
        (X.reshape(10, 10, 4, 10), ValueError, "shape"),
        (X.T.reshape(40, 10, 10), ValueError, "move its first axis"),
        (spoiled(np.nan), ValueError, "NaN"),
        (spoiled(1j * np.inf), ValueError, "infinity"),
        (0 * X, ValueError, "all zeros"),
        (np.ma.masked_where(np.abs(X) > 30, X), ValueError, "masked"),
        ([[1j, 2], [3]], ValueError, "equal length"),
        ("x.npy", TypeError, "complex numbers"),
        (None, TypeError, "complex numbers"),
        (np.broadcast_to(1j, (100, 10**10)), ValueError, "limit"),
    ],
)
def test_bad_data(x, error, message):
    with pytest.raises(error, match=message):
        mimocal.estimate(x, PAPER, 3)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"n_targets": -1}, ValueError, "n_targets"),
        ({"n_targets": 3.0}, TypeError, "whole number"),
        ({"n_targets": True}, TypeError, "whole number"),
        ({"method": "capon"}, ValueError, "ml, paper, music, esprit"),
        ({"tol": -1}, ValueError, "tol"),
        ({"max_iterations": 10**9}, ValueError, "limit"),
        ({"noise_power": np.nan}, ValueError, "noise_power"),
        ({"drift": Tolerance(phase_deg=1)}, ValueError, "give that too"),
        ({"calibration": np.ones(100)}, TypeError, "must be a Calibration"),
        (
            {"calibration": Calibration(PAPER), "method": "paper"},
            ValueError,
            "finds the gains itself",
        ),
        ({"per_target": True, "method": "music"}, ValueError, "free to move"),
        ({"array": 10}, TypeError, "mimocal.Array"),
    ],
)
def test_bad_options_also_after_good_ones(options, error, message):
    mimocal.estimate(X, PAPER, 3)
    with pytest.raises(error, match=message):
        mimocal.estimate(X, **{"array": PAPER, "n_targets": 3} | options)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "array",
    [
        Array.ula(10, calibrated=()),
        Array.ula(10, calibrated=(0,), tolerance=Tolerance(gain_db=1)),
        Array.mimo(PAPER.tx, PAPER.rx, calibrated_tx=(0,), calibrated_rx=(0,)),
    ],
)
def test_nothing_to_settle_the_ramp_lists_the_four_cures(array, method):
    with pytest.raises(
        ValueError, match=r"calibrated pair.*tolerance.*known angle.*earlier calibration"
    ):
        mimocal.estimate(X, array, 3, method=method)


@pytest.mark.parametrize(
    ("r", "message"),
    [(X, "for snapshots use estimate"), (X @ X.T, "not Hermitian"), (-X @ X.conj().T, "positive")],
)
def test_bad_covariance(r, message):
    with pytest.raises(ValueError, match=message):
        mimocal.estimate_covariance(r, PAPER, 3, snapshots=40)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: Array.ula(1), ValueError, "number of antennas"),
        (lambda: Array.ula(10**9), ValueError, "limit"),
        (lambda: Array.ula(200), ValueError, "40,000 channels is past the limit"),
        (lambda: Array.ula(4, spacing=1e5), ValueError, "search grid"),
        (lambda: Array.ula(4, calibrated=(0, 4)), ValueError, "calibrated"),
        (lambda: Array.ula(4, calibrated=(1, 1)), ValueError, "twice"),
        (lambda: Array.ula(4, calibrated={0: 1, 1: 0}), ValueError, "gain"),
        (lambda: Array.ula(4, phase_sign=0), ValueError, "phase_sign"),
        (lambda: Array.ula(4, tolerance=3), TypeError, "Tolerance"),
        (lambda: Array.shared([0, np.nan]), ValueError, "NaN"),
        (lambda: Array.shared([[0], [0.5]]), ValueError, "flat list"),
        (lambda: Array.mimo([0], [0]), ValueError, "two different positions"),
        (lambda: Array.board("IWR9999"), ValueError, "IWR1443"),
        (lambda: Tolerance(gain_db=-1), ValueError, "gain_db"),
        (lambda: Tolerance(mismatch_db=20), ValueError, "mismatch_db"),
    ],
)
def test_bad_descriptions_of_hardware(make, error, message):
    with pytest.raises(error, match=message):
        make()


@pytest.mark.parametrize(
    "name", ["IWR1443", "awr1642", "Iwr1642", "AWR1843", "iwr1843", "iwr6843isk"]
)
def test_boards(name):
    board = Array.board(name)
    assert board.positions.tolist() == [0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5]
    assert board.phase_sign == 1


def test_limits_on_targets_and_grids():
    large = Array.ula(64)
    with pytest.raises(ValueError, match="limit is 64"):
        mimocal.estimate(np.ones(4096) * 1j, large, 65)
    with pytest.raises(ValueError, match="limit"):
        mimocal.estimate(X, PAPER).spectrum(np.broadcast_to(0.0, 10**10))


@pytest.mark.parametrize("method", METHODS)
def test_4096_channels_work(method):
    array = Array.ula(64)
    scene = mimocal.simulate(array, PAPER_ANGLES, snr_db=10, snapshots=30, seed=0)
    result = mimocal.estimate(scene.x, array, method=method)
    assert np.all(np.abs(result.angles - scene.angles) < 4 * result.angle_std)


def test_public_objects_pickle_and_are_immutable():
    result = mimocal.estimate(X, PAPER, 3)
    joint = mimocal.calibrate([X, X[:, :9]], PAPER, 3)
    for thing, field in [
        (PAPER, "tx"),
        (Tolerance(gain_db=1), "gain_db"),
        (result, "angles"),
        (result.calibration, "tx_gains"),
        (joint, "weights"),
        (joint.estimates[1], "angle_std"),
        (mimocal.estimate_batch([X], PAPER, 3), "angles"),
        (mimocal.simulate(PAPER, [5], snr_db=0), "x"),
        (mimocal.crb(PAPER, [5], snr_db=0), "matrix"),
    ]:
        copy = pickle.loads(pickle.dumps(thing))
        np.testing.assert_array_equal(getattr(copy, field), getattr(thing, field))
        assert repr(copy) == repr(thing)
        with pytest.raises(AttributeError):
            setattr(thing, field, 0)
    copy = pickle.loads(pickle.dumps(result))
    np.testing.assert_array_equal(copy.spectrum([0, 10]), result.spectrum([0, 10]))
    assert copy.calibration == result.calibration
