"""The 192-channel board: near echoes, delays, and calibration from clutter."""

import numpy as np
import pytest
from board_scenes import Point, Rig, drawn_gains, gain_error_db
from container_writer import write_cascade

from mimocal import Array, Calibration, ReliabilityWarning
from mimocal.radar import Capture, calibrate, locate, locate_frame, read_ti_mat, write_ti_mat

IDEAL = Calibration(Array.board("MMWCAS", elevation=True))
RNG = np.random.default_rng(0)
GAINS = drawn_gains(RNG, 12, 16, phase_deg=120)
DELAYS = np.add.outer(RNG.normal(size=12), RNG.normal(size=16)) * 30e-12
CLUTTER = [Point(1.2 + 0.35 * n, angle) for n, angle in enumerate(RNG.uniform(20, 60, 10))]


def found_in(rig, points, **options):
    return locate_frame(rig.frame(points), rig.config, rig.board, **options)


def column(found, name):
    return [getattr(one, name) for one in found]


@pytest.mark.parametrize("calibration", [None, IDEAL])
def test_near_targets_at_wide_angles_are_one_target_each(calibration):
    points = [Point(0.7, -20, 5), Point(1.6, 58, -8, velocity=0.9), Point(3.9, -50, 12)]
    rig = Rig("MMWCAS", loops=8, bandwidth=4e9)
    found = found_in(rig, points, elevation=True, calibration=calibration)
    for name, tolerance in (("range", 0.005), ("angle", 0.05), ("elevation", 0.2)):
        assert column(found, name) == pytest.approx(column(points, name), abs=tolerance)


def test_targets_in_one_cell_are_resolved_whether_close_or_on_opposite_sides():
    points = [Point(2, 10), Point(2, 12, amplitude=150j), Point(3, -45, amplitude=90), Point(3, 45)]
    found = found_in(Rig("MMWCAS", loops=1, bandwidth=4e9), points)
    assert column(found, "angle") == pytest.approx(column(points, "angle"), abs=0.05)


def test_a_board_without_its_calibration_says_so_and_invents_no_crowd():
    with pytest.warns(ReliabilityWarning, match="needs its calibration"):
        found = found_in(Rig("MMWCAS", loops=1, gains=GAINS), CLUTTER[::3])
    assert len(found) == 4
    assert all(column(found, "warnings"))


def test_one_chip_of_the_cascade_is_a_small_board():
    chip = {"tx_order": (12, 11, 10), "receivers": (13, 14, 15, 16)}
    (found,) = found_in(Rig("MMWCAS", loops=1, settings=chip), [Point(6, 25)])
    assert found.angle == pytest.approx(25, abs=0.5)


def test_a_target_past_the_top_speed_is_marked():
    with pytest.warns(ReliabilityWarning, match="may be faster"):
        found_in(Rig("MMWCAS", loops=8), [Point(3, 20, velocity=2.4)], calibration=IDEAL)


@pytest.fixture(scope="module")
def rig():
    return Rig("MMWCAS", loops=1, bandwidth=2.5e9, gains=GAINS, delays=DELAYS)


def test_clutter_alone_gives_sharp_beams_with_an_offset_that_is_admitted(rig):
    capture = Capture(rig.frame(CLUTTER)[None], rig.config, "MMWCAS")
    with pytest.warns(ReliabilityWarning, match="unknown offset"):
        result = calibrate(capture)
    assert result.improvement_db > 15
    assert result.calibration.ramp_std > 15
    with pytest.warns(ReliabilityWarning, match="unknown offset"):
        found = locate(capture, calibration=result.calibration, delays=result.delays)
    sines = np.sin(np.radians([column(found, "angle"), column(CLUTTER, "angle")]))
    assert np.ptp(sines[0] - sines[1]) < 0.005
    assert np.abs(sines[0] - sines[1]).max() < 0.3  # the delays across the aperture tell that much


def test_a_near_reflector_gives_far_gains_and_delays(rig):
    capture = Capture(rig.frame([Point(1.5, 20, 4)])[None], rig.config, "MMWCAS")
    result = calibrate(capture, known_angles=[20], known_elevations=[4], elevation=True)
    assert gain_error_db(result.calibration.channel_gains, GAINS) < -30
    assert np.std(result.delays - DELAYS) < 0.1 * np.std(DELAYS)


def test_a_written_mat_carries_the_calibration_over_to_other_chirps(rig, tmp_path):
    capture = Capture(rig.frame([Point(3)])[None], rig.config, "MMWCAS")
    result = calibrate(capture, known_angles=[0], elevation=True)
    write_ti_mat(tmp_path / "a.mat", result.calibration, rig.config, result.delays)
    shift = (4e9 - rig.bandwidth) / 2  # of the centre frequency
    gains = GAINS * np.exp(2j * np.pi * shift * DELAYS)
    other = Rig("MMWCAS", loops=1, bandwidth=4e9, gains=gains, delays=DELAYS)
    calibration, delays = read_ti_mat(tmp_path / "a.mat", other.config)
    (found,) = found_in(
        other, [Point(2, 40, 6)], calibration=calibration, delays=delays, elevation=True
    )
    assert (found.angle, found.elevation) == pytest.approx((40, 6), abs=0.1)


def test_a_dask_cluster_gives_the_serial_numbers(rig, tmp_path, dask_client):
    frames = np.array([rig.frame(CLUTTER[:3], seed=seed) for seed in range(3)])
    capture = Capture(write_cascade(tmp_path, frames.round()), rig.config, "MMWCAS")
    held = {"calibration": Calibration(IDEAL.array, channel_gains=GAINS.ravel()), "delays": DELAYS}
    serial = locate(capture, **held)
    assert len(serial) == 9
    assert locate(capture, **held, executor=dask_client.get_executor()) == serial
