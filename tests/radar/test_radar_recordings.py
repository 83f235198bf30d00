"""Real boards, recorded by other people."""

import json

import numpy as np
import pytest
from board_scenes import real_cascade, real_moving_frame

from mimocal import ReliabilityWarning
from mimocal.cli import main
from mimocal.radar import Capture, ChirpConfig, calibrate, locate, locate_frame

pytestmark = pytest.mark.filterwarnings("ignore:.*detections are doubtful")


def reflectors(data_dir, sweep, widest=50):
    folder = data_dir / "reflectors"
    truth = json.loads((folder / "truth_deg.json").read_text())
    chosen = {
        str(folder / name): angles
        for name, angles in truth.items()
        if ("1GHz" in name) == (sweep == "1GHz") and max(angles) <= widest
    }
    options = ["--config", str(folder / f"{sweep}.cfg"), "--board", "IWR1443"]
    return chosen, [*chosen, *options, "--layout", "interleaved", "--range", "1.9:2.25"]


def calibrated_errors(data_dir, sweep, folder, capsys):
    """The error of the nearest detection for each (file, true angle), and how many there are."""
    truth, arguments = reflectors(data_dir, sweep)
    assert len(truth) == 7
    assert main(["calibrate", *arguments, "-o", str(folder / "board.json")]) == 0
    capsys.readouterr()
    assert main(["locate", *arguments, "--calibration", str(folder / "board.json"), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    errors = {
        (file, angle): min(
            (abs(d["angle"] - angle) for d in found if d["file"] == file), default=90
        )
        for file, angles in truth.items()
        for angle in angles
    }
    return errors, len(found)


def test_reflectors_are_found_after_self_calibration(data_dir, tmp_path, capsys):
    errors, reported = calibrated_errors(data_dir, "4GHz", tmp_path, capsys)
    barely_visible = (str(data_dir / "reflectors" / "1030.raw"), 30)
    assert max(error for key, error in errors.items() if key != barely_visible) <= 5
    assert np.median(list(errors.values())) <= 1.5
    assert reported <= 1.5 * len(errors)


def test_the_narrow_sweep_reaches_the_same_median(data_dir, tmp_path, capsys):
    errors, _ = calibrated_errors(data_dir, "1GHz", tmp_path, capsys)
    assert np.median(list(errors.values())) <= 1.5


@pytest.mark.parametrize("sweep", ["4GHz", "1GHz"])
def test_whole_rooms_and_weak_reflectors_give_finite_results(data_dir, capsys, sweep):
    truth, arguments = reflectors(data_dir, sweep, widest=70)
    assert main(["locate", *arguments[:-4], "--json"]) == 0
    out, err = capsys.readouterr()
    assert {d["file"] for d in json.loads(out)} == set(truth)
    assert all(-90 <= d["angle"] <= 90 for d in json.loads(out))
    assert err.count("read with the layout interleaved") == len(truth)
    assert "swapped" not in err


def test_the_two_lane_file_has_its_strongest_return_ahead_in_bin_9(data_dir):
    files = data_dir / "dca1000/two_lane_Raw_0.bin", data_dir / "dca1000/two_lane.mmwave.json"
    capture = Capture(*files, "xWR1843")
    assert (len(capture), capture.config.tx_order) == (20, (2, 1, 3))
    assert np.abs(np.fft.fft(capture[0])).mean(axis=(0, 1, 2)).argmax() == 9
    strongest = max(locate(capture, ranges=(0, 0.5)), key=lambda d: d.snr_db)
    assert strongest.range / capture.config.range_resolution == pytest.approx(9, abs=0.5)
    assert strongest.angle == pytest.approx(1, abs=3)
    with pytest.warns(ReliabilityWarning, match="layout dca1000-2lane fits"):
        Capture(*files, "xWR1843", layout="dca1000-4lane")


def test_the_four_lane_file_has_its_peaks(data_dir):
    timing = {"slope": 60.012e12, "sample_rate": 10e6, "chirp_period": 160e-6}
    config = ChirpConfig(start_frequency=77e9, samples=256, tx_order=[1], loops=6, **timing)
    capture = Capture(data_dir / "dca1000/four_lane.bin", config, "IWR1443")
    assert len(capture) == 10
    bins = np.array([d.range / config.range_resolution for d in locate(capture) if d.frame == 0])
    assert max(np.abs(bins - peak).min() for peak in (90, 22, 95)) < 0.6


def test_the_moving_frame_gives_its_four_targets(data_dir):
    frame, config = real_moving_frame(data_dir)
    found = locate_frame(frame, config, "IWR1843")
    for range_bin, doppler_bin, angle in (
        (107, 0, 2.4),
        (60, 7, 6.7),
        (61, -6, -15.9),
        (60, -10, -12.0),
    ):
        there = [
            d
            for d in found
            if abs(d.range / config.range_resolution - range_bin) < 1
            and abs(d.velocity / config.velocity_resolution - doppler_bin) < 1
        ]
        assert max(there, key=lambda d: d.snr_db).angle == pytest.approx(angle, abs=3)


def test_two_rooms_that_disagree_about_a_board_both_say_so(data_dir, tmp_path, capsys):
    for name in ("oh", "lowres"):
        path, output = data_dir / f"studio/{name}_Raw_0.bin", tmp_path / "board.json"
        assert main(["calibrate", str(path), "--board", "IWR1843", "-o", str(output)]) == 0
        assert "not worth using" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::mimocal.ReliabilityWarning")
@pytest.mark.parametrize(("name", "metres"), [("rich_clutter", 5.02), ("weak_clutter", 4.73)])
def test_a_real_cascades_clutter_sharpens_a_reflector_that_had_no_say(data_dir, name, metres):
    capture, around = real_cascade(data_dir, name), (metres - 0.1, metres + 0.1)
    (raw,) = locate(capture, ranges=around)
    assert "needs its calibration" in raw.warnings[0]
    result = calibrate(capture, ranges=(metres + 0.3, 15))
    assert "unknown offset" in result.warnings[0]
    found = locate(capture, ranges=around, calibration=result.calibration, delays=result.delays)
    reflector = max(found, key=lambda detection: detection.snr_db)
    assert reflector.snr_db > raw.snr_db - 1  # four fifths of the echo are one target
    assert abs(reflector.angle) < 12
