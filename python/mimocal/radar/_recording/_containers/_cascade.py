"""A cascade's files: for each chip its samples, and an index that counts the valid frames."""

import struct
from collections.abc import Sequence
from pathlib import Path

from ...._base._words import Kind, Message, refusal
from .._bytes import Parts, file_size, head_of
from .._names import DEVICES, index_of

# The header's tag and valid frames, then from the first frame's entry its bytes.
_INDEX = struct.Struct("<4s8xI8x28xI")
_TAG = b"bckt"

_NO_INDEX = Kind(
    "no index",
    "{index} is missing or damaged, so the frames of {data} are counted by its size, which may "
    "include space that was never written",
)
_SHORTER = Kind(
    "shorter file",
    "{data} is shorter than it should be: it holds {held:,} of {frames:,} frames, so only those "
    "are read; copy it from the board again",
)


def chip_streams(
    paths: Sequence[Path], chips: Sequence[int], frame_bytes: int, doubts: list[Message]
) -> list[Parts]:
    """One stream for each of those chips, all with the same frames.

    paths: the four data files of each part. frame_bytes: of one chip.
    """
    step = len(DEVICES)
    parts = [[paths[first + chip] for chip in chips] for first in range(0, len(paths), step)]
    if missing := [path for part in parts for path in part if not path.exists()]:
        raise refusal(
            "{missing} is missing; a cascade's recording needs the data file of every chip",
            missing=" and ".join(map(str, missing[:4])),
        )
    sizes = [_common_frames(part, frame_bytes, doubts) * frame_bytes for part in parts]
    return [Parts(files, sizes) for files in zip(*parts, strict=True)]


def _common_frames(part: Sequence[Path], frame_bytes: int, doubts: list[Message]) -> int:
    listed = [_listed_frames(data, frame_bytes) for data in part]
    held = [file_size(data) // frame_bytes for data in part]
    frames = max((count for count in listed if count is not None), default=max(held))
    for index, (data, count) in enumerate(zip(part, listed, strict=True)):
        if count is None:
            doubts.append(_NO_INDEX(index=index_of(data).name, data=data.name))
        held[index] = min(held[index], frames if count is None else count)
        if held[index] == 0:
            raise refusal(
                "{data} is shorter than one frame of {frame_bytes:,} bytes, by its size or its "
                "index; copy it from the board again, and check the configuration",
                data=data,
                frame_bytes=frame_bytes,
            )
        if held[index] < frames:
            doubts.append(_SHORTER(data=data.name, held=held[index], frames=frames))
    return min(held)


def _listed_frames(data: Path, frame_bytes: int) -> int | None:
    index = index_of(data)
    head = head_of(Parts([index]), _INDEX.size) if index.is_file() else b""
    if len(head) < _INDEX.size or not head.startswith(_TAG):
        return None
    _, frames, listed_bytes = _INDEX.unpack(head)
    if frames and listed_bytes != frame_bytes:
        packed = 4 * listed_bytes == 3 * frame_bytes
        raise refusal(
            "{index} lists frames of {listed:,} bytes, but the configuration gives {frame:,}; "
            "{cure}",
            index=index,
            listed=listed_bytes,
            frame=frame_bytes,
            cure="samples packed into 12 bits are not supported, so record with 16"
            if packed
            else "check that it belongs to this capture",
        )
    return int(frames)
