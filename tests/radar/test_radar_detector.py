"""The compiled detector against its statement in NumPy."""

import dataclasses
import pickle

import detection_reference as reference
import numpy as np
import pytest
from board_scenes import BOARDS, Point, Rig, drawn_gains, real_moving_frame
from hypothesis import given, settings
from hypothesis import strategies as st

from mimocal import Array
from mimocal._model._boards import find_board
from mimocal._native._detection import bounds_of, paired
from mimocal.radar._detection._aliases import aliased_cells
from mimocal.radar._detection._beams import beams_of, likely_flips
from mimocal.radar._detection._cells import FrameCells, Search, find_cells, has_gaps
from mimocal.radar._detection._channels import channels_in_use
from mimocal.radar._detection._wideband import evened

SEEDS = st.integers(0, 2**32 - 1)
EVERYWHERE = (1e-9, np.inf)  # a lower end above 0 takes the leakage in


def scene(rng, config, count):
    reach = config.samples * config.range_resolution
    top_speed = config.loops * config.velocity_resolution / 2
    return [
        Point(
            rng.uniform(0.05, 0.99) * reach,
            rng.uniform(-60, 60),
            rng.uniform(-15, 15),
            rng.uniform(-top_speed, top_speed) * rng.integers(2),
            10 ** rng.uniform(0, 3),
        )
        for _ in range(count)
    ]


def assert_as_stated(frame, channels, threshold_db=None, tuning=None):
    found = find_cells(frame, channels, Search(EVERYWHERE, threshold_db), tuning)
    is_wide = beams_of(channels.array).is_wide
    noise, cells = reference.cells(
        frame, channels, is_wide, threshold_db, 1 if tuning is None else tuning
    )
    cells = [cell for cell in cells if cell["range"] > 0]
    assert found.noise is None if noise is None else found.noise == pytest.approx(noise, abs=1e-3)
    assert [cell.bin for cell in found.cells] == [cell["bin"] for cell in cells]
    config = channels.config
    for ours, cell in zip(found.cells, cells, strict=True):
        snapshot = cell["around"][len(cell["around"]) // 2]
        close = {"abs": 1e-3 * np.abs(snapshot).max()}
        assert ours.range == pytest.approx(cell["range"], abs=1e-3 * config.range_resolution)
        assert ours.velocity == pytest.approx(
            cell["velocity"], abs=1e-3 * config.velocity_resolution
        )
        assert ours.floor == pytest.approx(cell["floor"], rel=1e-3)
        assert ours.power == pytest.approx(np.mean(np.abs(snapshot) ** 2), rel=1e-3)
        assert ours.snapshot == pytest.approx(snapshot, **close)
        assert ours.around == pytest.approx(cell["around"], **close) if is_wide else not ours.around
    return found


@settings(max_examples=60)
@given(
    seed=SEEDS,
    loops=st.sampled_from([1, 2, 3, 4, 7, 15, 16, 33]),
    samples=st.sampled_from([16, 37, 64, 101]),
    chirps=st.sampled_from(
        [
            {"tx_order": (1, 2, 3)},
            {"tx_order": (3, 1), "receivers": (1, 2, 4)},
            {"tx_order": (1, 3), "bpm": ((1, 1), (1, -1))},
        ]
    ),
    coloured=st.booleans(),
    threshold_db=st.sampled_from([None, 6]),
)
def test_a_boards_cells_are_as_stated(seed, loops, samples, chirps, coloured, threshold_db):
    rng, rig = np.random.default_rng(seed), Rig("IWR1843", loops, samples, settings=chirps)
    frame = rig.frame(scene(rng, rig.config, 5), 20, rng)
    if coloured:
        n = frame.shape[2]
        frame = ((np.diag(rng.uniform(0.3, 3, n)) + 0.7j * np.eye(n, k=1)) @ frame).astype("c8")
    assert_as_stated(frame, channels_in_use(rig.config, find_board("IWR1843")), threshold_db)


def test_a_real_frames_cells_are_as_stated(data_dir):
    frame, config = real_moving_frame(data_dir)
    channels = channels_in_use(config, find_board("IWR1843"))
    bins = {
        cell.bin for cell in assert_as_stated(frame.reshape(config.frame_shape), channels).cells
    }
    assert bins >= {(0, 107), (7, 60), (122, 61), (118, 60)}


@pytest.mark.parametrize(("loops", "samples"), [(1, 64), (8, 45)])
def test_a_cascades_cells_and_their_tapers_are_as_stated(loops, samples):
    rng = np.random.default_rng(loops)
    delays = rng.normal(size=(12, 16)) * 30e-12
    rig = Rig("MMWCAS", loops, samples, bandwidth=2.5e9, delays=delays)
    channels = channels_in_use(rig.config, find_board("MMWCAS"), True)
    frame = rig.frame(scene(rng, rig.config, 6), 5, rng)
    cells = assert_as_stated(frame, channels, tuning=channels.tuning(delays)).cells
    assert len(cells) >= 3

    beams, gains = beams_of(channels.array), np.exp(0.1j * rng.normal(size=192))
    rows = np.add.outer(channels.array.tx[:, 2], channels.array.rx[:, 2]).ravel().round(6)
    sines = np.linspace(-1, 1, 2 * int(8 * np.ptp(beams.along)) + 1)
    for cell, snapshot, share in zip(cells, *evened(cells, channels, gains), strict=True):
        inverse_range = rig.config.wavelength / max(cell.range, 0.2)
        expected, explained = reference.untapered(
            cell.around / gains, beams, rows, sines, inverse_range, channels.bins_per_wavelength
        )
        assert snapshot == pytest.approx(expected, abs=1e-6 * np.abs(expected).max())
        assert share == pytest.approx(explained, abs=1e-6)


@settings(max_examples=20)
@given(seed=SEEDS, channels=st.integers(2, 13), cells=st.integers(0, 40))
def test_the_strongest_beam_is_as_stated_at_any_scale(seed, channels, cells):
    rng, array = np.random.default_rng(seed), Array.ula(channels, spacing=0.4)
    snapshots = rng.normal(size=(cells, array.n_channels, 2)) @ [1, 1j]
    beams = beams_of(array)
    sines = np.linspace(-1, 1, max(129, 2 * int(8 * np.ptp(beams.along)) + 1))
    expected = [reference.strongest_beam(x, beams.along, sines) for x in snapshots]
    found = beams.strongest(snapshots * 10.0 ** rng.uniform(-100, 100, (cells, 1)))
    assert np.transpose(found) == pytest.approx(np.reshape(expected, (-1, 2)), abs=1e-5)


@settings(max_examples=60)
@given(seed=SEEDS, samples=st.integers(16, 100), run=st.integers(0, 80), dead=st.booleans())
def test_gaps_are_as_stated(seed, samples, run, dead):
    rng = np.random.default_rng(seed)
    frame = rng.integers(-1, 2, (3, 2, 4, samples)).astype(np.complex64)
    frame.reshape(-1)[rng.integers(frame.size) :][:run] = 0
    frame[:, :, 1] *= not dead
    assert has_gaps(frame) == reference.has_gaps(frame)


@given(
    seed=SEEDS,
    size=st.integers(1, 40),
    kind=st.sampled_from(["c8", "c16"]),
    shift=st.sampled_from([0, 9, -9]),
    parts=st.sampled_from([(1, 1), (1, 0), (0, 1), (0, 0)]),
    spoilt=st.sampled_from([np.nan, np.inf, -np.inf]),
)
def test_a_frames_bounds_are_numpys(seed, size, kind, shift, parts, spoilt):
    rng = np.random.default_rng(seed)
    values = (rng.normal(size=(size, 2)) + shift) * parts
    samples = (values @ [1, 1j]).astype(kind)
    values = samples.view(samples.real.dtype)
    assert bounds_of(samples) == (values.min(), values.max(), all(parts))
    values[rng.integers(2 * size)] = spoilt
    assert np.isnan(bounds_of(samples)[:2]).all()


@pytest.mark.parametrize(
    ("board", "chirps"),
    [
        ("IWR1843", {}),
        ("IWR1843", {"tx_order": (1, 3), "chirp_starts": (0, 50e-6)}),
        ("MMWCAS", {}),
    ],
)
def test_only_the_echo_past_the_top_speed_is_an_alias(board, chirps):
    rng, (tx, rx) = np.random.default_rng(0), map(len, BOARDS[board][:2])
    rig = Rig(board, 8, 64, gains=drawn_gains(rng, tx, rx, phase_deg=90), settings=chirps)
    span = 8 * rig.config.velocity_resolution
    channels = channels_in_use(rig.config, find_board(board))
    points = [Point(2, 10, 0, 0.3 * span), Point(4, -20, 0, 1.2 * span), Point(6, 5), Point(6, 40)]
    cells = find_cells(rig.frame(points), channels, Search()).table
    gains = rig.gains[np.array(channels.tx_numbers) - 1].ravel()
    aliased = aliased_cells(cells, cells.snapshots / gains, gains, channels)
    assert cells.ranges[aliased] == pytest.approx([4], abs=0.1)


@pytest.mark.parametrize("signs", [(1, 1, 1, 1), (1, -1, -1, 1), (1, 1, -1, -1), (1, 1, 1, -1)])
def test_flips_are_found_as_the_pattern_nearest_to_broadside(signs):
    sines, array = np.array([-0.3, 0.1, 0.25]), Array.board("IWR1843")
    snapshots = np.exp(1j * np.pi * np.outer(sines, np.arange(8))) * np.tile(signs, 2)
    found = likely_flips(snapshots, array)
    assert found is None if min(signs) > 0 else tuple(found) == signs


@pytest.mark.parametrize("board", ["IWR1843", "MMWCAS"])
def test_cells_survive_a_list_a_pickle_and_any_memory_layout(board):
    rig = Rig(board, loops=4, samples=64)
    frame, channels = (
        rig.frame([Point(2, 10), Point(5, -30)]),
        channels_in_use(rig.config, find_board(board)),
    )
    before, found = frame.copy(), find_cells(frame, channels, Search())
    assert np.array_equal(frame, before)
    assert len(found.cells) == 2
    for other in (
        FrameCells([dataclasses.replace(cell) for cell in found.cells], found.noise),
        pickle.loads(pickle.dumps(found)),
        find_cells(np.asfortranarray(frame), channels, Search()),
        find_cells(frame[::-1].copy()[::-1], channels, Search()),
    ):
        assert all(map(np.array_equal, found.table, other.table))


@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1e30])
def test_a_frame_without_finite_power_has_no_cells(value):
    rig = Rig("IWR1843")
    frame = np.full(rig.config.frame_shape, value, np.complex64)
    found = find_cells(frame, channels_in_use(rig.config, find_board("IWR1843")), Search())
    assert (found.cells, found.noise) == ([], None)


def test_a_frame_with_more_peaks_than_the_limit_keeps_the_strongest():
    rig = Rig("IWR1843", loops=128, samples=256)
    frame, channels = (
        rig.frame([Point(9, amplitude=1)]),
        channels_in_use(rig.config, find_board("IWR1843")),
    )
    cells = find_cells(frame, channels, Search(threshold_db=0)).cells
    assert 500 < len(cells) <= 1024
    assert cells[0].range == pytest.approx(9, abs=0.05)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(SEEDS, st.sampled_from([1, 2, 4]), st.booleans(), st.sampled_from(["<i2", ">i2", "f4"]))
def test_words_are_paired_into_samples(seed, run, q_first, dtype):
    rng = np.random.default_rng(seed)
    spaced = rng.integers(-(2**15), 2**15, 4 * run * rng.integers(12)).astype(dtype)
    for words in (spaced, spaced[::2]):
        first, second = words.reshape(-1, 2, run).transpose(1, 0, 2).reshape(2, -1)
        expected = second + 1j * first if q_first else first + 1j * second
        np.testing.assert_array_equal(paired(words, run, q_first), expected)
