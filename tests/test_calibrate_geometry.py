"""Joint fits on planes, rings and bodies, and of near targets."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mimocal
import sweeps
from mimocal import Array
from rooms import noise
from scenes import phase_error, rms, uniform_gains

TX = [(0, 0), (1.5, 0), (0, 1), (1.5, 1)]
RX = [(x / 2, z / 2) for z in range(2) for x in range(3)]
PLANE = Array.mimo(TX, RX)
RING = Array.circle(8, 0.6)
BODY = Array.receiving(np.random.default_rng(0).uniform(-0.6, 0.6, (10, 3)))
# Each with the largest azimuth and elevation of its targets, and how many of them are known.
SCENES = {
    "a plane with three calibrated": (Array.mimo(TX, RX, calibrated_rx=(0, 1, 3)), 50, 35, 0),
    "a plane with one known": (PLANE, 50, 35, 1),
    "a ring by its curvature": (RING, 180, 0, 0),
    "a ring with one known": (RING, 180, 0, 1),
    "a body by its curvature": (BODY, 180, 60, 0),
    "a body with one known": (BODY, 180, 60, 1),
}


def record(rng, array, directions):
    """One snapshot for each direction at 25 dB, under phases of any size; and the channel gains."""
    gains = np.kron(*uniform_gains(rng, array, phase_deg=180))
    turns = array.phase_sign * sweeps.unit_vectors(directions) @ array.positions.T
    return 18 * gains * np.exp(2j * np.pi * turns) + noise(rng, *turns.shape), gains


@pytest.mark.parametrize("scene", SCENES)
@settings(max_examples=6, deadline=None, derandomize=True)
@given(seed=st.integers(0, 2**32))
def test_it_starts_from_phases_of_any_size(scene, seed):
    array, azimuth, elevation, known = SCENES[scene]
    rng = np.random.default_rng(seed)
    truth = rng.uniform(-1, 1, (20, 2)) * [azimuth, elevation]
    cells, gains = record(rng, array, truth)
    labels = np.full(truth.shape, None)
    labels[:known] = truth[:known]
    joint = mimocal.calibrate(
        cells, array, 1, known_angles=labels[:, 0], known_elevations=labels[:, 1]
    )
    assert phase_error(joint.calibration.channel_gains, gains) < 4
    found = np.array([(e.angles[0], e.elevations[0]) for e in joint.estimates])
    stds = np.array([np.hypot(e.angle_std[0], e.elevation_std[0]) for e in joint.estimates])
    assert rms(sweeps.separations(found, truth)[known:] / stds[known:]) < 3


def test_a_cell_of_two_known_directions_settles_a_plane():
    rng = np.random.default_rng(0)
    truth = rng.uniform(-40, 40, (21, 2))
    cells, gains = record(rng, PLANE, truth)
    rest = [None] * 19
    joint = mimocal.calibrate(
        [cells[0] + cells[1], *cells[2:]],
        PLANE,
        known_angles=[truth[:2, 0], *rest],
        known_elevations=[truth[:2, 1], *rest],
    )
    assert phase_error(joint.calibration.channel_gains, gains) < 2


def test_near_targets_do_not_bend_the_gains():
    array = Array.mimo(4 * np.arange(8), np.arange(8) / 2)
    rng = np.random.default_rng(0)
    gains = np.kron(*uniform_gains(rng, array, phase_deg=180))
    angles, distances = rng.uniform(-40, 40, 10), rng.uniform(200, 600, 10)
    places = distances * 1j * np.exp(-1j * np.radians(angles))  # x + jy
    there, back = (np.abs(places[:, None] - side) for side in (array.tx, array.rx))
    paths = (there[:, :, None] + back[:, None]).reshape(10, -1)
    cells = 30 * gains * np.exp(-2j * np.pi * array.phase_sign * paths) + noise(rng, 10, 64)
    known = [angles[0]] + [None] * 9
    joint = mimocal.calibrate(cells, array, known_angles=known, distances=distances)
    assert phase_error(joint.calibration.channel_gains, gains) < 1
    assert [found.angles[0] for found in joint.estimates] == pytest.approx(angles, abs=0.05)


def test_a_ring_with_one_direction_is_doubted():
    cells, _ = record(np.random.default_rng(0), RING, np.tile([30, 0], (5, 1)))
    with pytest.warns(mimocal.ReliabilityWarning, match="ramp|alias|not determine"):
        mimocal.calibrate(cells, RING, 1)


@pytest.mark.parametrize(("name", "limit"), [("planar", 1.1), ("ring", 1.25)])
def test_real_sweeps_on_the_directions_that_did_not_train(data_dir, name, limit):
    assert sweeps.held_out(data_dir, name)[0] <= limit


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "nothing settles the phase ramp along x and z"),
        ({"known_elevations": [5]}, "needs known_angles too"),
        ({"known_angles": [5], "known_elevations": [(1, 2)]}, "one for each"),
        ({"known_angles": [5], "known_elevations": [100]}, "within ±90"),
        ({"known_angles": [5], "distances": [100, 200]}, "distances must be one number"),
        ({"known_angles": [5], "distances": 0.5}, "beyond the antennas"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    cells, _ = record(np.random.default_rng(0), PLANE, [(5, 5)])
    with pytest.raises(ValueError, match=message):
        mimocal.calibrate(cells, PLANE, **arguments)
