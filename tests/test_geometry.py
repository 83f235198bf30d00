"""The estimators in a plane, on a ring, in space and near their targets."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geometry
import mimocal
import sweeps
from geometry import DOME, PLANE, RING, TOLERANCE, grid
from mimocal import Array, ReliabilityWarning, Tolerance, plot, study
from scenes import quietly

ANGLES, ELEVATIONS = [-30, 5, 25], [10, -15, 20]


def scene_on(array, angles=ANGLES, elevations=ELEVATIONS, **options):
    options = {"snr_db": 30, "seed": 0} | options
    return mimocal.simulate(array, angles, elevations=elevations, **options)


def assert_finds(found, scene, within=0.5):
    np.testing.assert_allclose(found.angles, scene.angles, atol=within)
    np.testing.assert_allclose(found.elevations, scene.elevations, atol=within)


@pytest.mark.parametrize(
    "name",
    ["4 tx × 6 rx in a plane", "the same, coherent", "a ring of 8"],
)
def test_the_fit_is_at_the_bound_and_its_error_bars_cover(name):
    """The targets' errors are mostly one, so 250 runs give the RMSE to 4% and the cover to 1%."""
    got = geometry.figures(geometry.CASES[name], 250)
    assert 0.85 < got.ratio < 1.13 and 0.92 < got.coverage < 0.98 and got.warned < 0.03


def test_a_near_target_is_as_accurate_as_a_far_one_if_its_distance_is_given():
    far, near, untold = (geometry.figures(case, 40) for case in list(geometry.CASES.values())[-3:])
    assert near.rmse < 1.1 * far.rmse and near.warned < 0.1
    assert untold.warned == 1 or untold.rmse > 2 * far.rmse


@pytest.mark.parametrize(("name", "most"), [("planar", 1.1), ("ring", 1.25)])
def test_real_arrays(data_dir, name, most):
    assert sweeps.held_out(data_dir, name)[0] < most


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from([2, 3]))
def test_any_cloud_of_antennas_in_any_pose(seed, rank):
    rng = np.random.default_rng(seed)
    pose = np.linalg.qr(rng.standard_normal((3, 3)))[0]
    points = rng.uniform(-0.8, 0.8, (12, rank)) @ pose[:rank]
    array = Array.receiving(points, tolerance=Tolerance(gain_db=0.5, phase_deg=3))
    angle, elevation = np.mean(array.azimuth_range), np.mean(array.elevation_range)
    scene = scene_on(array, [angle - 20, angle + 25], [elevation + 15, elevation + 30], seed=seed)
    found = quietly(mimocal.estimate, scene.x, array)
    assert len(found.angles) == 2
    if not found.warnings:
        assert np.all(np.abs(found.angles - scene.angles) < 5 * found.angle_std)
        assert np.all(np.abs(found.elevations - scene.elevations) < 5 * found.elevation_std)
    assert not found.warnings or rank == 2  # a tilted plane may see a mirror direction


@pytest.mark.parametrize("array", [PLANE, DOME], ids=["plane", "dome"])
def test_every_entrance_gives_the_same_directions(array):
    scene = scene_on(array)
    one = mimocal.estimate(scene.x, array)
    assert_finds(one, scene)
    r = scene.x @ scene.x.conj().T / 100
    assert_finds(mimocal.estimate_covariance(r, array, snapshots=100), one, 1e-3)
    assert_finds(mimocal.calibrate([scene.x], array).estimates[0], one, 0.1)
    for method, drift in (("music", None), ("ml", None), ("ml", TOLERANCE)):
        options = {"method": method, "calibration": scene.calibration, "drift": drift}
        assert_finds(mimocal.estimate(scene.x, array, 3, **options), scene)
    peak, beside = one.spectrum(one.angles, np.add(one.elevations, [[0], [5]]))
    assert np.all(peak > 100 * beside)


def test_a_batch_counts_and_pads_its_rows():
    xs = [scene_on(PLANE, ANGLES[:k], ELEVATIONS[:k], distances=30 + k).x for k in (2, 0, 3)]
    batch = mimocal.estimate_batch(xs, PLANE, None, distance=[32, None, 33])
    assert batch.counts.tolist() == [2, 0, 3] and batch.reliable.all()
    expected = [[*ELEVATIONS[:2], np.nan], [np.nan] * 3, ELEVATIONS]
    np.testing.assert_allclose(batch.elevations, expected, atol=0.3)
    alone = mimocal.estimate(xs[2], PLANE, distance=33)
    np.testing.assert_allclose(batch.elevation_std[2], alone.elevation_std, rtol=1e-6)


@pytest.mark.parametrize(
    ("span", "angle", "expected"),
    [(None, 179.5, 179.5), (None, 200, -160), ((0, 360), -60, 300), ((150, 210), -170, 190)],
)
def test_azimuths_wrap_into_the_range(span, angle, expected):
    array = Array.circle(8, 0.6, calibrated=(0, 1, 2), azimuth_range=span)
    found = mimocal.estimate(scene_on(array, [angle], None).x, array)
    assert found.angles == pytest.approx([expected], abs=0.3)
    assert (found.elevations, found.elevation_std) == (0, 0)


def test_a_range_settles_aliases_on_a_line():
    x = scene_on(Array.ula(4, 1), [50], None).x
    assert "alias" in quietly(mimocal.estimate, x, Array.ula(4, 1)).warnings[0]
    found = mimocal.estimate(x, Array.ula(4, 1, azimuth_range=(10, 70)))
    assert found.angles == pytest.approx([50], abs=0.1)


@pytest.mark.parametrize(
    ("array", "angle", "doubt"),
    [
        (Array.ula(6, azimuth_range=(-30, 30)), 45, "outside"),
        (Array.ula(6, azimuth_range=(-180, 180)), 45, "mirror"),
        (Array.circle(8, 0.6, calibrated=(0, 1, 2), elevation_range=(-60, 60)), 45, "mirror"),
    ],
)
def test_what_the_ranges_exclude_or_leave_open_is_said(array, angle, doubt):
    elevation = 30 if array.elevation_range[1] else 0
    with pytest.warns(ReliabilityWarning, match=doubt):
        mimocal.estimate(scene_on(array, [angle], elevation).x, array)


def test_a_column_tells_elevations_alone():
    array = Array.receiving(grid(1, 8), calibrated=(0, 1))
    found = mimocal.estimate(scene_on(array, [0], [25]).x, array)
    assert found.elevations == pytest.approx([25], abs=0.3)
    assert (found.angles, found.angle_std) == (0, 0)


def test_a_ring_needs_no_anchor_once_it_sees_enough_directions():
    ring = Array.circle(8, 0.6)
    one, two, three = (scene_on(ring, [-120, 10, 100][:k], None) for k in (1, 2, 3))
    with pytest.raises(ValueError, match="nothing settles"):
        mimocal.estimate(one.x, ring, 1)
    with pytest.warns(ReliabilityWarning, match="nothing settles"):
        mimocal.estimate(one.x, ring)
    with pytest.warns(ReliabilityWarning, match="targets at -170°, 60° fit as well"):
        mimocal.estimate(two.x, ring)
    found = mimocal.estimate(three.x, ring)
    assert_finds(found, three, 1)
    assert found.calibration.settled_by == ("curvature",)


@pytest.mark.parametrize("method", ["paper", "esprit"])
def test_methods_for_a_line_say_what_they_need(method):
    with pytest.raises(ValueError, match=f'{method}" needs antennas on one line'):
        mimocal.estimate(scene_on(PLANE).x, PLANE, 3, method=method)
    line = Array.shared(np.outer(np.arange(5), [0.4, 0.3, 0]))
    scene = scene_on(line, [-50, -20], None, gains=1)
    assert_finds(mimocal.estimate(scene.x, line, 2, method=method), scene)
    with pytest.raises(ValueError, match="needs far targets"):
        mimocal.estimate(scene.x, line, 2, method=method, distance=50)


@pytest.mark.parametrize("distance", [0, -5, np.nan, 1.0, [50, 60], "far"])
def test_a_bad_distance_is_refused(distance):
    with pytest.raises((ValueError, TypeError), match="distance"):
        mimocal.estimate(scene_on(PLANE).x, PLANE, distance=distance)


def test_a_calibration_serves_other_ranges_and_another_frequency():
    low, high = (Array.board("IWR6843AOP", frequency=hz) for hz in (60e9, 64e9))
    truth = scene_on(low).calibration
    scene = scene_on(high, [40], [-30], gains=(truth.tx_gains, truth.rx_gains))
    assert_finds(mimocal.estimate(scene.x, high, calibration=truth), scene, 0.1)
    narrow = Array.circle(8, 0.6, azimuth_range=(0, 90), elevation_range=(0, 60))
    scene = scene_on(RING, [40], [30])
    found = mimocal.estimate(scene.x, narrow, calibration=scene.calibration)
    assert_finds(found, scene)
    assert plot.spectrum_map(found).axes[0].get_ylim() == (0, 60)


def test_a_study_pairs_targets_by_their_directions():
    stacked = study.Case(PLANE, [10, 10], elevations=[-20, 20], snr_db=15)
    behind = study.Case(RING, [180, 20], snr_db=15)
    flat, round_ = study.run([stacked, behind], runs=40)
    assert 0.6 < flat.elevation_rmse / flat.elevation_bound < 1.5
    assert 0.6 < round_.rmse / round_.bound < 1.5 and round_.elevation_rmse == 0


def test_pictures_show_the_targets_and_antennas_where_they_are():
    scene = scene_on(PLANE)
    found = mimocal.estimate(scene.x, PLANE)
    ax = plot.spectrum_map(found, truth=scene).axes[0]
    np.testing.assert_allclose(ax.lines[0].get_xydata(), np.c_[ANGLES, ELEVATIONS], atol=0.5)
    dots = plot.antennas(found.calibration).axes[1].collections[1]
    np.testing.assert_allclose(dots.get_offsets(), grid(3, 2))
    np.testing.assert_allclose(dots.get_array(), np.angle(scene.calibration.rx_gains, True), atol=1)
    around = mimocal.estimate(scene_on(RING, [-150], None).x, RING)
    angles, levels = plot.polar(around).axes[0].lines[0].get_data()
    assert np.degrees(angles[levels.argmax()]) == pytest.approx(-150, abs=0.5)
    with pytest.raises(ValueError, match="no map"):
        plot.spectrum_map(around)


def test_the_command_takes_a_file_of_positions(command, tmp_path):
    np.save(tmp_path / "x.npy", scene_on(PLANE, distances=20).x)
    rows = [f"{side},{x},{z}" for side in ("tx", "rx") for x, _, z in getattr(PLANE, side)]
    (tmp_path / "plane.csv").write_text("\n".join(rows))
    call = ["estimate", tmp_path / "x.npy", "--positions", tmp_path / "plane.csv", "--distance", 20]
    assert "along z (elevation)" in command(*call, "--calibrated", "0,1").err
    call += ["--calibrated", "0,1,3"]
    status, out, err = command(*call, "--json")
    assert (status, err) == (0, "")
    assert json.loads(out)["elevations"] == pytest.approx(ELEVATIONS, abs=0.3)
    assert command(*call, "--csv").out.startswith("angle,angle_std,power,snr_db,elevation,")
    assert "--azimuth-range" in command(*call, "--azimuth-range", "-20:40").err
