"""The numeric fields of the structs in a MAT file of version 5 to 7.

SciPy trusts the sizes inside a struct, and a wrong one makes it allocate gigabytes or crash.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._mat_codes import (
    COMPRESSED,
    HEADER_BYTES,
    MATRIX,
    NUMERIC_CLASSES,
    TYPES,
)

Fields = dict[str, NDArray[Any]]

_STRUCT_CLASS = 2
_MOST_VARIABLES = 1024


def read_structs(data: bytes, max_bytes: int) -> dict[str, Fields]:
    """By the structs' names. max_bytes: of all variables together, once unpacked."""
    order = "<" if data[HEADER_BYTES - 2 : HEADER_BYTES] == b"IM" else ">"
    structs = {}
    try:
        for code, body in islice(
            _elements(memoryview(data)[HEADER_BYTES:], order), _MOST_VARIABLES
        ):
            if code == COMPRESSED:
                unpacked = zlib.decompressobj().decompress(body, max_bytes + 1)
                if (max_bytes := max_bytes - len(unpacked)) < 0:
                    break
                code, body = next(_elements(memoryview(unpacked), order))
            if code == MATRIX:
                structs.update(_struct(_elements(body, order), order))
        else:
            return structs
    except (LookupError, StopIteration, TypeError, ValueError, struct.error, zlib.error):
        raise ValueError("the MAT file is damaged or cut short; copy or save it again") from None
    raise ValueError("unpacked, it is past the limit for this kind of file")


def _elements(view: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    while len(view) >= 8:
        code, length = struct.unpack_from(order + "II", view)
        if code >> 16:  # up to four bytes share the tag
            yield code & 0xFFFF, view[4 : 4 + min(code >> 16, 4)]
            length = 0
        elif code and 8 + length <= len(view):
            yield code, view[8 : 8 + length]
        else:
            raise ValueError("an element does not fit")
        view = view[8 + length + (0 if code == COMPRESSED else -length % 8) :]


def _numbers(element: tuple[int, memoryview], order: str) -> NDArray[Any]:
    return np.frombuffer(element[1], order + TYPES[element[0]])


def _struct(parts: Iterator[tuple[int, memoryview]], order: str) -> dict[str, Fields]:
    if _numbers(next(parts), order)[0] & 0xFF != _STRUCT_CLASS:
        return {}
    _, (_, name), width, (_, names) = islice(parts, 4)
    step, fields = int(_numbers(width, order)[0]), {}
    for start, (_, body) in zip(range(0, len(names), step), islice(parts, 256), strict=False):
        inner = list(islice(_elements(body, order), 5))
        if inner and _numbers(inner[0], order)[0] & 0xFF in NUMERIC_CLASSES:
            shape = _numbers(inner[1], order)[:32].tolist()
            real, *imaginary = (_numbers(part, order) for part in inner[3:])
            if {len(part) for part in (real, *imaginary)} != {math.prod(shape)}:
                raise ValueError("the numbers do not match their shape")
            with np.errstate(all="ignore"):
                values = real + 1j * imaginary[0] if imaginary else real.astype(np.float64)
            key = bytes(names[start : start + step]).split(b"\0")[0].decode("latin-1")
            fields[key] = values.reshape(shape, order="F")
    return {bytes(name).decode("latin-1"): fields}
