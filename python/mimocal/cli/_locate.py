"""`mimocal locate`: the targets in TI captures."""

from __future__ import annotations

import json
import math
import warnings
from array import array
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from . import _captures as shared
from ._output import check_plot_path, csv_text, plain, print_note, progress

if TYPE_CHECKING:
    from .. import Calibration
    from ..radar import Detection

    _Rows = Iterable[tuple[str, Detection]]

_NUMBERS = ("range", "velocity", "angle", "angle_std", "snr_db")
_HEADINGS = ("frame", "range m", "velocity m/s", "angle °", "± °", "SNR dB")
_WIDTHS = (6, 8, 13, 8, 6, 7)


def locate(
    captures: shared.Captures,
    config: shared.Config,
    board: shared.BoardName,
    layout: shared.Layout = None,
    iq_order: shared.IqOrder = None,
    ranges: shared.Ranges = None,
    threshold: shared.Threshold = None,
    calibration: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="What mimocal calibrate wrote, or a .cfg with a compRangeBiasAndRxChanPhase line.",
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw a top-down map of the targets.")
    ] = None,
) -> None:
    """Find ranges, velocities and angles in TI captures.

    Velocities are positive away from the radar, and angles are degrees from broadside.

    \b
    Examples:
      mimocal locate adc_data.bin --config profile.cfg --board IWR1843
      mimocal locate adc_data_0.bin --config setup.mmwave.json --board IWR6843ISK \\
          --calibration board.json --range 1:8 --csv --plot map.png
    """
    from .. import ReliabilityWarning
    from ..radar._detection._cells import Search
    from ..radar._locate import stream_detections
    from ..radar._scan import Scan

    if as_json and as_csv:
        raise ValueError("choose one of --json and --csv")
    check_plot_path(plot)
    gains, range_bias = _read_calibration(calibration, board)
    search = Search(shared.parse_ranges(ranges), threshold, range_bias)
    groups = shared.recordings(shared.expand(captures))
    opened = shared.open_captures(groups, config, board, layout, iq_order)
    names = [str(capture.paths[0]) for capture in opened]

    def rows() -> _Rows:
        points, count = array("f"), 0
        with progress("locating", sum(map(len, opened))) as advance:
            scans = [Scan(capture, search, progress=advance) for capture in opened]
            for name, scan in zip(names, scans, strict=True):
                for detection in stream_detections(scan, gains):
                    count += 1
                    if plot:
                        points.extend(getattr(detection, number) for number in _NUMBERS)
                    yield name, detection
        for doubt in (doubt for scan in scans for doubt in scan.doubts):
            warnings.warn(doubt, ReliabilityWarning, stacklevel=1)
        if count == 0:
            print_note("no target was found; a wider --range or a lower --threshold may show one")
        if plot:
            _draw(points, plot)

    pieces = _json(rows()) if as_json else _csv(rows()) if as_csv else _table(rows(), names)
    shared.print_when_complete(pieces)


def _read_calibration(path: Path | None, board: str) -> tuple[Calibration | None, float]:
    from .. import Calibration
    from .._base._text import read_text
    from ..radar import read_ti_line
    from ..radar._config._read import is_json
    from ..radar._limits import MAX_CONFIG_BYTES

    if path is None:
        return None, 0.0
    if is_json(read_text(path, MAX_CONFIG_BYTES)):
        return Calibration.load(path), 0.0
    return read_ti_line(path, board)


def _numbers(detection: Detection) -> list[float | None]:
    values = (getattr(detection, number) for number in _NUMBERS)
    return [value if math.isfinite(value) else None for value in values]


def _json(rows: _Rows) -> Iterator[str]:
    separator = "\n"
    yield "["
    for name, detection in rows:
        numbers = dict(zip(_NUMBERS, _numbers(detection), strict=True))
        item = {"file": name, "frame": detection.frame, **numbers, "warnings": detection.warnings}
        yield f"{separator}  {json.dumps(item)}"
        separator = ",\n"
    yield "\n]\n"


def _csv(rows: _Rows) -> Iterator[str]:
    yield csv_text(("file", "frame", *_NUMBERS, "warnings"), ())
    for name, d in rows:
        yield csv_text((), [(name, d.frame, *_numbers(d), "; ".join(d.warnings))]).lstrip("\n")


def _table(rows: _Rows, names: Sequence[str]) -> Iterator[str]:
    """Its columns have fixed widths, so that no row needs to be kept."""
    from rich.cells import cell_len

    width = max(cell_len(plain(name)) for name in (*names, "file"))

    def line(name: str, cells: Iterable[str], note: str = "") -> str:
        aligned = " ".join(cell.rjust(n) for cell, n in zip(cells, _WIDTHS, strict=True))
        return f"{name}{' ' * (width - cell_len(name))} {aligned}{note}\n"

    yield line("file", _HEADINGS)
    for name, d in rows:
        velocity, angle = round(d.velocity, 2) + 0.0, round(d.angle, 1) + 0.0  # no -0.0
        cells = (
            f"{d.frame} {d.range:.2f} {velocity:.2f} {angle:.1f} {d.angle_std:.1f} {d.snr_db:.1f}"
        )
        yield line(plain(name), cells.split(), "  doubtful" if d.warnings else "")


def _draw(points: Sequence[float], path: Path) -> None:
    from .. import plot

    ranges, velocities, angles, spread, snr_db = np.reshape(points, (-1, len(_NUMBERS))).T
    figure = plot.detections(ranges, angles, angle_std=spread, velocities=velocities, snr_db=snr_db)
    plot.save(figure, path)
