"""NumPy's .npy and .npz files. Nothing is ever unpickled."""

import io
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from .._snapshots._variable import DEFLATE_RATIO, SnapshotFileError, kind_of, require_stored
from ._stored import Source, Stored, cut, outermost

_MAX_HEADER_BYTES = 2**14
_WINDOW_BITS = {zipfile.ZIP_STORED: None, zipfile.ZIP_DEFLATED: -15}
_MEMBER = struct.Struct("<26xHH")  # a member's own header, with the lengths of what follows it


@dataclass(frozen=True)
class _Npy(Stored):
    dtype: np.dtype[Any]
    fortran: bool
    start: int  # of the .npy in the file
    header_bytes: int
    window_bits: int | None

    @property
    def quick_axis(self) -> int | None:
        return None if self.window_bits else outermost(self.shape, self.fortran)

    def read(self, axis: int, start: int, stop: int) -> NDArray[Any]:
        with self.path.open("rb") as file:
            source = Source(file, self.start, self.window_bits)
            where = axis, start, stop
            return cut(source, self.header_bytes, self.dtype, self.shape, self.fortran, where)


def npy_arrays(path: Path, file: IO[bytes], size: int) -> Iterator[Stored]:
    yield _described(path, "", file, size, 0, None)


def npz_arrays(path: Path, file: IO[bytes], size: int) -> Iterator[Stored]:
    with zipfile.ZipFile(file) as archive:
        for member in archive.infolist():
            if not member.filename.endswith(".npy") or member.filename.startswith("__MACOSX/"):
                continue
            if member.compress_type not in _WINDOW_BITS or member.flag_bits & 1:
                raise SnapshotFileError("is encrypted, or not packed as NumPy does; unpack it")
            bits = _WINDOW_BITS[member.compress_type]
            file.seek(member.header_offset)
            start = sum(_MEMBER.unpack(file.read(_MEMBER.size))) + file.tell()
            held = min(member.file_size, (size - start) * (DEFLATE_RATIO if bits else 1))
            with archive.open(member) as content:
                yield _described(path, member.filename[:-4], content, held, start, bits)


def _described(
    path: Path, name: str, content: IO[bytes], held: int, start: int, window_bits: int | None
) -> Stored:
    head = io.BytesIO(content.read(_MAX_HEADER_BYTES))  # NumPy reads as much as a header claims
    major, _ = npy.read_magic(head)
    read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
    shape, fortran, dtype = read_header(head)
    if not dtype.hasobject:
        require_stored(shape, dtype.itemsize, held - head.tell())
    return _Npy(path, name, shape, kind_of(dtype), dtype, fortran, start, head.tell(), window_bits)
