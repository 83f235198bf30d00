import dataclasses
import itertools
import pickle

import numpy as np
import pytest
from capture_writer import LAYOUTS, Radar, Target

from mimocal import ReliabilityWarning
from mimocal.radar import Capture, read_config

RADAR = Radar(loops=8)
SCENE = [Target(3.1, 1.0, -21), Target(7.4, 0, 12, amplitude=90)]


def frames(radar=RADAR, count=3):
    return np.array([radar.frame(SCENE, seed=seed) for seed in range(count)]).round()


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("q_first", [False, True])
@pytest.mark.parametrize("receivers", [(1, 2, 3, 4), (2, 3)])
def test_every_layout_returns_the_samples_that_were_written(tmp_path, layout, q_first, receivers):
    radar = Radar(order=(2, 1, 3), loops=4, q_first=q_first, receivers=receivers)
    written = frames(radar)
    capture = Capture(*radar.write(tmp_path, written, layout), "IWR1843", layout=layout)
    assert np.array_equal(list(capture), written)
    assert np.array_equal(pickle.loads(pickle.dumps(capture))[-1], written[2])
    with pytest.raises(IndexError, match="no frame 3"):
        capture[3]


def test_board_and_configuration_choose_the_layout(tmp_path):
    path, cfg = RADAR.write(tmp_path, frames(), "dca1000-4lane")
    assert Capture(path, cfg, "IWR1443").layout == "dca1000-4lane"
    cfg.write_text(RADAR.studio_json(lanes="0xF"))
    assert Capture(path, cfg, "IWR1843").layout == "dca1000-4lane"
    assert Capture(*RADAR.write(tmp_path, frames()), "IWR1843").layout == "dca1000-2lane"


@pytest.mark.parametrize(("true", "given"), list(itertools.permutations(LAYOUTS, 2)))
def test_a_contradicted_layout_is_kept_if_given_and_the_fitting_one_named(tmp_path, true, given):
    with pytest.warns(ReliabilityWarning, match=f"not fit the layout {given}.*layout {true} fits"):
        capture = Capture(*RADAR.write(tmp_path, frames(), true), "IWR1843", layout=given)
    assert capture.layout == given


def test_a_contradicted_default_gives_way_to_the_layout_that_fits(tmp_path):
    with pytest.warns(ReliabilityWarning, match="read with the layout interleaved"):
        capture = Capture(*RADAR.write(tmp_path, frames(), "interleaved"), "IWR1843")
    assert np.array_equal(capture[0], frames()[0])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_noise_contradicts_no_layout(tmp_path, layout):
    radar = Radar(loops=1, samples=64)
    for seed in range(20):
        files = radar.write(tmp_path, radar.frame([], seed=seed))
        assert Capture(*files, "IWR1843", layout=layout).warnings == ()


def test_swapped_i_and_q_are_named_and_can_be_put_right(tmp_path):
    path, cfg = dataclasses.replace(RADAR, q_first=True).write(tmp_path, frames())
    cfg.write_text(RADAR.cfg())
    with pytest.warns(ReliabilityWarning, match="I and Q may be swapped.*order to qi"):
        Capture(path, cfg, "IWR1843")
    assert np.array_equal(Capture(path, cfg, "IWR1843", iq_order="qi")[0], frames()[0])


def test_samples_of_twelve_bits_get_their_sign(tmp_path):
    path, cfg = RADAR.write(tmp_path, frames())
    (np.fromfile(path, "<u2") & 0xFFF).tofile(path)
    cfg.write_text(RADAR.cfg().replace("adcCfg 2 1", "adcCfg 0 1"))
    assert np.array_equal(Capture(path, cfg, "IWR1843")[1], frames()[1])


def test_a_split_recording_reads_as_one_wherever_it_is_cut(tmp_path):
    _, cfg = RADAR.write(tmp_path, frames())
    data = RADAR.encode(frames())
    cuts = [0, *range(4001, len(data), 9000), len(data)]  # more than ten parts
    for number, (start, stop) in enumerate(itertools.pairwise(cuts)):
        (tmp_path / f"adc_Raw_{number}.bin").write_bytes(data[start:stop])
    capture = Capture(tmp_path / "adc_Raw_0.bin", cfg, "IWR1843")
    assert len(capture.paths) == 12
    assert np.array_equal(list(capture), frames())
    with pytest.raises(ValueError, match=r"continues adc_Raw_0\.bin in the middle of a frame"):
        Capture(tmp_path / "adc_Raw_1.bin", cfg, "IWR1843")


def test_a_cut_off_frame_is_dropped_and_no_frame_is_an_error(tmp_path):
    path, cfg = RADAR.write(tmp_path, frames())
    path.write_bytes(path.read_bytes()[:-1001])
    with pytest.warns(ReliabilityWarning, match="cut-off last frame"):
        assert np.array_equal(list(Capture(path, cfg, "IWR1843")), frames()[:2])
    arithmetic = "8 loops × 2 chirps × 4 receivers × 128 samples × 4 bytes = 32,768 bytes"
    for size in (1000, 0):
        path.write_bytes(path.read_bytes()[:size])
        with pytest.raises(
            ValueError, match=f"{size:,} bytes, less than one frame of {arithmetic}"
        ):
            Capture(path, cfg, "IWR1843")


def test_a_file_that_shrinks_is_an_error(tmp_path):
    path, cfg = RADAR.write(tmp_path, frames())
    capture = Capture(path, cfg, "IWR1843")
    path.write_bytes(b"")
    with pytest.raises(ValueError, match="shrunk"):
        capture[1]


def test_files_that_are_no_complex_capture_are_refused(tmp_path):
    path, cfg = RADAR.write(tmp_path, frames().real)
    with pytest.raises(ValueError, match="real-only"):
        Capture(path, cfg, "IWR1843", layout="dca1000-2lane")
    path.write_bytes(bytes([2, 1, 4, 3, 6, 5, 8, 7]) * 5000)
    with pytest.raises(ValueError, match="serial port"):
        Capture(path, cfg, "IWR1843")
    with pytest.raises(IsADirectoryError):
        Capture(tmp_path, cfg, "IWR1843")
    with pytest.raises(ValueError, match=r"unknown layout.*dca1000-2lane"):
        Capture(path, cfg, "IWR1843", layout="2lane")


def test_a_capture_past_the_size_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("mimocal.radar._recording._files.MAX_CAPTURE_BYTES", 50_000)
    with pytest.raises(ValueError, match="past the limit"):
        Capture(*RADAR.write(tmp_path, frames()), "IWR1843")


def test_clipping_is_reported(tmp_path):
    files = RADAR.write(tmp_path, RADAR.frame([Target(4, amplitude=36_000)]))
    with pytest.warns(ReliabilityWarning, match="clipped"):
        Capture(*files, "IWR1843")


@pytest.mark.parametrize(
    ("order", "board", "cause"),
    [((1, 3), "IWR1642", "TX3, but the IWR1642 has 2"), ((2,), "IWR1843", "only TX2.*raised")],
)
def test_chirps_that_the_board_cannot_use_are_refused(tmp_path, order, board, cause):
    path, cfg = Radar(order=order).write(tmp_path, frames())
    with pytest.raises(ValueError, match=cause):
        Capture(path, read_config(cfg), board)
