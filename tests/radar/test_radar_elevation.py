"""Boards that tell elevations, and chirps that are not plain time multiplexing."""

import dataclasses
import pickle

import numpy as np
import pytest
from board_scenes import Point, Rig, drawn_gains, gain_error_db
from hypothesis import given, settings
from hypothesis import strategies as st

from mimocal import Array, Calibration, ReliabilityWarning
from mimocal.radar import Capture, Detection, calibrate, locate, locate_frame

SCENE = [Point(3.0, -34, 18), Point(6.1, 15, -24, velocity=1.4)]
BOARDS = ["IWR1843", "IWR6843ISK", "IWR6843ISK-ODS", "IWR6843AOP", "AWR1843AOP"]


def found_in(rig, points, **options):
    return locate_frame(rig.frame(points), rig.config, rig.board, **options)


def recorded(rig, *scenes):
    frames = [rig.frame(scene, seed=seed) for seed, scene in enumerate(scenes)]
    return Capture(np.array(frames), rig.config, rig.board)


def directions(found):
    return np.array([(one.angle, one.elevation) for one in found])


@pytest.mark.parametrize("board", BOARDS)
def test_every_board_puts_targets_where_they_are(board):
    found = found_in(Rig(board), SCENE, elevation=True if board in BOARDS[:2] else None)
    assert directions(found) == pytest.approx(directions(SCENE), abs=0.3)
    for detection, point in zip(found, SCENE, strict=True):
        place = detection.x, detection.y, detection.z
        assert place == pytest.approx(point.range * point.direction, abs=0.05)
        assert 0 < detection.elevation_std < 15


@settings(max_examples=15, derandomize=True, deadline=None)
@given(
    st.sampled_from(BOARDS),
    st.permutations((1, 2, 3)),
    st.builds(Point, st.floats(1, 15), st.floats(-50, 50), st.floats(-40, 40), st.floats(-5, 5)),
)
def test_any_direction_speed_and_chirp_order_is_found(board, order, point):
    found = found_in(Rig(board, settings={"tx_order": order}), [point], elevation=True)
    assert directions(found) == pytest.approx(directions([point]), abs=0.5)


def test_a_row_gives_no_elevation_and_sees_a_raised_target_nearer_to_broadside():
    (found,) = found_in(Rig("IWR1843"), [Point(3, 40, 30)])
    assert (found.elevation, found.elevation_std, found.x, found.y, found.z) == (None,) * 5
    assert found.angle == pytest.approx(33.8, abs=0.2)
    with pytest.warns(ReliabilityWarning, match="finds no elevations"):
        (level,) = found_in(
            Rig("IWR1843", settings={"tx_order": (1, 3)}), SCENE[:1], elevation=True
        )
    assert level.elevation is None


def test_the_pitch_follows_the_frequency_and_a_stored_calibration_still_applies():
    gains = drawn_gains(np.random.default_rng(0), 3, 4, phase_deg=40)
    rig = Rig("IWR6843ISK", bandwidth=3e9, gains=gains)
    for array in Array.board("IWR6843ISK"), Array.mimo([0, 2], [0, 0.5, 1, 1.5], phase_sign=1):
        stored = Calibration(array, channel_gains=gains[[0, 2]].ravel())
        (found,) = found_in(rig, [Point(2, 61.4)], calibration=stored)
        assert found.angle == pytest.approx(61.4, abs=0.2)
    with pytest.raises(ValueError, match="another array"):
        found_in(rig, SCENE, calibration=Calibration(Array.board("IWR1843")))


@pytest.mark.parametrize("board", ["IWR1843", "IWR6843AOP"])
def test_known_elevations_calibrate_all_antennas_and_their_flips(board):
    gains = drawn_gains(np.random.default_rng(1), 3, 4)
    rig = Rig(board, gains=gains)
    captures = [recorded(rig, [Point(2, az, el)]) for az, el in ((20, 10), (-15, 0))]
    known = {"known_angles": [20, -15], "known_elevations": [10, None]}
    calibration = calibrate(captures, elevation=True, **known).calibration
    nominal = Calibration(calibration.array).channel_gains
    assert gain_error_db(calibration.channel_gains, gains.ravel() * nominal) < -40
    found = locate(recorded(rig, SCENE), calibration=calibration, elevation=True)
    assert directions(found) == pytest.approx(directions(SCENE), abs=0.4)


def test_a_row_is_calibrated_by_a_raised_reflector_and_leaves_the_rest_at_its_tolerance():
    gains = drawn_gains(np.random.default_rng(2), 3, 4)
    rig = Rig("IWR1843", gains=gains)
    reflector, known = recorded(rig, [Point(2, 40, 30)]), {"known_angles": [40]}
    row = calibrate(reflector, **known, known_elevations=[30]).calibration
    assert gain_error_db(row.channel_gains, gains[[0, 2]]) < -40
    whole = calibrate(reflector, **known, known_elevations=[30], elevation=True).calibration
    loose, tight = (found_in(rig, SCENE, calibration=c, elevation=True)[0] for c in (row, whole))
    assert abs(loose.elevation - 18) < 2.5 * loose.elevation_std
    assert loose.elevation_std > 2 * tight.elevation_std
    assert loose.x == pytest.approx(3 * SCENE[0].direction[0], abs=0.03)


def test_part_of_the_antennas_keeps_the_calibrations_uncertainty():
    points = [Point(2 + 2 * n, angle) for n, angle in enumerate((-40, -10, 15, 35))]
    calibration = calibrate(recorded(Rig("IWR1843"), points)).calibration
    part = Rig("IWR1843", settings={"receivers": (1, 2, 3)})
    (found,) = found_in(part, [Point(3)], calibration=calibration)
    assert found.angle_std > calibration.ramp_std > 1


@pytest.mark.parametrize("velocity", [0, -4.1])
def test_binary_phase_modulation_and_phase_shifters_are_undone(velocity):
    point = Point(4, -25, velocity=velocity)
    first, third = (
        Rig("IWR1843", settings={"tx_order": (n, n)}).frame([point], seed=n) for n in (1, 3)
    )
    frame = first + third * 1j * np.array([1, -1])[:, None, None]
    config = Rig("IWR1843", settings={"tx_order": (1, 3)}).config
    coded = dataclasses.replace(config, bpm=((1, 1), (1, -1)), tx_phases=(0, 0, 90))
    (found,) = locate_frame(frame, coded, "IWR1843")
    assert (found.angle, found.velocity) == pytest.approx((-25, velocity), abs=0.2)


def test_real_samples_give_no_mirror_images():
    rig = Rig("IWR1843", settings={"real_samples": True})
    found = locate_frame(rig.frame(SCENE).real, rig.config, rig.board, elevation=True)
    assert directions(found) == pytest.approx(directions(SCENE), abs=0.5)
    assert found[1].velocity == pytest.approx(1.4, abs=0.03)


def test_detections_of_the_first_release_unpickle():
    stored = b"cmimocal.radar\nDetection\n)\x81](I3\nF2.5\nF-1.0\nF10.0\nF0.5\nF30.0\n(Vwhy\nteb."
    assert pickle.loads(stored) == Detection(3, 2.5, -1.0, 10.0, 0.5, 30.0, ("why",))
    whole = Detection(3, 2.5, -1.0, 10.0, 0.5, 30.0, (), 1.0, 2.0, 3.0, 4.0, 5.0)
    assert pickle.loads(pickle.dumps(whole)) == whole
