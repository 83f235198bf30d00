"""One set of gains from many cells."""

import numpy as np
import pytest

import mimocal
import scenes
from mimocal import Array, ReliabilityWarning, Tolerance
from scenes import (
    PAPER,
    SMALL_BOARD,
    joint_phase_error,
    phase_error,
    single_snapshot_cells,
    uniform_gains,
)

UNCALIBRATED = Array.mimo(SMALL_BOARD.tx, SMALL_BOARD.rx, phase_sign=1)


def recording(rng, array, gains, counts, snapshots=1, snr_db=25):
    angles = [
        np.sort(rng.uniform(-8, 8, k) + rng.choice([-45, -15, 15, 45], k, replace=False))
        for k in counts
    ]
    cells = [
        mimocal.simulate(
            array,
            a,
            snr_db=snr_db,
            snapshots=snapshots,
            dopplers=rng.uniform(size=len(a)),
            gains=gains,
            seed=rng,
        ).x
        for a in angles
    ]
    return cells, angles


def test_the_error_falls_with_the_root_of_the_cells():
    assert joint_phase_error(100, 60) < 1.2 * 1.2
    assert joint_phase_error(1600, 30) < 1.2 * 0.3


def test_rubbish_costs_little_more_than_its_absence():
    without = joint_phase_error(100, 30, rubbish=0.2, keep_rubbish=False)
    assert joint_phase_error(100, 30, rubbish=0.2) < 1.2 * without


@pytest.mark.parametrize("snapshots", [1, 16])
def test_cells_that_do_not_fit_are_reported(snapshots):
    rng = np.random.default_rng(0)
    gains = uniform_gains(rng, SMALL_BOARD, phase_deg=180)
    cells, _ = recording(rng, SMALL_BOARD, gains, [2, 2] + [1] * 58, snapshots)  # two wrong counts
    cells[2] = 1e6 * np.outer(rng.standard_normal((8, 2)) @ [1, 1j], np.ones(snapshots)) + cells[2]
    joint = mimocal.calibrate(cells, SMALL_BOARD, 1)
    assert joint.outliers.tolist() == [0, 1, 2]
    assert joint.weights[:3].tolist() == [0, 0, 0]
    assert joint.weights[3:].mean() > 0.95
    assert "does not fit the others" in joint.estimates[2].warnings[0]
    assert phase_error(joint.calibration.channel_gains, np.kron(*gains)) < 2.5


@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.parametrize("array", [SMALL_BOARD, Array.ula(5)])
def test_each_cell_has_its_own_targets_snapshots_and_scale(array, counted):
    rng = np.random.default_rng(1)
    gains = uniform_gains(rng, array, phase_deg=180)
    cells, angles = [], []
    for snapshots in (1, 3, 40):
        more = recording(rng, array, gains, [1, 2, 0, 2, 1] * 3, snapshots, snr_db=30)
        cells += [x * 10 ** rng.uniform(-3, 3) for x in more[0]]
        angles += more[1]
    joint = mimocal.calibrate(cells, array, None if counted else [len(a) for a in angles])
    assert joint.converged
    assert joint.outliers.size == 0
    assert phase_error(joint.calibration.channel_gains, np.kron(*gains)) < 0.5
    for result, truth in zip(joint.estimates, angles, strict=True):
        assert result.angles.size == truth.size
        assert np.all(np.abs(result.angles - truth) < 5 * result.angle_std)


@pytest.mark.parametrize("seed", range(5))
def test_it_starts_from_single_snapshots_that_all_hold_two_targets(seed):
    rng = np.random.default_rng(seed)
    gains = uniform_gains(rng, SMALL_BOARD, phase_deg=180)
    joint = mimocal.calibrate(recording(rng, SMALL_BOARD, gains, [2] * 60)[0], SMALL_BOARD, 2)
    assert phase_error(joint.calibration.channel_gains, np.kron(*gains)) < 3


def test_one_cell_is_a_special_case():
    x = mimocal.simulate(PAPER, [10, 20, 30], snr_db=10, seed=0).x
    alone, joint = mimocal.estimate(x, PAPER, 3), mimocal.calibrate([x], PAPER, 3).estimates[0]
    np.testing.assert_allclose(joint.angles, alone.angles, atol=0.1 * alone.angle_std[0])
    np.testing.assert_allclose(joint.angle_std, alone.angle_std, rtol=0.1)
    np.testing.assert_allclose(joint.spectrum([0, 50]), alone.spectrum([0, 50]), rtol=0.01)


@pytest.mark.parametrize("array", [UNCALIBRATED, Array.mimo([0, 1.9], [0, 0.5, 1.2, 1.6])])
def test_one_known_angle_settles_the_ramp_as_well_as_it_says(array):
    shifts = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        cells, angles = single_snapshot_cells(
            rng, 40, uniform_gains(rng, array, phase_deg=180), array
        )
        joint = scenes.quietly(
            mimocal.calibrate, cells, array, 1, known_angles=[None] * 39 + [angles[-1]]
        )
        assert joint.calibration.settled_by == ("known angles",)
        assert joint.estimates[-1].angles == pytest.approx(angles[-1])
        found = np.array([result.angles[0] for result in joint.estimates])
        shift = np.mean(np.sin(np.radians(found)) - np.sin(np.radians(angles)))
        shifts.append(np.degrees(shift) / joint.calibration.ramp_std)
    assert scenes.rms(shifts) == pytest.approx(1, abs=0.3)


def test_repeats_of_one_known_angle_do_not_average_out_the_mismatch():
    board = Array.board("IWR1443")
    cells = [
        mimocal.simulate(board, [0], snr_db=40, snapshots=8, gains=1, seed=s).x for s in range(50)
    ]
    once, often = (mimocal.calibrate(cells[:n], board, known_angles=[0] * n) for n in (1, 50))
    assert often.calibration.ramp_std == pytest.approx(once.calibration.ramp_std, rel=0.05)
    assert np.abs(often.calibration.channel_gains - 1).max() < 0.005


def test_a_wrong_known_angle_is_outvoted_and_named():
    rng = np.random.default_rng(0)
    gains = uniform_gains(rng, UNCALIBRATED)
    cells, angles = single_snapshot_cells(rng, 6, gains)
    angles[4] += 10
    with pytest.warns(ReliabilityWarning, match="such as cell 4"):
        joint = mimocal.calibrate(cells, UNCALIBRATED, known_angles=angles)
    assert phase_error(joint.calibration.channel_gains, np.kron(*gains)) < 3


def test_a_wide_pair_leaves_aliases():
    array = Array.mimo(SMALL_BOARD.tx, SMALL_BOARD.rx, calibrated_tx=(0, 1), phase_sign=1)
    rng = np.random.default_rng(0)
    with pytest.warns(ReliabilityWarning, match="alias"):
        mimocal.calibrate(single_snapshot_cells(rng, 30, uniform_gains(rng, array))[0], array, 1)


def test_an_empty_frame_among_good_ones_is_left_out():
    rng = np.random.default_rng(0)
    cells, _ = single_snapshot_cells(rng, 20, uniform_gains(rng, SMALL_BOARD))
    clean = mimocal.calibrate(cells, SMALL_BOARD, 1)
    with pytest.warns(ReliabilityWarning, match="cell 3 is all zeros"):
        joint = mimocal.calibrate(np.insert(cells, 3, 0, axis=0), SMALL_BOARD, 1)
    assert joint.outliers.tolist() == [3]
    assert joint.calibration == clean.calibration
    assert joint.estimates[4].angles == clean.estimates[3].angles


def test_held_gains_carry_their_uncertainty_into_the_angles():
    errors = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        gains = uniform_gains(rng, SMALL_BOARD)
        old = mimocal.calibrate(
            single_snapshot_cells(rng, 30, gains)[0], SMALL_BOARD, 1
        ).calibration
        x = mimocal.simulate(SMALL_BOARD, [20], snr_db=40, gains=gains, seed=rng).x
        result = scenes.quietly(mimocal.estimate, x, SMALL_BOARD, calibration=old)
        assert result.calibration is old
        errors.append((result.angles - 20) / result.angle_std)
    assert scenes.rms(np.concatenate(errors)) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("jointly", [False, True])
def test_drift_is_followed_with_no_calibrated_antenna(jointly):
    rng = np.random.default_rng(0)
    array, drift = Array.ula(8, calibrated=()), Tolerance(gain_db=0.3, phase_deg=3)
    before = uniform_gains(rng, array, phase_deg=180)[0]
    x = mimocal.simulate(array, [0], snr_db=30, gains=before, seed=rng).x
    old = mimocal.calibrate([x], array, known_angles=[0]).calibration
    after = before * np.exp(1j * np.radians(3) * rng.standard_normal(8))
    x = mimocal.simulate(array, [-20, 30], snr_db=30, gains=after, seed=rng).x

    with pytest.warns(ReliabilityWarning, match="far above noise"):
        stale = mimocal.estimate(x, array, 2, calibration=old)
    if jointly:
        result = mimocal.calibrate([x, x[:, :5]], array, 2, calibration=old, drift=drift).estimates[
            0
        ]
    else:
        result = mimocal.estimate(x, array, 2, calibration=old, drift=drift)
    assert result.misfit_db < stale.misfit_db - 15
    assert result.calibration.settled_by == ("earlier calibration",)
    assert old.ramp_std < result.calibration.ramp_std < 0.3
    assert np.all(np.abs(result.angles - [-20, 30]) < 3 * result.angle_std)


CELL = mimocal.simulate(SMALL_BOARD, [10], snr_db=20, seed=0).x


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cells": []}, "empty"),
        ({"cells": CELL}, r"pass \[x\]"),
        ({"cells": [CELL, CELL[:7]]}, "cell 1 has shape"),
        ({"cells": [0 * CELL]}, "all zeros"),
        ({"cells": np.broadcast_to(1j, (10**7, 8))}, "limit"),
        ({"n_targets": [1, 1]}, "one for each"),
        ({"n_targets": 0}, "nothing to calibrate on"),
        ({"n_targets": [2], "known_angles": [10]}, "all its targets"),
        ({"known_angles": [120]}, "within ±90"),
        ({"array": UNCALIBRATED}, "nothing settles"),
        ({"calibration": mimocal.Calibration(PAPER)}, "another array: it has tx positions"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        mimocal.calibrate(**{"cells": [CELL], "array": SMALL_BOARD} | arguments)
