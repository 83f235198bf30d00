"""From a file of any supported kind to a matrix of channels × snapshots."""

import io
import os
import stat
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from .._array import Array
from .._text import MAX_TEXT_BYTES, decode_text, read_bytes
from .._types import Complexes
from . import _hdf5, _matlab, _numpy
from ._axes import channel_first_axes
from ._table import parse_table
from ._variable import (
    MAX_FILE_BYTES,
    SnapshotFileError,
    Variable,
    as_complex,
    choose,
    damaged,
    require_within_limit,
)

_MAX_PIPE_BYTES = 256 * 2**20  # a pipe must be held in memory
_FORMATS = "save the snapshots as .npy, .npz, .mat or text"
_PICKLES = "holds pickled Python objects, which are never loaded because they can run code"
_CURES = {
    "real": "holds only real numbers, but angles need complex (I/Q) samples; save I + 1j*Q",
    "objects": f"{_PICKLES}; save a plain complex array",
    "struct": "holds a struct; save its fields as variables: save(file, '-struct', name)",
}


def read_snapshots(
    path: str | os.PathLike[str],
    array: Array,
    variable: str | None = None,
    *,
    snapshots_first: bool = False,
) -> Complexes:
    """The snapshots of `array` in a file, as (channels, snapshots).

    The kind of file is told from its content. Sizes and shapes are judged from the headers,
    before anything is loaded.
    """
    subject = os.fspath(path)
    try:
        with ExitStack() as stack:
            file, size = stack.enter_context(_opened(Path(path)))
            stack.enter_context(_decoder_errors_as_damage())
            chosen = choose(_variables(file, size, Path(path), stack), variable)
            subject += f", variable {chosen.name}," if chosen.name else ""
            require_within_limit(chosen)
            if chosen.kind != "complex":
                other = f"holds {chosen.kind} data, not an array of complex numbers"
                raise SnapshotFileError(_CURES.get(chosen.kind, other))
            axes = channel_first_axes(chosen.shape, array, snapshots_first)
            return as_complex(chosen.load()).transpose(axes).reshape(array.n_channels, -1)
    except SnapshotFileError as error:
        raise ValueError(f"{subject} {error}") from None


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


@contextmanager
def _decoder_errors_as_damage() -> Iterator[None]:
    """The decoders meet a damaged file with exceptions of almost every type."""
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            yield
    except (SnapshotFileError, ImportError, MemoryError):
        raise
    except Exception as error:
        reason = str(error).partition("\n")[0][:120]
        raise damaged(reason or "it ends too soon") from error


def _variables(file: IO[bytes], size: int, path: Path, stack: ExitStack) -> Iterable[Variable]:
    head = file.read(1024)
    file.seek(0)
    if not head:
        raise SnapshotFileError("is empty")
    if head.startswith(b"\x93NUMPY"):
        return _numpy.npy_variables(file, size)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _numpy.npz_variables(file, size)
    if head.startswith(_hdf5.SIGNATURE) or head.startswith(_hdf5.SIGNATURE, _hdf5.MATLAB_OFFSET):
        matlab = not head.startswith(_hdf5.SIGNATURE)
        return stack.enter_context(_hdf5.hdf5_variables(file, size, matlab=matlab))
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
        raise SnapshotFileError(f"{_PICKLES}; {_FORMATS}")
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
