"""MAT files before v7.3.

SciPy decodes the numbers. It trusts a file's sizes and type codes, and a wrong one makes it
allocate gigabytes or crash, so the headers are checked here and SciPy gets one sound variable.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .._mat_codes import (
    COMPLEX_FLAG,
    COMPRESSED,
    HEADER_BYTES,
    MATRIX,
    NUMERIC_CLASSES,
    OPAQUE_CLASS,
    OTHER_CLASSES,
    TAG_BYTES,
    TYPES,
)
from ._variable import DEFLATE_RATIO, Variable, damaged, require_stored

_MAX_DESCRIPTION_BYTES = 1024  # a variable's flags, dimensions and name

_V4_HEADER_BYTES = 20
_V4_BYTES_OF_TYPE = (8, 4, 4, 2, 2, 1)


def is_v5(head: bytes) -> bool:
    return head[124:HEADER_BYTES] in (b"\x00\x01IM", b"\x01\x00MI")


def is_v4(head: bytes) -> bool:
    return _v4_header(head[:_V4_HEADER_BYTES]) is not None


def v5_variables(file: IO[bytes], size: int) -> Iterator[Variable]:
    header = file.read(HEADER_BYTES)
    order = "<" if header.endswith(b"IM") else ">"
    start = HEADER_BYTES
    while start < size:
        file.seek(start)
        code, length = struct.unpack(order + "II", file.read(TAG_BYTES))
        if code not in (MATRIX, COMPRESSED) or start + TAG_BYTES + length > size:
            raise damaged(f"no whole variable at byte {start:,}")
        element = _Element(file, header, order, start, length, code == COMPRESSED)
        if (variable := element.variable()).name:  # MATLAB's own bookkeeping has no name
            yield variable
        start += TAG_BYTES + length


class _Element:
    """One variable of a version 5 file: tagged fields for flags, shape, name, real, imaginary."""

    def __init__(
        self, file: IO[bytes], header: bytes, order: str, start: int, length: int, packed: bool
    ) -> None:
        self._file, self._header, self._order = file, header, order
        self._start, self._length, self._packed = start, length, packed

    def variable(self) -> Variable:
        fields = self._fields(self._read(_MAX_DESCRIPTION_BYTES))
        flags = struct.unpack(self._order + "II", next(fields)[1])[0]
        matlab_class = flags & 0xFF
        dimensions = b"" if matlab_class == OPAQUE_CLASS else next(fields)[1]
        shape = struct.unpack(f"{self._order}{len(dimensions) // 4}i", dimensions)
        name = bytes(next(fields)[1]).decode("latin-1")
        kind = OTHER_CLASSES.get(matlab_class, "object")
        if matlab_class in NUMERIC_CLASSES:
            kind = "complex" if flags & COMPLEX_FLAG else "real"
        n_parts = 2 if kind == "complex" else 1
        return Variable(name, shape, kind, partial(self._load, name, shape, n_parts))

    def _load(self, name: str, shape: tuple[int, ...], n_parts: int) -> NDArray[Any]:
        count = math.prod(shape)
        require_stored(shape, n_parts, self._length * (DEFLATE_RATIO if self._packed else 1))
        data = self._read(_MAX_DESCRIPTION_BYTES + 16 * count)
        parts = list(self._fields(data))[3:]
        if len(parts) != n_parts or any(
            code not in TYPES or len(part) != count * np.dtype(TYPES[code]).itemsize
            for code, part in parts
        ):
            raise damaged(f"the numbers of {name} do not match its header")
        return _decode(self._header + data, name)

    def _read(self, limit: int) -> bytes:
        """At most `limit` bytes of the variable, unpacked, from its own tag on."""
        if not self._packed:
            self._file.seek(self._start)
            return self._file.read(min(limit, TAG_BYTES + self._length))
        self._file.seek(self._start + TAG_BYTES)
        # Deflate never doubles data, apart from its tables.
        packed = self._file.read(min(self._length, 2 * limit + 4096))
        return zlib.decompressobj().decompress(packed, limit)

    def _fields(self, data: bytes) -> Iterator[tuple[int, memoryview]]:
        view, position = memoryview(data), TAG_BYTES
        while position + TAG_BYTES <= len(data):
            code, length = struct.unpack_from(self._order + "II", data, position)
            if code >> 16:  # up to four bytes share the tag
                yield code & 0xFFFF, view[position + 4 : position + 4 + min(code >> 16, 4)]
                length = 0
            elif position + TAG_BYTES + length <= len(data) and code:
                yield code, view[position + TAG_BYTES : position + TAG_BYTES + length]
            else:
                raise damaged("a field does not fit its variable")
            position += TAG_BYTES + length + -length % 8


def v4_variables(file: IO[bytes], size: int) -> Iterator[Variable]:
    def load(start: int, length: int, name: str) -> NDArray[Any]:
        file.seek(start)
        return _decode(file.read(length), name)

    start = 0
    while start < size:
        file.seek(start)
        header = _v4_header(file.read(_V4_HEADER_BYTES))
        if header is None:
            raise damaged(f"no whole variable at byte {start:,}")
        code, rows, columns, is_complex, name_bytes = header
        name = file.read(name_bytes).strip(b"\x00").decode("latin-1")
        bytes_each = _V4_BYTES_OF_TYPE[code // 10 % 10] * (1 + is_complex)
        require_stored((rows, columns), bytes_each, size - file.tell())
        length = _V4_HEADER_BYTES + name_bytes + rows * columns * bytes_each
        kind = ("complex" if is_complex else "real", "text", "sparse")[code % 10]
        yield Variable(name, (rows, columns), kind, partial(load, start, length, name))
        start += length


def _v4_header(data: bytes) -> tuple[int, ...] | None:
    """Type code, rows, columns, complex flag and length of the name, if `data` can be those."""
    for order, base in (("<", 0), (">", 1000)):
        if len(data) == _V4_HEADER_BYTES:
            code, _, _, is_complex, name_bytes = fields = struct.unpack(order + "5I", data)
            if 0 <= code - base < 60 and code % 10 < 3 and is_complex < 2 and 1 < name_bytes < 256:
                return fields
    return None


def _decode(data: bytes, name: str) -> NDArray[Any]:
    from scipy.io import loadmat

    stream: Any = io.BytesIO(data)  # SciPy's stubs admit only paths
    values: NDArray[Any] = loadmat(stream, variable_names=[name])[name]
    return values
