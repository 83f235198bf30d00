"""An array in a file, and how to cut a slice out of its bytes."""

import math
import os
import zlib
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

_CHUNK_BYTES = 2**22
_MARK_BYTES = 2**25  # between bookmarks, each of which takes 100 kB


@dataclass(frozen=True)
class Stored(ABC):
    """It holds no file open, so it pickles."""

    path: Path
    name: str
    shape: tuple[int, ...]
    kind: str  # "complex", "real", or a word for whatever else it is

    @property
    def quick_axis(self) -> int | None:
        """The axis, if any, along which a slice costs no pass over the whole array."""
        return None

    @abstractmethod
    def read(self, axis: int, start: int, stop: int) -> NDArray[Any]: ...


class Source:
    """The bytes from `start` on, inflated if `window_bits` is given. Reads only move forward."""

    def __init__(self, file: IO[bytes], start: int, window_bits: int | None = None) -> None:
        self._file, self._start, self._position = file, start, 0
        self._inflater = None if window_bits is None else zlib.decompressobj(window_bits)
        status = os.fstat(file.fileno())
        self._marks = _bookmarks(file.name, status.st_size, status.st_mtime_ns, start)
        file.seek(start)

    def read(self, offset: int, length: int) -> bytes:
        if self._inflater is None:
            self._file.seek(self._start + offset)
            data = self._file.read(length)
        else:
            self._skip_to(offset)
            data = b"".join(iter(lambda: self._inflate(offset + length - self._position), b""))
        if len(data) != length:
            raise EOFError
        return data

    def _skip_to(self, offset: int) -> None:
        marks = (self._marks.get(n) for n in range(offset // _MARK_BYTES, -1, -1))
        mark = next((mark for mark in marks if mark and mark[0] <= offset), None)
        if mark and mark[0] > self._position:
            self._position, self._inflater = mark[0], mark[2].copy()
            self._file.seek(mark[1])
        while self._inflate(offset - self._position):
            pass

    def _inflate(self, most: int) -> bytes:
        assert self._inflater is not None
        if (slot := self._position // _MARK_BYTES) not in self._marks:
            self._marks[slot] = self._position, self._file.tell(), self._inflater.copy()
        while most > 0 and not self._inflater.eof:
            packed = self._inflater.unconsumed_tail or self._file.read(2**16)
            piece = self._inflater.decompress(packed, min(most, _CHUNK_BYTES))
            self._position += len(piece)
            if piece or not packed:
                return piece
        return b""


@lru_cache(maxsize=1)
def _bookmarks(*stream: object) -> dict[int, tuple[int, int, Any]]:
    """Places to inflate from, which spare later reads the way there: out, in, and the inflater."""
    return {}


def cut(
    source: Source,
    offset: int,
    dtype: np.dtype[Any],
    shape: tuple[int, ...],
    fortran: bool,
    where: tuple[int, int, int],
) -> NDArray[Any]:
    """From the array whose bytes begin at `offset`, the slice `where` = (axis, start, stop)."""
    axis, start, stop = where
    if fortran:
        return cut(
            source, offset, dtype, shape[::-1], False, (len(shape) - 1 - axis, start, stop)
        ).T
    rows, inner = math.prod(shape[:axis]), math.prod(shape[axis + 1 :])
    row_bytes, step_bytes = shape[axis] * inner * dtype.itemsize, inner * dtype.itemsize
    values = np.empty((rows, (stop - start) * inner), dtype)
    together = max(1, _CHUNK_BYTES // row_bytes)  # rows; reading their gaps beats skipping them
    for row in range(0, rows, together):
        count = min(together, rows - row)
        length = (count - 1) * row_bytes + (stop - start) * step_bytes
        data = source.read(offset + row * row_bytes + start * step_bytes, length)
        strides = row_bytes, dtype.itemsize
        values[row : row + count] = np.ndarray((count, values.shape[1]), dtype, data, 0, strides)
    return values.reshape(*shape[:axis], stop - start, *shape[axis + 1 :])


def outermost(shape: tuple[int, ...], fortran: bool) -> int | None:
    """The axis whose slices lie in one piece."""
    return (max if fortran else min)((a for a, n in enumerate(shape) if n > 1), default=None)
