"""Runs of bytes that can be read at any place. None holds a file open, so all of them pickle."""

import errno
import io
import os
import stat
from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import IO, Any, Protocol

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]

_BUFFER_BYTES = 2**17


class Stream(Protocol):
    start: int  # the recording missed the bytes before this one
    size: int

    def read(self, offset: int, length: int) -> Bytes:
        """That many bytes, with zeros for those that are missing."""


class Parts:
    """Files, or as many bytes of each as `sizes` says, read as one stream."""

    def __init__(self, paths: Sequence[Path], sizes: Sequence[int] | None = None) -> None:
        sizes = sizes or [file_size(path) for path in paths]
        self._files = [(path.absolute(), size) for path, size in zip(paths, sizes, strict=True)]
        self.start, self.size = 0, sum(sizes)

    def between(self, first: int, stop: int) -> "Parts":
        """The same stream for those bytes, without the names of the files that hold others."""
        low, high = bisect_right(self._starts, first) - 1, bisect_right(self._starts, stop - 1)
        paths, sizes = zip(*self._files[low:high], strict=True)
        return Parts([paths[0], *paths], [self._starts[low], *sizes])

    @cached_property
    def _starts(self) -> list[int]:
        return list(accumulate((size for _, size in self._files), initial=0))

    def read(self, offset: int, length: int) -> Bytes:
        # No memory map: its pages count as the process's, and on Windows it locks the file.
        is_inside = 0 <= offset <= self.size - length
        data = np.empty(length, np.uint8) if is_inside else np.zeros(length, np.uint8)
        skipped = max(bisect_right(self._starts, offset) - 1, 0)
        offset -= self._starts[skipped]
        for index in range(skipped, len(self._files)):
            if offset + length <= 0:
                break
            path, size = self._files[index]
            first, stop = max(offset, 0), min(offset + length, size)
            if first < stop:
                _fill(data.data[first - offset : stop - offset], path, first)
            offset -= size
        return data


def _fill(room: memoryview, path: Path, offset: int) -> None:
    """Without a buffer, since each further system call makes threads wait for each other."""
    with path.open("rb", buffering=0) as file:
        file.seek(offset)
        while room:
            if not (count := file.readinto(room)):
                raise ValueError(f"{path} has shrunk since it was opened; open it again")
            room = room[count:]


def file_size(path: Path) -> int:
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise IsADirectoryError(errno.EISDIR, "is a folder; give the files in it", os.fspath(path))
    if not stat.S_ISREG(status.st_mode):
        raise ValueError(f"{path} is a pipe or a device; save the capture to a file first")
    return status.st_size


def head_of(stream: Stream, length: int) -> bytes:
    return stream.read(stream.start, min(length, stream.size - stream.start)).tobytes()


def as_file(stream: Stream) -> IO[bytes]:
    return io.BufferedReader(_Unbuffered(stream), _BUFFER_BYTES)


class _Unbuffered(io.RawIOBase):
    def __init__(self, stream: Stream) -> None:
        self._stream, self._position = stream, stream.start

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._stream.size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        length = max(0, min(len(buffer), self._stream.size - self._position))
        buffer[:length] = self._stream.read(self._position, length).data
        self._position += length
        return length
