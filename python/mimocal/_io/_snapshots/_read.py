"""From a file of any supported kind to a matrix of channels × snapshots."""

import os
import warnings
from pathlib import Path

import numpy as np

from ..._base._errors import ReliabilityWarning, callers_level
from ..._base._text import MAX_TEXT_BYTES, decode_text, read_bytes
from ..._base._types import Complexes
from .._arrays import APPENDED, Stored, as_complex, holds_arrays, listed, stored_arrays
from .._errors import BadFile, errors_named, shape_text
from ._axes import Channels, channel_first_axes
from ._table import parse_table

_MAX_VALUES = 2**26  # that are read: 1 GiB as complex128
_MAX_PIPE_BYTES = 256 * 2**20  # a pipe must be held in memory
_FORMATS = "save the snapshots as .npy, .npz, .mat or text"
_CURES = {
    "real": "only real numbers, but angles need complex (I/Q) samples; save I + 1j*Q",
    "objects": "pickled Python objects, which could run code if loaded; save a complex array",
    "struct": "an array of structs; save one of them, or the snapshots alone",
}


def read_snapshots(
    path: str | os.PathLike[str],
    array: Channels,
    variable: str | None = None,
    *,
    snapshots_first: bool = False,
) -> Complexes:
    """The snapshots of `array` in a file, as (channels, snapshots).

    The kind of file is told from its content. Sizes and shapes are judged from the headers,
    before anything is loaded.
    """
    file = Path(path) if Path(path).is_file() else read_bytes(path, _MAX_PIPE_BYTES)
    with errors_named(os.fspath(path)):
        if holds_arrays(file, by_name=False) or (text := _text(file)) is None:
            chosen = _chosen(*stored_arrays(file), variable, os.fspath(path))
            orders = [channel_first_axes(part.shape, array, snapshots_first) for part in chosen]
            tables = [as_complex(part.load()) for part in chosen]
        else:
            _refuse_name(variable)
            tables = [parse_table(text)]
            orders = [channel_first_axes(tables[0].shape, array, snapshots_first)]
    blocks = [
        table.transpose(order).reshape(array.n_channels, -1)
        for table, order in zip(tables, orders, strict=True)
    ]
    return blocks[0] if len(blocks) == 1 else np.hstack(blocks)


def _chosen(container: str, arrays: list[Stored], name: str | None, path: str) -> list[Stored]:
    """The variable of that name, the only one, or all that were appended to a .npy."""
    if not arrays:
        raise BadFile("holds no variables")
    if container == APPENDED:
        _refuse_name(name)
        chosen = [array for array in arrays if array.kind == "complex"] or arrays[:1]
        if arrays[-1].kind in ("unreadable", "objects") and len(arrays) > 1:
            doubt = f"{path}: what follows its first {len(arrays) - 1} arrays cannot be read"
            warnings.warn(doubt, ReliabilityWarning, stacklevel=callers_level())
    else:
        chosen = [array for array in arrays if name is None or array.name == name.lstrip("/")]
        if len(chosen) != 1:
            problem = "holds several variables" if name is None else f"has no variable {name!r}"
            choices = listed(sorted(arrays, key=lambda array: array.kind != "complex"))
            raise BadFile(f"{problem}; choose with --variable from {choices}")
    first = chosen[0]
    if sum(array.size for array in chosen) > _MAX_VALUES:
        raise BadFile(
            f"claims arrays of {shape_text(first.shape)} values, past the limit of "
            f"{_MAX_VALUES:,} in all; if that is no damage, save fewer snapshots"
        )
    if first.kind != "complex":
        cure = _CURES.get(first.kind, f"{first.kind} data, not an array of complex numbers")
        raise BadFile(f"has a variable {first.name} that " * bool(first.name) + f"holds {cure}")
    return chosen


def _refuse_name(name: str | None) -> None:
    if name is not None:
        raise BadFile("holds one array, which has no name; leave out --variable")


def _text(file: Path | bytes) -> str | None:
    """None for a file that is named like an array's, and so is a damaged one."""
    if (len(file) if isinstance(file, bytes) else file.stat().st_size) > MAX_TEXT_BYTES:
        problem = f"is no .npy, .npz or .mat file, and past the limit of {MAX_TEXT_BYTES >> 20} MiB"
        raise BadFile(f"{problem} for text; {_FORMATS}")
    data = file if isinstance(file, bytes) else file.read_bytes()
    if not data:
        raise BadFile("is empty")
    if data.startswith(b"\x1f\x8b"):
        raise BadFile("is compressed with gzip; unpack it first")
    if data.startswith((b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")):
        raise BadFile(f"is pickled, and could run code if loaded; {_FORMATS}")
    try:
        return decode_text(data, "")
    except ValueError:
        if holds_arrays(file):
            return None
        raise BadFile(
            f"holds binary data of an unknown kind; {_FORMATS}. "
            "A raw radar capture is for mimocal locate"
        ) from None
