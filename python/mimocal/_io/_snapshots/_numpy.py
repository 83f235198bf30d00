"""NumPy's .npy and .npz files. Nothing is ever unpickled."""

import io
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any

from numpy.lib import format as npy
from numpy.typing import NDArray

from ._variable import DEFLATE_RATIO, SnapshotFileError, Variable, kind_of, require_stored

_MAX_HEADER_BYTES = 2**14


def npy_variables(file: IO[bytes], size: int) -> Iterator[Variable]:
    def rewound() -> IO[bytes]:
        file.seek(0)
        return file

    yield _variable("", rewound, size)


def npz_variables(file: IO[bytes], size: int) -> Iterator[Variable]:
    archive = zipfile.ZipFile(file)  # it holds nothing but `file`, which the caller closes
    members = [
        member
        for member in archive.infolist()
        if member.filename.endswith(".npy") and not member.filename.startswith("__MACOSX/")
    ]
    if archive.infolist() and not members:
        raise SnapshotFileError(
            "is a zip archive or a spreadsheet, with no NumPy arrays; unpack it or save it as CSV"
        )
    for member in members:
        ratio = {zipfile.ZIP_STORED: 1, zipfile.ZIP_DEFLATED: DEFLATE_RATIO}
        if member.compress_type not in ratio or member.flag_bits & 1:
            raise SnapshotFileError(
                "is encrypted, or packed by a method that NumPy does not use; unpack it"
            )
        stored = min(member.compress_size, size) * ratio[member.compress_type]
        name = member.filename.removesuffix(".npy")
        yield _variable(name, partial(archive.open, member), min(member.file_size, stored))


def _variable(name: str, open_stream: Callable[[], IO[bytes]], capacity: int) -> Variable:
    # From a copy, because NumPy reads however long a header claims to be.
    head = io.BytesIO(open_stream().read(_MAX_HEADER_BYTES))
    major, _ = npy.read_magic(head)
    shape, _, dtype = (npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0)(head)

    def load() -> NDArray[Any]:
        require_stored(shape, dtype.itemsize, capacity - head.tell())
        return npy.read_array(open_stream(), allow_pickle=False)

    return Variable(name, shape, kind_of(dtype), load)
