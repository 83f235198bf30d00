"""The SDK demo's stream: a header before each chirp, and before each frame's point cloud."""

import re
import struct
from collections.abc import Iterator
from functools import lru_cache
from typing import IO, NamedTuple

import numpy as np

from ...._base._types import Ints
from .._limits import MAX_STREAM_GAP
from ._reassembly import DamageError, Record

_HEADER_BYTES = 64  # the fields, and padding up to a whole round of the lanes
_FIELDS = struct.Struct("<4I2xHxBxxBBHHH")
_UNCOUNTED = 16  # bytes of a block that its length leaves out
_INTERLEAVED, _USER_DATA = 1, 5
_IDS = ((0x0ADC, 0x0CDA), (0x0CC9, 0x09CC))  # each pair of words comes twice
_RUNS = (2, 1, 4)  # the lanes shuffle a header's words as they do I and Q
_SEARCH_BYTES = 2**16


def _shuffled(count: int, run: int) -> Ints:
    """Where in the file each of that many words lies."""
    word = np.arange(count)
    return word // (2 * run) * 2 * run + word % 2 * run + word % (2 * run) // 2


# How an id begins in a file, shuffled or not.
_MARKS = [struct.pack("<HH", low, second) for low, high in _IDS for second in (low, high)]


class _Block(NamedTuple):
    size: int
    samples: Ints  # which of its words are ADC samples, in the order of a plain file


def recognises(head: bytes) -> bool:
    return _first_block(head) is not None


def walk(file: IO[bytes], resume: tuple[int, int] | None) -> Iterator[Record]:
    position, offset = resume or (file.tell(), 0)
    # Where the chirp that ended last was, so as to count those whose headers were lost.
    ended = position if resume else 0
    while found := _next_block(file, position):
        start, block = found
        file.seek(start)
        data = file.read(block.size)
        if len(data) < block.size:
            return
        position = start + block.size
        if not block.samples.size:
            ended += block.size
            continue
        samples = np.frombuffer(data, "<i2", block.size // 2)[block.samples].tobytes()
        offset += (start - ended) // block.size * len(samples)
        yield Record(start, offset, samples)
        offset, ended = offset + len(samples), position


def _next_block(file: IO[bytes], position: int) -> tuple[int, _Block] | None:
    """The block there, or the next one if that header was lost."""
    file.seek(position)
    if block := _block(file.read(_HEADER_BYTES)):
        return position, block
    for start in range(position, position + MAX_STREAM_GAP, _SEARCH_BYTES):
        file.seek(start)
        if not (data := file.read(_SEARCH_BYTES + _HEADER_BYTES)):
            return None
        if found := _first_block(data):
            return start + found[0], found[1]
    raise DamageError


def _first_block(data: bytes) -> tuple[int, _Block] | None:
    places = (match.start() for mark in _MARKS for match in re.finditer(re.escape(mark), data))
    blocks = ((at, _block(data[at : at + _HEADER_BYTES])) for at in sorted(places))
    return next(((at, block) for at, block in blocks if block), None)


@lru_cache(maxsize=16)
def _block(header: bytes) -> _Block | None:
    """What these bytes announce, if they are a header."""
    if len(header) < _HEADER_BYTES:
        return None
    words = np.frombuffer(header, "<u2")
    for run in _RUNS:
        fields = _FIELDS.unpack_from(words[_shuffled(words.size, run)].tobytes())
        id_, again, length, _, header_words, mode, mask, content, chirps, adc, parameters = fields
        size = (length & 0xFFF | length >> 16 << 12) + _UNCOUNTED
        if id_ != again or not id_ or length & 0xF000F000 or not 52 <= 2 * header_words <= size:
            continue
        if content == _USER_DATA:
            return _Block(size, np.arange(0))
        receivers = mask.bit_count()
        if not 0 < chirps * receivers * (adc + parameters) <= size // 2 - header_words:
            continue
        # Chirp parameters precede each receiver's samples, or in other modes all the samples.
        if mode != _INTERLEAVED and chirps == 1:
            starts = parameters + (parameters + adc) * np.arange(receivers)
        else:
            starts = 4 * chirps * parameters + adc * np.arange(chirps * receivers)
        wanted = (header_words + starts[:, None] + np.arange(adc)).ravel()
        places = _shuffled(size // 2, run)
        if wanted.size and wanted.size % (2 * run) == 0 and wanted[-1] <= places.max() < size // 2:
            return _Block(size, places[wanted][np.argsort(_shuffled(wanted.size, run))])
    return None
