import dataclasses
import itertools
import re

import numpy as np
import pytest
from capture_writer import LAYOUTS, Radar, Target

from mimocal import Array, Calibration, ReliabilityWarning, plot
from mimocal._diagnostics._doubts import KINDS
from mimocal._model._boards import find_board
from mimocal.radar import Capture, locate, locate_frame
from mimocal.radar._config._read import parse_config
from mimocal.radar._detection._cells import FrameCells, Search, find_cells
from mimocal.radar._detection._channels import channels_in_use
from mimocal.radar._detection._doubts import for_detection
from mimocal.radar._detection._maps import frame_maps
from mimocal.radar._detection._targets import TargetFinder

IDEAL = Calibration(Array.board("IWR1843"))
MOVING = [
    Target(3.1, 2.9, -35, elevation=20),
    Target(7.43, 0, 12, amplitude=60),
    Target(11.8, -3.7, 48, elevation=-15),
]


def found_in(radar, targets, noise=5.0, seed=0, **options):
    frame = radar.frame(targets, noise=noise, seed=seed).round()
    return locate_frame(frame, parse_config(radar.cfg()), "IWR1843", **options)


def assert_found(detections, targets, metres=0.04, speed=0.02, degrees=0.3):
    assert len(detections) == len(targets)
    for detection, target in zip(detections, targets, strict=True):
        assert detection.range == pytest.approx(target.range, abs=metres)
        assert detection.velocity == pytest.approx(target.velocity, abs=speed)
        assert detection.angle == pytest.approx(target.angle, abs=degrees)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("order", [(1, 3), (3, 1), *itertools.permutations((1, 2, 3))])
def test_moving_targets_return_in_each_layout_and_chirp_order(tmp_path, layout, order):
    radar = Radar(order=order, q_first=order[0] == 3)
    files = radar.write(tmp_path, radar.frame(MOVING), layout)
    assert_found(locate(Capture(*files, "IWR1843", layout=layout)), MOVING)


@pytest.mark.parametrize(
    ("radar", "board"),
    [
        (Radar(order=(2, 1), two_tx_board=True), "AWR1642"),
        (Radar(order=(3,)), "IWR6843ISK"),
        (Radar(order=(1, 2)), "IWR1843"),
        (Radar(order=(1, 1, 3)), "IWR1843"),
        (Radar(receivers=(1, 2)), "IWR1843"),
    ],
)
@pytest.mark.parametrize("calibrated", [False, True])
def test_other_boards_and_parts_of_the_row_work(tmp_path, radar, board, calibrated):
    calibration = Calibration(Array.board(board)) if calibrated else None
    capture = Capture(*radar.write(tmp_path, radar.frame(MOVING)), board)
    assert_found(locate(capture, calibration=calibration), MOVING, degrees=0.6)


@pytest.mark.parametrize("loops", [2, 3, 4, 7, 8, 16, 50])
@pytest.mark.parametrize("noise", [0.0, 5.0])
def test_few_loops_and_no_noise_give_one_detection_per_target(loops, noise):
    assert_found(found_in(Radar(loops=loops), MOVING, noise), MOVING, speed=0.1, degrees=0.8)


def test_one_loop_finds_static_targets():
    targets = [Target(2.0, 0, -50), Target(9.0, 0, 5)]
    assert_found(found_in(Radar(loops=1), targets), targets)


@pytest.mark.parametrize("seed", range(6))
def test_a_strong_reflector_casts_no_detections_and_hides_no_weak_one(seed):
    rng = np.random.default_rng(seed)
    strong = Target(rng.uniform(4, 5), rng.uniform(-5, 5) * (seed % 2), 20, amplitude=20_000)
    targets = [strong, Target(strong.range + 4, 1.5, -30, amplitude=8)]
    assert_found(found_in(Radar(), targets, seed=seed), targets, speed=0.05, degrees=1.5)


@pytest.mark.parametrize("loops", [1, 8, 64])
def test_noise_alone_gives_no_detection(loops):
    assert [d for seed in range(15) for d in found_in(Radar(loops=loops), [], seed=seed)] == []


def test_two_targets_in_one_cell_are_told_apart():
    targets = [Target(5.0, 0, -25), Target(5.0, 0, 20, amplitude=140)]
    assert_found(found_in(Radar(), targets, calibration=IDEAL), targets, degrees=1)


def test_snr_is_per_channel_after_both_ffts():
    radar = Radar()
    centred = Target(30 * parse_config(radar.cfg()).range_resolution, amplitude=20)
    (detection,) = found_in(radar, [centred], noise=20.0)
    assert detection.snr_db == pytest.approx(10 * np.log10(32 * 128 / 1.5**2), abs=1.5)


def test_leakage_and_offset_are_no_targets_unless_their_range_is_asked_for():
    radar = Radar()
    frame = radar.frame([Target(0.08, amplitude=3000), *MOVING]) + (300 - 200j)
    config = parse_config(radar.cfg())
    assert_found(locate_frame(frame, config, "IWR1843"), MOVING)
    assert_found(locate_frame(frame, config, "IWR1843", ranges=(0, 20)), MOVING)
    assert len(locate_frame(frame, config, "IWR1843", ranges=(0.01, 0.3))) == 1


def test_ranges_threshold_and_bias_select_and_shift():
    assert_found(found_in(Radar(), MOVING, ranges=(5, 9)), MOVING[1:2])
    assert_found(found_in(Radar(), MOVING, threshold_db=56), MOVING[::2])
    assert_found(found_in(Radar(), MOVING, ranges=(6, 7), range_bias=1), [Target(6.43, 0, 12)])
    with pytest.raises(ValueError, match=r"beyond the 25 m.*metres"):
        found_in(Radar(), MOVING, ranges=(150, 250))


def test_a_calibration_takes_out_the_gains():
    tx, rx = np.array([1, 1, 0.8j]), np.exp(1j * np.array([0, 2.0, -1.0, 3.0]))
    calibration = Calibration(Array.board("IWR1843"), tx[[0, 2]], rx)
    radar = Radar(order=(3, 2, 1))
    frame = radar.frame(MOVING, tx_gains=tx, rx_gains=rx)
    found = locate_frame(frame, parse_config(radar.cfg()), "IWR1843", calibration=calibration)
    assert_found(found, MOVING)
    with pytest.raises(ValueError, match="another array"):
        found_in(radar, MOVING, calibration=Calibration(Array.ula(4)))


@pytest.mark.parametrize("order", [(1, 3), (1, 3, 2)])
def test_a_target_past_the_top_speed_is_marked(order):
    with pytest.warns(ReliabilityWarning, match="may be faster than"):
        found = found_in(Radar(order=order), [Target(6, 8.5, 10)], calibration=IDEAL)
    assert all(detection.warnings for detection in found)


def test_flipped_receivers_are_named():
    radar = Radar()
    frame = radar.frame([Target(4, 0, 10), Target(8, 1, -15)], rx_gains=(1, -1, -1, 1))
    with pytest.warns(ReliabilityWarning) as caught:
        locate_frame(frame, parse_config(radar.cfg()), "IWR1843")
    assert "RX2 and RX3 may be flipped by 180°" in str(caught[0].message)


def test_all_zero_frames_are_skipped_and_keep_their_numbers(tmp_path):
    radar = Radar()
    good = radar.frame(MOVING)
    capture = Capture(*radar.write(tmp_path, [0 * good, good, 0 * good, good]), "IWR1843")
    steps = []
    with pytest.warns(ReliabilityWarning, match=r"all-zero frames are skipped: 0, 2 \(2 of 4\)"):
        found = locate(capture, progress=steps.append)
    assert [detection.frame for detection in found] == [1, 1, 1, 3, 3, 3]
    assert_found(found, MOVING * 2)
    assert sum(steps) == 4
    with pytest.raises(ValueError, match="only zeros"):
        locate(Capture(*radar.write(tmp_path, 0 * good), "IWR1843"))


def test_lost_packets_are_reported(tmp_path):
    radar = Radar()
    path, cfg = radar.write(tmp_path, [radar.frame(MOVING)] * 2)
    data = bytearray(path.read_bytes())
    data[150_000:151_456] = bytes(1456)
    path.write_bytes(data)
    with pytest.warns(ReliabilityWarning) as caught:
        locate(Capture(path, cfg, "IWR1843"))
    assert "lost packets leave, may make false targets in frames 1 " in str(caught[0].message)


@pytest.mark.parametrize("scale", [1e-150, 1e120])
def test_a_frame_of_any_scale_and_merged_axes_works(scale):
    radar = Radar()
    frame = scale * radar.frame(MOVING).reshape(32, 8, 128)
    assert_found(locate_frame(frame, parse_config(radar.cfg()), "IWR1843"), MOVING)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda x: x.T, r"shape \(32, 2, 4, 128\)"),
        (lambda x: x * np.nan, "NaN"),
        (lambda x: x * 0, "zeros"),
        (lambda x: x.real + 0j, "real-only"),
        (lambda x: x.real.round() % 65536 + 1j * (x.imag.round() % 65536), "unsigned"),
    ],
)
def test_a_bad_frame_is_refused_with_its_cause(spoil, cause):
    with pytest.raises(ValueError, match=cause):
        locate_frame(spoil(Radar().frame(MOVING)), parse_config(Radar().cfg()), "IWR1843")


def test_unequal_and_correlated_noise_gives_neither_false_echoes_nor_false_targets():
    radar, rng = Radar(), np.random.default_rng(0)
    colour = np.diag([1, 4, 1, 0.7]) @ (np.eye(4) + 0.5 * np.eye(4, k=1))
    config, errors = parse_config(radar.cfg()), []
    for seed in range(10):
        targets = [Target(3 * n, 0, rng.uniform(-50, 50), amplitude=6) for n in range(1, 7)]
        frame = radar.frame(targets, noise=0) + colour @ radar.frame([], noise=15, seed=seed)
        found = locate_frame(frame, config, "IWR1843", calibration=IDEAL)
        assert len(found) == len(targets)
        errors += [(d.angle - t.angle) / d.angle_std for d, t in zip(found, targets, strict=True)]
    assert 0.4 < np.std(errors) < 1.2


@pytest.mark.filterwarnings("ignore::mimocal.ReliabilityWarning")
@pytest.mark.parametrize("calibration", [None, IDEAL], ids=["uncalibrated", "calibrated"])
def test_a_capture_gives_what_its_frames_give_one_by_one(calibration):
    """Some have coloured noise, some no echo, and some echoes that are too weak to count."""
    radar, rng = Radar(), np.random.default_rng(0)
    config, frames = parse_config(radar.cfg()), []
    for seed in range(24):
        colour = np.diag([1, 4, 1, 0.7]) if seed % 5 == 3 else np.eye(4)
        targets = [Target(3 * n + 2, n - 1, rng.uniform(-50, 50)) for n in range(seed % 4)]
        frames.append(radar.frame(targets, noise=0) + colour @ radar.frame([], noise=5, seed=seed))
    frames = np.array(frames, np.complex64)
    for threshold_db in (None, 4):
        options = {"calibration": calibration, "threshold_db": threshold_db}
        expected = [
            dataclasses.replace(detection, frame=number)
            for number, frame in enumerate(frames)
            for detection in locate_frame(frame, config, "IWR1843", **options)
        ]
        found = locate(Capture(frames, config, "IWR1843"), **options)
        assert len(found) >= 36
        np.testing.assert_equal(*([*map(dataclasses.astuple, ds)] for ds in (found, expected)))


def test_the_map_sets_doubtful_detections_apart_and_spans_the_radars_speeds():
    pytest.importorskip("matplotlib")
    options = {"velocities": [0.01, -0.02], "max_velocity": 5, "doubtful": [False, True]}
    top, side = plot.detections([2, 4], [30, 0], elevations=[0, 30], **options).axes
    good, doubtful = top.collections
    assert good.get_clim() == doubtful.get_clim() == (-5, 5)
    assert len(good.get_paths()[0]) != len(doubtful.get_paths()[0])
    assert good.get_offsets().data == pytest.approx(np.array([[1, 3**0.5]]))
    assert side.collections[1].get_offsets().data == pytest.approx(np.array([[12**0.5, 2]]))


def test_a_frames_maps_peak_at_the_target_with_its_amplitude_and_steering_vector():
    radar = Radar()
    config = parse_config(radar.cfg())
    target = Target(30 * config.range_resolution, -9 * config.velocity_resolution, 25)
    channels = channels_in_use(config, find_board("IWR1843"))
    maps = frame_maps(radar.frame([target], noise=0).astype(np.complex64), channels)
    row, column = np.unravel_index(maps.power.argmax(), maps.power.shape)
    assert maps.ranges[column] == pytest.approx(target.range)
    assert maps.velocities[row] == pytest.approx(target.velocity)
    assert maps.power[row, column] == pytest.approx(target.amplitude**2, rel=0.02)
    snapshot = maps.snapshots[row, column]
    steps = np.angle(snapshot[1:] / snapshot[:-1])
    assert steps == pytest.approx(np.pi * np.sin(np.radians(25)), abs=0.03)


@pytest.mark.parametrize("kind", KINDS.values(), ids=lambda kind: kind.name)
def test_no_cure_asks_for_what_the_user_gave_or_cannot_give(kind):
    plain, calibrated = (
        for_detection((kind(),), given)[0].kind.template for given in (False, True)
    )
    assert not re.search(r"\ba calibration (or|may|would)|, calibrate$", calibrated)
    if kind.name not in ("low rank", "outlier", "transposed"):  # which only other calls report
        assert not re.search("fewer targets|n_targets|max_iterations|snapshots", plain + calibrated)


def test_every_detected_echo_is_reported_even_if_it_is_too_weak_to_count():
    radar = Radar()
    config = parse_config(radar.cfg())
    frame = radar.frame(MOVING).astype(np.complex64)
    channels = channels_in_use(config, find_board("IWR1843"))
    cells = find_cells(frame, channels, Search(threshold_db=3)).cells
    found = TargetFinder(channels, None)(0, FrameCells(cells, None)).findings
    assert len(cells) > 3 * len(MOVING)
    places = {(finding.detection.range, finding.detection.velocity) for finding in found}
    assert places == {(cell.range, cell.velocity) for cell in cells}
