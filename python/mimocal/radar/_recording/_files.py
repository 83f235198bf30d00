"""Opening files of raw samples: containers, then the layout, then the size."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._base._words import Kind, Message, refusal
from ..._model._boards import CASCADE, Board
from .._config._chirps import ChirpConfig
from . import _fitting
from ._bytes import Stream, file_size
from ._containers import unwrap
from ._containers._cascade import chip_streams
from ._frames import Recording, spread
from ._layouts import LAYOUTS, Layout, Words, expected_layouts
from ._limits import MAX_CAPTURE_BYTES
from ._names import DEVICES, first_part, is_cascade, looks_split
from ._raw import Packing, RawFrames

_CHIP_RECEIVERS = 4
_CLIPPED_SHARE = 1e-3  # Gaussian samples pass it at an RMS of 30% of full scale

_CUT_OFF = Kind(
    "cut-off frame",
    "the cut-off last frame is dropped: {size:,} bytes are {frames:,} × ({packing}) and {rest:,} "
    "more; if the recording was not cut short, the configuration is not this capture's",
)
_FRAME_COUNT = Kind(
    "frame count",
    "its size gives {frames:,} frames of {packing}, but the configuration asks for {asked:,} "
    "frames; {cause}",
)
_UNLIKELY_SPLIT = Kind(
    "unlikely split",
    "{count} files are joined as one recording, but their sizes ({sizes} bytes) make a split "
    "unlikely; if they are separate recordings, give {say.join:False}",
)
_WRONG_LAYOUT = Kind(
    "wrong layout",
    "the data does not fit the layout {used}, so results will be wrong; the layout {fitting} fits",
)
_OTHER_LAYOUT = Kind(
    "other layout",
    "the data does not fit the layout {used}; it is read with the layout {fitting}, which fits",
)
_CLIPPED = Kind(
    "clipped",
    "{share:.1%} of the samples are clipped, which makes false targets; record with less "
    "receiver gain",
)


def open_files(
    paths: Sequence[Path], config: ChirpConfig, board: Board, layout: str | None, joined: bool
) -> Recording:
    """joined: whether the names alone put these files together."""
    doubts: list[Message] = []
    name, cascade = str(paths[0]), len(paths) % len(DEVICES) == 0 and all(map(is_cascade, paths))
    if sum(file_size(path) for path in paths if path.exists()) > MAX_CAPTURE_BYTES:
        raise ValueError(f"{name} is past the limit of {MAX_CAPTURE_BYTES >> 40} TiB for a capture")
    streams: Sequence[Stream]
    if cascade:
        chips = sorted({(number - 1) // _CHIP_RECEIVERS for number in config.receivers})
        packing = Packing(config, len(config.receivers) // len(chips))
        streams = chip_streams(paths, chips, packing.whole, doubts)
        containers, expected = ["cascade data files"], [LAYOUTS["interleaved"]]
    elif board.name == CASCADE.name and len(config.receivers) > _CHIP_RECEIVERS and not layout:
        raise ValueError(
            f"{name} is not named like a cascade's data files; keep the names that the board gave "
            "all four, such as master_0000_data.bin"
        )
    else:
        stream, containers = unwrap(paths, doubts)
        streams, packing = [stream], Packing(config, len(config.receivers))
        usual = f"dca1000-{config.lanes}lane" if config.lanes else board.layout
        expected = expected_layouts(usual, config.interleaved)
    expected = [LAYOUTS[layout]] if layout else expected
    frames = RawFrames(tuple(streams), packing, expected[0])
    padded = LAYOUTS["dca1000-4lane"]
    may_pad = padded in expected and packing.receivers < _CHIP_RECEIVERS
    if may_pad and (lanes := _fitting.padded_lanes(streams[0], packing.receivers)):
        frames = RawFrames(tuple(streams), Packing(config, _CHIP_RECEIVERS), padded, lanes)
    if not containers and joined:
        doubts.extend(_split_doubts(paths, frames))
    if len(frames) < 1 and doubts:
        raise refusal("{name} holds no whole frame: {cause}", name=name, cause=doubts[-1])
    doubts.extend(_size_doubts(name, frames, None if cascade else config.frames))
    words, misread = _first_words(frames), False
    if words is not None and _fitting.is_offset_binary(frames, words):
        frames = replace(frames, offset_binary=True)
        words = _first_words(frames)
    if words is not None:
        frames, misread = _with_fitting_layout(name, frames, words, expected, bool(layout), doubts)
        full_scale = 2 ** (config.adc_bits - 1) - 1
        if (share := np.mean((words >= full_scale) | (words < -full_scale))) > _CLIPPED_SHARE:
            doubts.append(_CLIPPED(share=float(share)))
    kind = "real" if config.real_samples else f"complex, {config.iq_order[0].upper()} first"
    return Recording(
        frames,
        tuple(path for path in paths if path.exists()),
        " around ".join(containers) or "plain samples",
        frames.layout.name,
        f"{config.adc_bits} bits, {kind}" + ", offset binary" * frames.offset_binary,
        tuple(doubts),
        frames.layout.by_receiver,
        misread,
    )


def _first_words(frames: RawFrames) -> Words | None:
    """Of a frame that is not all zeros."""
    return next(filter(np.any, map(frames.words, spread(len(frames)))), None)


def _split_doubts(paths: Sequence[Path], frames: RawFrames) -> Iterator[Message]:
    frame_bytes, sizes = frames.packing.whole, [file_size(path) for path in paths]
    if (first := first_part(paths[0])) and file_size(first) % frame_bytes:
        raise refusal(
            "{name} continues {first} in the middle of a frame; give that file instead, with no "
            "part missing in between, or {say.join:False} if they are separate recordings",
            name=paths[0],
            first=first.name,
        )
    if len(paths) > 1 and not looks_split(sizes, frame_bytes, frames.packing.config.frames):
        listed = " + ".join(f"{size:,}" for size in sizes[:4]) + " + ..." * (len(sizes) > 4)
        yield _UNLIKELY_SPLIT(count=len(paths), sizes=listed)


def _size_doubts(name: str, frames: RawFrames, asked: int | None) -> Iterator[Message]:
    packing, size = frames.packing, frames.streams[0].size
    halved = 2 * size == (asked or 1) * packing.whole
    lanes = "that is half, as when four lanes are switched on and two recorded; or else " * halved
    if len(frames) < 1:
        raise ValueError(
            f"{name} has {size - frames.streams[0].start:,} bytes, less than one frame of "
            f"{packing}; {lanes}check that the configuration belongs to this capture"
        )
    if not frames.holds(packing.own // 2):
        raise ValueError(
            f"the layout {frames.layout.name} cannot hold a frame of {packing}; "
            "check the layout and the configuration"
        )
    if rest := size % packing.whole:
        yield _CUT_OFF(size=size, frames=size // packing.whole, packing=str(packing), rest=rest)
    if asked and len(frames) != asked:
        short = "the recording was stopped early or a part is missing, or " * (len(frames) < asked)
        cause = f"{lanes}{short}the configuration is not this capture's"
        yield _FRAME_COUNT(frames=len(frames), packing=str(packing), asked=asked, cause=cause)


def _with_fitting_layout(
    name: str,
    frames: RawFrames,
    words: Words,
    expected: Sequence[Layout],
    given: bool,
    doubts: list[Message],
) -> tuple[RawFrames, bool]:
    """The frames in the layout that fits, unless one was given; and whether they are misread."""
    if frames.lanes:
        return frames, False
    fitting = _fitting.fitting_layout(frames, words, expected)
    if isinstance(fitting, Message):
        doubts.append(fitting)
        return frames, True
    if fitting not in expected:
        kind = _WRONG_LAYOUT if given else _OTHER_LAYOUT
        doubts.append(kind(used=frames.layout.name, fitting=fitting.name))
        if given:
            return frames, True
    return replace(frames, layout=fitting), False
