"""HDF5 files, which include MAT files of v7.3.

One wrong byte can make the HDF5 library crash or loop for ever, so a child process does the
reading.
"""

import importlib.util
import math
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._snapshots._variable import (
    DEFLATE_RATIO,
    MAX_VALUES,
    MAX_VARIABLES,
    SnapshotFileError,
    damaged,
    decoder_errors_as_damage,
    kind_of,
    require_stored,
)
from ._stored import Stored

_Result = TypeVar("_Result")

_PATIENCE = 30.0  # seconds, and one more for each megabyte
_CHILD = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import _serve; _serve()"


@dataclass(frozen=True)
class _Dataset(Stored):
    key: str | bytes
    matlab: bool  # whose arrays are column-major

    def read(self, axis: int, start: int, stop: int) -> NDArray[Any]:
        where = [slice(None)] * len(self.shape)
        where[-1 - axis if self.matlab else axis] = slice(start, stop)
        values = _in_child(_slice, self.path, self.key, tuple(where))
        return values.T if self.matlab else values


def hdf5_arrays(path: Path, file: IO[bytes], size: int) -> Iterator[Stored]:
    if importlib.util.find_spec("h5py") is None:
        raise ModuleNotFoundError(
            "MAT files of v7.3 and HDF5 files need h5py, which mimocal's hdf5 extra brings: "
            "pip install h5py, or save the file in MATLAB with -v7",
            name="h5py",
        )
    yield from _in_child(_datasets, path, path, not file.read(4).startswith(b"\x89HDF"))


def _in_child(work: Callable[..., _Result], path: Path, *arguments: object) -> _Result:
    """`work(root, *arguments)` on the opened file."""
    try:
        child = subprocess.run(
            [sys.executable, "-c", _CHILD, *sys.path],
            input=pickle.dumps((work, path, arguments)),
            capture_output=True,
            timeout=_PATIENCE + path.stat().st_size / 1e6,
        )
    except subprocess.TimeoutExpired:
        raise damaged("the HDF5 library hung on it") from None
    if child.returncode:
        raise damaged("the HDF5 library crashed on it")
    answer: _Result | Exception = pickle.loads(child.stdout)  # our child's words, not the file's
    if isinstance(answer, Exception):
        raise answer
    return answer


def _serve() -> None:
    try:
        import h5py

        work, path, arguments = pickle.load(sys.stdin.buffer)
        with decoder_errors_as_damage(), path.open("rb") as file, h5py.File(file, "r") as root:
            answer = work(root, *arguments)
    except (SnapshotFileError, ImportError, MemoryError) as error:
        answer = error
    pickle.dump(answer, sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)


def _datasets(root: Any, path: Path, matlab: bool) -> list[Stored]:
    found: list[Stored] = []

    def visit(key: str | bytes, item: Any) -> bool | None:
        name = key if isinstance(key, str) else key.decode("latin-1")
        # Under #refs# and #subsystem# MATLAB keeps the insides of cells and objects.
        if hasattr(item, "shape") and not name.startswith("#"):
            shape = item.shape or ()
            if matlab:
                name, shape = name.replace("/", "."), shape[::-1]
            found.append(_Dataset(path, name, shape, kind_of(item.dtype), key, matlab))
        return len(found) > MAX_VARIABLES or None

    root.visititems(visit)  # follows no link to another file
    return found


def _slice(root: Any, key: str | bytes, where: tuple[slice, ...]) -> NDArray[Any]:
    dataset = root[key]
    if dataset.external or dataset.is_virtual:
        raise SnapshotFileError("keeps its numbers in other files; save them in one file")
    if math.prod(dataset.chunks or ()) > MAX_VALUES:
        raise damaged("its header claims blocks past the size limit")
    ratio = DEFLATE_RATIO if dataset.chunks else 1
    require_stored(dataset.shape, dataset.dtype.itemsize, dataset.id.get_storage_size() * ratio)
    return np.asarray(dataset[where])
