"""HDF5 files, which include MAT files of v7.3."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ._variable import (
    DEFLATE_RATIO,
    MAX_VALUES,
    MAX_VARIABLES,
    SnapshotFileError,
    Variable,
    damaged,
    kind_of,
    require_stored,
)

SIGNATURE = b"\x89HDF\r\n\x1a\n"
MATLAB_OFFSET = 512  # MATLAB puts a header of its own first


@contextmanager
def hdf5_variables(file: IO[bytes], size: int, *, matlab: bool) -> Iterator[list[Variable]]:
    """The file's datasets, which can be loaded inside the `with` block."""
    try:
        import h5py
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            "MAT files of v7.3 and HDF5 files need h5py, which mimocal's hdf5 extra brings: "
            "pip install h5py, or save the file in MATLAB with -v7",
            name="h5py",
        ) from error

    variables: list[Variable] = []

    def visit(name: str | bytes, item: Any) -> bool | None:
        name = name if isinstance(name, str) else name.decode("latin-1")
        # Under #refs# and #subsystem# MATLAB keeps the insides of cells and objects.
        if isinstance(item, h5py.Dataset) and not name.startswith("#"):
            shape, load = item.shape or (), partial(_load, item, size, matlab)
            if matlab:  # its arrays are column-major, and its structs are groups
                name, shape = name.replace("/", "."), shape[::-1]
            variables.append(Variable(name, shape, kind_of(item.dtype), load))
        return len(variables) > MAX_VARIABLES or None

    with h5py.File(file, "r") as root:
        root.visititems(visit)  # follows no link to another file
        yield variables


def _load(dataset: Any, size: int, matlab: bool) -> NDArray[Any]:
    if dataset.external or dataset.is_virtual:
        raise SnapshotFileError("keeps its numbers in other files; save them in one file")
    if math.prod(dataset.chunks or ()) > MAX_VALUES:
        raise damaged("its header claims blocks past the size limit")
    stored = min(dataset.id.get_storage_size(), size)
    ratio = DEFLATE_RATIO if dataset.chunks else 1
    require_stored(dataset.shape, dataset.dtype.itemsize, stored * ratio)
    values = np.asarray(dataset[()])
    return values.T if matlab else values
