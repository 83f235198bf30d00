"""From a file of any supported kind to its arrays, and from those to slices."""

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from .._snapshots._hdf5 import is_hdf5
from .._snapshots._matlab import is_v5
from .._snapshots._variable import (
    MAX_VARIABLES,
    SnapshotFileError,
    damaged,
    decoder_errors_as_damage,
)
from ._hdf5 import hdf5_arrays
from ._matlab import v5_arrays
from ._numpy import npy_arrays, npz_arrays
from ._stored import Stored

# Where each slice costs a pass over the array, one pass fetches this many values ahead,
_BATCH_VALUES = 2**22
# and the time grows as the square of the size, up to this limit.
MAX_SLOW_VALUES = 2**29

_HEAD_BYTES = 1024
_KINDS = (
    ("NumPy .npy", lambda head: head.startswith(b"\x93NUMPY"), npy_arrays),
    ("NumPy .npz", lambda head: head.startswith((b"PK\x03\x04", b"PK\x05\x06")), npz_arrays),
    ("HDF5 or MAT v7.3", is_hdf5, hdf5_arrays),
    ("MAT", is_v5, v5_arrays),
)
_SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5")


def holds_arrays(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    return path.suffix.lower() in _SUFFIXES or any(test(head) for _, test, _ in _KINDS)


def stored_arrays(path: Path) -> tuple[str, list[Stored]]:
    """The kind of file, and what its headers say of its arrays."""
    with path.open("rb") as file, _errors_named(path):
        head = file.read(_HEAD_BYTES)
        file.seek(0)
        for kind, test, arrays in _KINDS:
            if test(head):
                found = arrays(path.absolute(), file, path.stat().st_size)
                listed = list(itertools.islice(found, MAX_VARIABLES + 1))
                if len(listed) > MAX_VARIABLES:
                    raise SnapshotFileError(f"is past the limit of {MAX_VARIABLES:,} variables")
                return kind, listed
        raise damaged(f"it does not start as a {path.suffix} file does")


def slice_of(stored: Stored, axis: int, start: int, stop: int) -> NDArray[Any]:
    """Entries `start` to `stop` along that axis. Slices of one length must tile the axis."""
    length, values = stop - start, math.prod(stored.shape)
    modified = stored.path.stat().st_mtime_ns
    with _errors_named(stored.path):
        if axis == stored.quick_axis or length == stored.shape[axis]:
            return stored.read(axis, start, stop)
        if values > MAX_SLOW_VALUES:
            raise SnapshotFileError(
                f"is past the limit of {MAX_SLOW_VALUES:,} values for a cube that is compressed, "
                "HDF5, or not stored frame after frame; save it as .npy with the frames first"
            )
        batch = length * max(1, _BATCH_VALUES * stored.shape[axis] // (values * length))
        first = start // batch * batch
        held = _batch(stored, modified, axis, first, min(first + batch, stored.shape[axis]))
        return held[(slice(None),) * axis + (slice(start - first, stop - first),)]


@lru_cache(maxsize=1)  # for the process, since an executor's tasks each bring their own `stored`
def _batch(stored: Stored, modified: int, axis: int, start: int, stop: int) -> NDArray[Any]:
    return stored.read(axis, start, stop)


@contextmanager
def _errors_named(path: Path) -> Iterator[None]:
    try:
        with decoder_errors_as_damage():
            yield
    except SnapshotFileError as error:
        raise ValueError(f"{path} {error}") from None
