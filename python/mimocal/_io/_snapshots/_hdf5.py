"""HDF5 files, which include MAT files of v7.3.

One wrong byte can make the HDF5 library crash or loop for ever, so a child process does the
reading and hands the variable over as .npy.
"""

import importlib.util
import io
import json
import math
import os
import stat
import subprocess
import sys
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
    as_complex,
    choose,
    damaged,
    decoder_errors_as_damage,
    kind_of,
    require_stored,
)

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MATLAB_OFFSET = 512  # MATLAB puts a header of its own first
_PATIENCE = 30.0  # seconds, and one more for each megabyte
_REFUSED, _OUT_OF_MEMORY = 64, 65
_CHILD = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    f"from {__name__} import _serve; sys.exit(_serve(sys.argv[1]))"
)


def is_hdf5(head: bytes) -> bool:
    return head.startswith(_SIGNATURE) or head.startswith(_SIGNATURE, _MATLAB_OFFSET)


def hdf5_variable(file: IO[bytes], size: int, name: str | None) -> Variable:
    """The complex variable of that name, or the only one."""
    if importlib.util.find_spec("h5py") is None:
        raise ModuleNotFoundError(
            "MAT files of v7.3 and HDF5 files need h5py, which mimocal's hdf5 extra brings: "
            "pip install h5py, or save the file in MATLAB with -v7",
            name="h5py",
        )
    in_memory = isinstance(file, io.BytesIO)
    try:
        child = subprocess.run(
            [sys.executable, "-c", _CHILD, json.dumps(name), *sys.path],
            stdin=None if in_memory else file,
            input=file.read() if in_memory else None,
            capture_output=True,
            timeout=_PATIENCE + size / 1e6,
        )
    except subprocess.TimeoutExpired:
        raise damaged("the HDF5 library hung on it") from None
    if child.returncode == _OUT_OF_MEMORY:
        raise MemoryError
    if child.returncode == _REFUSED:
        raise SnapshotFileError(json.loads(child.stdout))
    if child.returncode == 1:  # Python's own failure, such as a broken installation of h5py
        reason = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise SnapshotFileError(f"could not be read with h5py: {reason}")
    if child.returncode:
        raise damaged("the HDF5 library crashed on it")
    answer = io.BytesIO(child.stdout)
    found, values = json.loads(answer.readline()), np.lib.format.read_array(answer)
    return Variable(found, values.shape, "complex", lambda: values)


def _serve(request: str) -> int:
    """The child's part. The file is its stdin."""
    import h5py

    is_file = stat.S_ISREG(os.fstat(0).st_mode)  # on Windows even a pipe claims to be seekable
    file = sys.stdin.buffer if is_file else io.BytesIO(sys.stdin.buffer.read())
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    matlab = file.read(len(_SIGNATURE)) != _SIGNATURE
    try:
        with decoder_errors_as_damage(), h5py.File(file, "r") as root:
            chosen = choose(_datasets(root, size, matlab), json.loads(request))
            values = as_complex(chosen.load())
    except SnapshotFileError as error:
        print(json.dumps(str(error)))
        return _REFUSED
    except MemoryError:
        return _OUT_OF_MEMORY
    answer = io.BytesIO()
    answer.write(json.dumps(chosen.name).encode() + b"\n")
    np.save(answer, values)
    sys.stdout.buffer.write(answer.getbuffer())
    return 0


def _datasets(root: Any, size: int, matlab: bool) -> list[Variable]:
    variables: list[Variable] = []

    def visit(name: str | bytes, item: Any) -> bool | None:
        name = name if isinstance(name, str) else name.decode("latin-1")
        # Under #refs# and #subsystem# MATLAB keeps the insides of cells and objects.
        if hasattr(item, "shape") and not name.startswith("#"):
            shape, kind = item.shape or (), kind_of(item.dtype)
            if matlab:  # its arrays are column-major, and its structs are groups
                name, shape = name.replace("/", "."), shape[::-1]
            kind = "cell" if kind == "objects" else kind
            variables.append(Variable(name, shape, kind, partial(_load, item, size, matlab)))
        return len(variables) > MAX_VARIABLES or None

    root.visititems(visit)  # follows no link to another file
    return variables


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
