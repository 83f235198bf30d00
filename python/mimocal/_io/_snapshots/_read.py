"""From a file of any supported kind to a matrix of channels × snapshots."""

import io
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ..._base._text import MAX_TEXT_BYTES, decode_text, read_bytes
from ..._base._types import Complexes
from . import _hdf5, _matlab, _numpy
from ._axes import Channels, channel_first_axes
from ._table import parse_table
from ._variable import (
    MAX_FILE_BYTES,
    SnapshotFileError,
    Variable,
    as_complex,
    choose,
    damaged,
    decoder_errors_as_damage,
)

_MAX_PIPE_BYTES = 256 * 2**20  # a pipe must be held in memory
_FORMATS = "save the snapshots as .npy, .npz, .mat or text"


def read_snapshots(
    path: str | os.PathLike[str],
    array: Channels,
    variable: str | None = None,
    *,
    snapshots_first: bool = False,
) -> Complexes:
    """The snapshots of `array` in a file, as (channels, snapshots).

    The kind of file is told from its content. Sizes and shapes are judged from the headers,
    before anything is loaded.
    """
    try:
        with _opened(Path(path)) as (file, size):
            found = _variables(file, size, Path(path), variable)
            with decoder_errors_as_damage():
                chosen = choose(found, variable)
                axes = channel_first_axes(chosen.shape, array, snapshots_first)
                return as_complex(chosen.load()).transpose(axes).reshape(array.n_channels, -1)
    except SnapshotFileError as error:
        raise ValueError(f"{os.fspath(path)} {error}") from None


@contextmanager
def _opened(path: Path) -> Iterator[tuple[IO[bytes], int]]:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        data = read_bytes(path, _MAX_PIPE_BYTES)
        yield io.BytesIO(data), len(data)
        return
    if status.st_size > MAX_FILE_BYTES:
        raise SnapshotFileError(
            f"is larger than the limit of {MAX_FILE_BYTES // 2**30} GiB; save fewer snapshots"
        )
    with path.open("rb") as file:
        yield file, status.st_size


def _variables(file: IO[bytes], size: int, path: Path, name: str | None) -> Iterable[Variable]:
    head = file.read(1024)
    file.seek(0)
    if not head:
        raise SnapshotFileError("is empty")
    if head.startswith(b"\x93NUMPY"):
        return _numpy.npy_variables(file, size)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _numpy.npz_variables(file, size)
    if _hdf5.is_hdf5(head):
        return [_hdf5.hdf5_variable(file, size, name)]
    if _matlab.is_v5(head):
        return _matlab.v5_variables(file, size)
    if _matlab.is_v4(head):
        return _matlab.v4_variables(file, size)
    table = parse_table(_text(file, size, head, path.suffix.lower()))
    return [Variable("", table.shape, "complex", lambda: table)]


def _text(file: IO[bytes], size: int, head: bytes, suffix: str) -> str:
    if head.startswith(b"\x1f\x8b"):
        raise SnapshotFileError("is compressed with gzip; unpack it first")
    if head.startswith((b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")):
        raise SnapshotFileError(f"is pickled, and could run code if loaded; {_FORMATS}")
    if size > MAX_TEXT_BYTES:
        problem = f"is no .npy, .npz or .mat file, and past the limit of {MAX_TEXT_BYTES >> 20} MiB"
        raise SnapshotFileError(f"{problem} for text; {_FORMATS}")
    try:
        return decode_text(file.read(size), "")
    except ValueError:
        if suffix in (".npy", ".npz", ".mat", ".h5", ".hdf5"):
            raise damaged(f"it does not start as a {suffix} file does") from None
        raise SnapshotFileError(
            f"holds binary data of an unknown kind; {_FORMATS}. "
            "A raw radar capture is for mimocal locate"
        ) from None
