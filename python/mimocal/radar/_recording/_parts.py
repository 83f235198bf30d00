"""A recording's bytes, which the DCA1000 splits over files `_0.bin`, `_1.bin` and so on."""

import errno
import os
import re
import stat
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

_PART = re.compile(r"(.*_)(0|[1-9]\d*)(\.bin)", re.IGNORECASE | re.DOTALL | re.ASCII)


def with_continuations(path: Path) -> list[Path]:
    """The file and, if it is a `_0.bin`, the parts that follow it."""
    parts = [path]
    if (match := _PART.fullmatch(path.name)) and match[2] == "0":
        while (following := path.with_name(f"{match[1]}{len(parts)}{match[3]}")).is_file():
            parts.append(following)
    return parts


def first_part(path: Path) -> Path | None:
    """The `_0.bin` beside a file that is named like a later part."""
    match = _PART.fullmatch(path.name)
    if not match or match[2] == "0":
        return None
    first = path.with_name(f"{match[1]}0{match[3]}")
    return first if first.is_file() else None


class Parts:
    """Files read as one run of bytes. It holds none open, so it pickles."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._files = [(path.absolute(), _size(path)) for path in paths]
        self.size = sum(size for _, size in self._files)

    def words(self, offset: int, length: int) -> NDArray[np.int16]:
        """`length` bytes from `offset`, as 16-bit words.

        Each call maps just those bytes: a lasting map of the whole file would keep every page
        that was read in the process's memory.
        """
        pieces = []
        for path, size in self._files:
            start, stop = max(offset, 0), min(offset + length, size)
            if start < stop:
                if _size(path) < stop:
                    raise ValueError(f"{path} has shrunk since it was opened; open it again")
                pieces.append(np.memmap(path, np.uint8, "r", start, stop - start))
            offset -= size
        return np.concatenate(pieces).view("<i2")


def _size(path: Path) -> int:
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise IsADirectoryError(errno.EISDIR, "is a folder; give the files in it", os.fspath(path))
    if not stat.S_ISREG(status.st_mode):
        raise ValueError(f"{path} is a pipe or a device; save the capture to a file first")
    return status.st_size
