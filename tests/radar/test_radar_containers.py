"""Whatever is wrapped around the samples, the frames are those that were sent."""

import contextlib
import dataclasses
import pickle
import warnings
from functools import partial

import container_writer as wrap
import numpy as np
import pytest
from capture_writer import Radar, Target
from hypothesis import given, settings
from hypothesis import strategies as st

from mimocal import ReliabilityWarning
from mimocal.radar import Capture, ChirpConfig

RADAR = Radar(loops=4, samples=64)
SCENE = [Target(3.1, 1.0, -21), Target(7.4, 0, 12, amplitude=90)]
FRAMES = np.array([RADAR.frame(SCENE, seed=seed) for seed in range(30)]).round()
DATA = RADAR.encode(FRAMES)
SENT = wrap.packets(DATA)  # more than one block of the index
RAMP = {"start_frequency": 77e9, "slope": 30e12, "sample_rate": 5e6, "chirp_period": 70e-6}
CONFIG = ChirpConfig(**RAMP, samples=64, tx_order=(1, 3), loops=4)
NETWORK = {
    "10": wrap.with_10_byte_headers,
    "14": wrap.with_14_byte_headers,
    "pcap": wrap.pcap,
    "pcapng": wrap.pcapng,
    "odd pcap": partial(wrap.pcap, order=">", port=5000, vlan=True),
}
every_network = pytest.mark.parametrize("pack", NETWORK.values(), ids=list(NETWORK))


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    path = tmp_path_factory.mktemp("containers") / "capture"

    def opened(content):
        path.write_bytes(content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ReliabilityWarning)
            return Capture(path, CONFIG, "IWR1843")

    return opened


@every_network
def test_doubled_and_reordered_packets_change_nothing(opened, pack):
    short_one_early = [*SENT[1::-1], *SENT[2:50], SENT[9], *SENT[140:], *SENT[50:140], SENT[-1]]
    capture = opened(pack(short_one_early))
    assert capture.warnings == ()
    assert np.array_equal(list(pickle.loads(pickle.dumps(capture))), FRAMES)


@every_network
def test_lost_packets_become_zeros_and_are_counted(opened, pack):
    capture = opened(pack([SENT[0], *SENT[2:70], *SENT[72:]]))
    expected = bytearray(DATA)
    for _, start, _ in (SENT[1], *SENT[70:72]):
        expected[start : start + 1456] = bytes(1456)
    found, (doubt,) = list(capture), capture.warnings
    assert "4,368 bytes (1.78%) were lost" in doubt
    assert RADAR.encode(found) == expected


@every_network
def test_a_recording_that_began_late_keeps_its_frames_whole(opened, pack):
    assert np.array_equal(list(opened(pack(SENT[100:])))[1:], FRAMES[18:])


@every_network
def test_a_second_recording_does_not_overwrite_the_first(opened, pack):
    capture = opened(pack(SENT + wrap.packets(RADAR.encode(FRAMES[::-1]))))
    assert "counter starts again" in capture.warnings[0] or "damaged" in capture.warnings[0]
    assert np.array_equal(list(capture), FRAMES)


@every_network
def test_packets_continue_in_the_next_file(tmp_path, pack):
    (tmp_path / "a_0.bin").write_bytes(pack(SENT[:77]))
    (tmp_path / "a_1.bin").write_bytes(pack(SENT[77:]))
    assert np.array_equal(list(Capture(tmp_path / "a_0.bin", CONFIG, "IWR1843")), FRAMES)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (wrap.pcap([]), "holds no packets of samples"),
        (wrap.pcap(SENT, snap=200), "full length"),
        (
            wrap.with_10_byte_headers([*SENT[:9], (10**6, 1456 * (10**6 - 1), b"ab")]),
            "limit of 90%",
        ),
    ],
    ids=["no data", "snapped", "nearly all lost"],
)
def test_packets_that_make_no_recording_are_refused(opened, content, cause):
    with pytest.raises(ValueError, match=cause):
        opened(content)


@pytest.mark.parametrize("lanes", [1, 2, 4])
@pytest.mark.parametrize("extras", [False, True])
def test_stream_headers_and_what_comes_with_them_are_left_out(opened, lanes, extras):
    content = wrap.stream(FRAMES, lanes, parameters=extras, point_clouds=extras)
    assert np.array_equal(list(opened(content)), FRAMES)


def test_chirps_keep_their_places_when_their_headers_are_lost_from_a_pcap(opened):
    sent = wrap.packets(wrap.stream(FRAMES, point_clouds=False))
    found = np.array(list(opened(wrap.pcap(sent[:20] + sent[23:]))))
    assert np.flatnonzero((found != FRAMES).any(axis=(1, 2, 3, 4))).tolist() == [3]


@pytest.mark.parametrize(
    "content",
    [*(pack(SENT[:12]) for pack in NETWORK.values()), wrap.stream(FRAMES[:2]), DATA[:20_000]],
    ids=[*NETWORK, "stream", "plain"],
)
@settings(max_examples=25, derandomize=True, deadline=None)
@given(data=st.data())
def test_damaged_files_give_frames_or_a_clear_error(opened, content, data):
    damaged = bytearray(content)
    near_headers = st.builds(lambda n, at: n * 1466 + at, st.integers(0, 3), st.integers(0, 130))
    for place in data.draw(st.lists(near_headers, max_size=8)):
        damaged[place] = data.draw(st.integers(0, 255))
    with contextlib.suppress(ValueError):
        capture = opened(damaged[: len(content) - data.draw(st.integers(0, len(content)))])
        assert 1 <= len(capture) <= 25
        assert all(frame.shape == CONFIG.frame_shape for frame in capture)


CASCADE = ChirpConfig(
    **RAMP, samples=32, tx_order=range(12, 0, -1), loops=2, receivers=range(1, 17), frames=10
)
NOISE = np.random.default_rng(0).normal(0, 50, (5, 2, 12, 16, 32, 2)).round().view(complex)[..., 0]


def test_a_cascade_is_read_from_any_of_its_files_as_far_as_its_index_counts(tmp_path):
    wrap.write_cascade(tmp_path, NOISE[:3], spare=2)
    second = wrap.write_cascade(tmp_path, NOISE[3:], part=1)
    for name in ("master_0000_data.bin", "slave2_0000_idx.bin"):
        capture = Capture(tmp_path / name, CASCADE, "MMWCAS")
        assert np.array_equal(list(pickle.loads(pickle.dumps(capture))), NOISE)
    assert len(Capture(tmp_path / name, CASCADE, "MMWCAS", join=False)) == 3
    assert np.array_equal(list(Capture(second, CASCADE, "MMWCAS")), NOISE[3:])


def test_a_cascades_missing_or_shorter_file_is_named(tmp_path):
    master = wrap.write_cascade(tmp_path, NOISE)
    with pytest.raises(ValueError, match=r"master_0000_idx\.bin lists frames of 12,288 bytes"):
        Capture(master, dataclasses.replace(CASCADE, loops=1), "MMWCAS")
    (tmp_path / "slave1_0000_idx.bin").write_bytes(b"bckt")
    short = tmp_path / "slave2_0000_data.bin"
    short.write_bytes(short.read_bytes()[:-1])
    with pytest.warns(ReliabilityWarning) as caught:
        assert np.array_equal(list(Capture(master, CASCADE, "MMWCAS")), NOISE[:4])
    no_index, shorter = (str(warning.message) for warning in caught)
    assert "slave1_0000_idx.bin is missing or damaged" in no_index
    assert "slave2_0000_data.bin is shorter than it should be: it holds 4 of 5" in shorter
    short.write_bytes(b"")
    with pytest.raises(ValueError, match=r"slave2_0000_data\.bin is shorter than one frame"):
        Capture(master, CASCADE, "MMWCAS")
    with pytest.raises(ValueError, match="not named like a cascade's data files"):
        Capture(short.rename(tmp_path / "third.bin"), CASCADE, "MMWCAS")
    with pytest.raises(ValueError, match=r"slave2_0000_data\.bin is missing"):
        Capture(master, CASCADE, "MMWCAS")


@settings(max_examples=25, derandomize=True, deadline=None)
@given(place=st.integers(0, 71), value=st.integers(0, 255), length=st.integers(0, 264))
def test_a_damaged_index_never_gives_other_samples(tmp_path_factory, place, value, length):
    master = wrap.write_cascade(tmp_path_factory.mktemp("cascade"), NOISE)
    index = bytearray(master.with_name("master_0000_idx.bin").read_bytes())
    index[place] = value
    master.with_name("master_0000_idx.bin").write_bytes(index[:length])
    with contextlib.suppress(ValueError), warnings.catch_warnings():
        warnings.simplefilter("ignore", ReliabilityWarning)
        frames = list(Capture(master, CASCADE, "MMWCAS"))
        assert np.array_equal(frames, NOISE[: len(frames)])


def test_real_index_files_count_the_frames_of_the_real_log(data_dir, tmp_path):
    for chip, source in zip(wrap.CHIPS, ("master", "slave1", "slave1", "slave1"), strict=True):
        index = (data_dir / f"cascade/{source}_0000_idx.bin").read_bytes()
        (tmp_path / f"{chip}_0000_idx.bin").write_bytes(index)
        with (tmp_path / f"{chip}_0000_data.bin").open("wb") as file:
            file.truncate(10 * 3 * 2**20)
    capture = Capture(tmp_path / "master_0000_data.bin", data_dir / "cascade/Cascade_Capture.txt")
    assert (len(capture), capture.config.frames, capture.warnings) == (8, 10, ())
