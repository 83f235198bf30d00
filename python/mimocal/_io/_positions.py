"""Files of antenna positions: a row for each antenna, as text, .npy, .npz or .mat."""

import csv
import io
import math
import os
import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from .._base._text import decode_text, read_bytes
from .._base._types import Floats
from ._snapshots import _matlab, _numpy
from ._snapshots._variable import SnapshotFileError, Variable, decoder_errors_as_damage

_MAX_TEXT_BYTES = 2**20
_MAX_BYTES = 2**26  # an archive may hold the snapshots too
_MAX_VALUES = 2**16
_SPELLINGS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " "})
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.I)
_AXIS = re.compile(r"\W*(?:pos(?:ition)?[ _]?)?([xyz])(?![a-z0-9])(.*)", re.I)
_LENGTH_UNIT = re.compile(r"(?<![a-z])([mc]?m|\w*met(er|re)s?|in|inch\w*)(?![a-z])(?! wave)", re.I)
_COMMENT = re.compile(r"%|#(?![A-Z/0]+[!?]|N/A)")  # a spreadsheet's #DIV/0! is a bad value
_SIDE = re.compile(r"([tr])(?:x|ransmitter|eceiver)?[\W_]*\d*", re.I)

_Row = tuple[int, list[str]]  # the line's number, and its cells


def read_positions(path: str | os.PathLike[str]) -> dict[str, Floats]:
    """{"positions": ...}, or {"tx": ..., "rx": ...} if the file tells the sides apart."""
    data = read_bytes(path, _MAX_BYTES)
    file = io.BytesIO(data)
    try:
        if data.startswith(b"\x93NUMPY"):
            return _from_variables(_numpy.npy_variables(file, len(data)))
        if data.startswith(b"PK"):
            return _from_variables(_numpy.npz_variables(file, len(data)))
        if _matlab.is_v5(data[:1024]):
            return _from_variables(_matlab.v5_variables(file, len(data)))
        if len(data) > _MAX_TEXT_BYTES:
            raise SnapshotFileError("is past the limit of 1 MiB for positions as text")
        return _from_text(decode_text(data, os.fspath(path)))
    except SnapshotFileError as error:
        raise ValueError(f"{os.fspath(path)} {error}") from None


def _from_variables(found: Iterable[Variable]) -> dict[str, Floats]:
    with decoder_errors_as_damage():
        real = {v.name: v for v in found if v.kind == "real" and math.prod(v.shape) <= _MAX_VALUES}
        if len(real) == 1:
            real = {"positions": next(iter(real.values()))}
        for names in (("tx", "rx"), ("positions",)):
            if real.keys() >= set(names):
                return {name: _vector_or_rows(real[name].load()) for name in names}
    raise SnapshotFileError(
        "must hold one array of real numbers, or name it positions, or tx and rx"
    )


def _from_text(text: str) -> dict[str, Floats]:
    rows, columns = _rows(text.translate(_SPELLINGS)), {}
    for place, (number, cells) in enumerate(rows):
        named = {m[1].lower(): (i, m[2]) for i, c in enumerate(cells) if (m := _AXIS.fullmatch(c))}
        if named and not any(map(_NUMBER.fullmatch, cells)):
            if unit := _LENGTH_UNIT.search(" ".join(rest for _, rest in named.values())):
                raise SnapshotFileError(
                    f"gives positions in {unit[0]} (line {number}); divide them by the wavelength"
                )
            columns, first = {axis: i for axis, (i, _) in named.items()}, place + 1
    rows = [row for row in rows[first if columns else 0 :] if not _COMMENT.match(row[1][0])]
    numeric = [tuple(i for i, c in enumerate(cells) if _NUMBER.fullmatch(c)) for _, cells in rows]
    if not any(numeric):
        raise SnapshotFileError("holds no positions; expected a row of x, y and z for each antenna")
    used = tuple(columns.values()) or Counter(filter(None, numeric)).most_common(1)[0][0]
    # Words before the first row and after the last are a title and a footer.
    data = [
        i
        for i, (_, cells) in enumerate(rows)
        if any(re.match(r"[-+.,]?\d", cells[c]) for c in used if c < len(cells))
        and (
            set(used) <= set(numeric[i]) or 2 * len(numeric[i]) > len(cells) - 1 + (len(cells) < 2)
        )
    ] or [0]
    rows, numeric = rows[data[0] : data[-1] + 1], numeric[data[0] : data[-1] + 1]
    for (number, cells), found in zip(rows, numeric, strict=True):
        if not (set(used) <= set(found) if columns else used == found):
            raise SnapshotFileError(
                f"cannot be read at line {number}: expected {len(used)} numbers as on the other "
                f"lines, not {' '.join(cells)[:60]!r}"
            )
    table = np.array([[float(cells[c].replace(",", ".")) for c in used] for _, cells in rows])
    if columns:
        table = table @ np.eye(3)[["xyz".index(axis) for axis in columns]]
        table = table[:, :1] if list(columns) == ["x"] else table
    elif table.shape[1] == 4 and len(table) > 1 and np.all(np.diff(table[:, 0]) == 1):
        table = table[:, 1:]  # the antennas' numbers
    return _by_side(table, rows)


def _rows(text: str) -> list[_Row]:
    lines = [
        (n, re.sub(r"(?<=\d)\s+[#%].*", "", line)) for n, line in enumerate(text.split("\n"), 1)
    ]
    data = "\n".join(
        line for _, line in lines if re.search(r"\d", line) and not _COMMENT.match(line)
    )
    separator = next((s for s in ";\t|" if 2 * data.count(s) > data.count("\n")), None)
    decimal = re.search(r"^[^.]*\d,\d+ +-?\d[^.]*$", data) or re.match(r"\W*x[^,\n]*\n", text, re.I)
    if separator is None and "," in data and not decimal:
        separator = ","
        if re.fullmatch(r"(\s*-?\d+(,\d+)?\s*\n)+", data + "\n") and not re.search(r"\D,\D", text):
            raise SnapshotFileError(
                "is ambiguous: its commas may separate values or mark decimals; "
                "use decimal points, or name the columns as in x,z"
            )
    rows = []
    for number, line in lines:
        bare = re.sub(r"^[#%]\s*(?=[xyz]\b)", "", line.strip(" []\r"), flags=re.I).strip(" []")
        try:
            cells = next(csv.reader([bare], delimiter=separator)) if separator else bare.split()
        except csv.Error:
            raise SnapshotFileError(f"cannot be read at line {number}: it is no table") from None
        if not separator:  # "x (wavelengths)" is one heading
            cells = re.split(r"\s+(?![(\[])", " ".join(cells))
        if any(cells := [cell.strip(" \"'") for cell in cells]):
            rows.append((number, [cell.removesuffix("]") for cell in cells]))
    return rows


def _by_side(table: Floats, rows: list[_Row]) -> dict[str, Floats]:
    labels = [next(filter(None, map(_SIDE.fullmatch, cells)), None) for _, cells in rows]
    sends = np.array([bool(label and label[1] in "tT") for label in labels])
    if not sends.any():
        return {"positions": _vector_or_rows(table)}
    if not all(labels):
        line = rows[labels.index(None)][0]
        raise SnapshotFileError(f"names transmitters, but line {line} says neither tx nor rx")
    if sends.all():
        raise SnapshotFileError("names only transmitters; give both sides")
    sides = {"tx": table[sends], "rx": table[~sends]}
    return {name: side[:, 0] if side.shape[1] == 1 else side for name, side in sides.items()}


def _vector_or_rows(table: Floats) -> Floats:
    """MATLAB and text have no flat vectors: one column, or one long row, is one."""
    flat = table.ndim == 2 and (table.shape[1] == 1 or (len(table) == 1 and table.size > 3))
    return np.array(table.ravel() if flat else table, dtype=np.float64)
