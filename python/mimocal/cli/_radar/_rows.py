"""Detections as a table, JSON, CSV or a point cloud."""

from __future__ import annotations

import io
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..._base._types import Floats
from ..._model._geometry import unit_vectors
from .._output import csv_text, plain
from .._vocabulary import worded

if TYPE_CHECKING:
    from ...radar._detection._targets import Finding

    Rows = Iterable[tuple[str, Finding]]  # with the name of its file

# A Detection's field: its heading, width and decimals in the table.
Columns = Mapping[str, tuple[str, int, int]]
FLAT: Columns = {
    "range": ("range m", 8, 2),
    "velocity": ("velocity m/s", 13, 2),
    "angle": ("angle °", 8, 1),
    "angle_std": ("± °", 6, 1),
    "snr_db": ("SNR dB", 7, 1),
}
SPATIAL: Columns = {
    **FLAT,
    "elevation": ("elevation °", 12, 1),
    "elevation_std": ("± °", 6, 1),
    **{axis: (f"{axis} m", 7, 2) for axis in "xyz"},
}
_FRAME_WIDTH = 6


def as_json(rows: Rows, columns: Columns) -> Iterator[str]:
    separator = "\n"
    yield "["
    for name, finding in rows:
        numbers = dict(zip(columns, _numbers(finding, columns), strict=True))
        doubts = list(map(worded, finding.doubts))
        item = {"file": name, "frame": finding.detection.frame, **numbers, "warnings": doubts}
        yield f"{separator}  {json.dumps(item)}"
        separator = ",\n"
    yield "\n]\n"


def as_csv(rows: Rows, columns: Columns) -> Iterator[str]:
    yield csv_text(("file", "frame", *columns, "warnings"), ())
    for name, finding in rows:
        doubts = "; ".join(map(worded, finding.doubts))
        cells = (name, finding.detection.frame, *_numbers(finding, columns), doubts)
        yield csv_text((), [cells]).lstrip("\n")


def as_table(rows: Rows, columns: Columns, names: Sequence[str]) -> Iterator[str]:
    """Its columns have fixed widths, so that no row needs to be kept."""
    from rich.cells import cell_len

    width = max(cell_len(plain(name)) for name in (*names, "file"))
    headings, widths, decimals = zip(*columns.values(), strict=True)

    def line(name: str, frame: object, cells: Iterable[str], note: str = "") -> str:
        aligned = " ".join(cell.rjust(n) for cell, n in zip(cells, widths, strict=True))
        return f"{name}{' ' * (width - cell_len(name))} {frame:>{_FRAME_WIDTH}} {aligned}{note}\n"

    yield line("file", "frame", headings)
    for name, finding in rows:
        cells = map(_cell, columns, _numbers(finding, columns), decimals)
        yield line(plain(name), finding.detection.frame, cells, "  doubtful" * bool(finding.doubts))


def _cell(field: str, value: float | None, places: int) -> str:
    if value is None:
        return "-"
    if field.endswith("_std") and value > 0 and round(value, places) == 0:
        return f"<{10.0**-places:.{places}f}"  # 0.0 would claim that it is exact
    return f"{round(value, places) + 0.0:.{places}f}"  # no -0.0


def as_ply(points: Mapping[str, Floats]) -> bytes:
    """A point cloud in Stanford's text format. A point with no elevation lies at z = 0."""
    directions = unit_vectors(points["angle"], np.nan_to_num(points["elevation"]))
    floats, integers = ("velocity", "snr_db"), ("frame", "doubtful")
    header = [
        "ply",
        "format ascii 1.0",
        "comment metres: x towards positive angles, y ahead, z up",
        f"element vertex {len(directions)}",
        *(f"property float {name}" for name in (*"xyz", *floats)),
        *(f"property int {name}" for name in integers),
        "end_header",
    ]
    places = points["range"][:, None] * directions
    values = np.column_stack([places, *(points[name] for name in floats + integers)])
    file = io.BytesIO()
    np.savetxt(file, values, ["%.4f"] * 5 + ["%d"] * 2, header="\n".join(header), comments="")
    return file.getvalue()


def _numbers(finding: Finding, columns: Columns) -> list[float | None]:
    values = (getattr(finding.detection, name) for name in columns)
    return [value if value is not None and math.isfinite(value) else None for value in values]
