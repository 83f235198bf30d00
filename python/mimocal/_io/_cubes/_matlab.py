"""MAT files from version 5 to 7. SciPy loads only whole variables, so they are cut here."""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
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
from .._snapshots._variable import DEFLATE_RATIO, damaged, require_stored
from ._stored import Source, Stored, cut, outermost

_MAX_FIELD_BYTES = 1024  # of a variable's flags, dimensions or name


@dataclass(frozen=True)
class _Variable(Stored):
    order: str  # of bytes
    start: int
    window_bits: int | None
    numbers: int  # where the tag of the real parts lies; the imaginary parts follow them

    @property
    def quick_axis(self) -> int | None:
        return None if self.window_bits else outermost(self.shape, fortran=True)

    def read(self, axis: int, start: int, stop: int) -> NDArray[Any]:
        parts, offset = [], self.numbers
        with self.path.open("rb") as file:
            source = Source(file, self.start, self.window_bits)
            for _ in range(2 if self.kind == "complex" else 1):
                code, length = struct.unpack(self.order + "II", source.read(offset, TAG_BYTES))
                dtype = np.dtype(self.order + TYPES.get(code, "V"))
                if length != math.prod(self.shape) * dtype.itemsize or not length:
                    raise damaged(f"the numbers of {self.name} do not match its header")
                offset += TAG_BYTES
                parts.append(cut(source, offset, dtype, self.shape, True, (axis, start, stop)))
                offset += length + -length % 8
        if len(parts) == 1:
            return parts[0]
        values = parts[0].astype(np.result_type(*parts, np.complex64))
        values.imag = parts[1]
        return values


def v5_arrays(path: Path, file: IO[bytes], size: int) -> Iterator[Stored]:
    order = "<" if file.read(HEADER_BYTES).endswith(b"IM") else ">"
    position = HEADER_BYTES
    while position < size:
        file.seek(position)
        code, length = struct.unpack(order + "II", file.read(TAG_BYTES))
        if code not in (MATRIX, COMPRESSED) or position + TAG_BYTES + length > size:
            raise damaged(f"no whole variable at byte {position:,}")
        start, bits = (position + TAG_BYTES, 15) if code == COMPRESSED else (position, None)
        source = Source(file, start, bits)
        field, offset = _field(source, order, TAG_BYTES)
        flags = struct.unpack_from(order + "I", field)[0]
        if flags & 0xFF != OPAQUE_CLASS:
            field, offset = _field(source, order, offset)
            shape = struct.unpack(f"{order}{len(field) // 4}i", field)
            name, offset = _field(source, order, offset)
            kind = OTHER_CLASSES.get(flags & 0xFF, "object")
            if flags & 0xFF in NUMERIC_CLASSES:
                kind = "complex" if flags & COMPLEX_FLAG else "real"
                require_stored(shape, 1, length * (DEFLATE_RATIO if bits else 1))
            if name:  # MATLAB's own bookkeeping has none
                yield _Variable(
                    path, name.decode("latin-1"), shape, kind, order, start, bits, offset
                )
        position += TAG_BYTES + length


def _field(source: Source, order: str, offset: int) -> tuple[bytes, int]:
    """The field whose tag is at `offset`, and where the next one is."""
    tag = source.read(offset, TAG_BYTES)
    code, length = struct.unpack(order + "II", tag)
    if code >> 16:  # up to four bytes share the tag
        return tag[4 : 4 + (code >> 16)], offset + TAG_BYTES
    if length > _MAX_FIELD_BYTES:
        raise damaged("a field does not fit its variable")
    return source.read(offset + TAG_BYTES, length), offset + TAG_BYTES + length + -length % 8
