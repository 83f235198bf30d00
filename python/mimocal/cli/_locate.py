"""`mimocal locate`: the targets in TI captures."""

from __future__ import annotations

import math
from array import array
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from .._base._atomic import write_atomically
from .._base._types import Floats
from .._model._array import frame_of
from . import _captures as shared
from ._output import check_output_path, check_plot_path, print_note, print_warning
from ._radar import _passes, _rows
from ._vocabulary import worded

if TYPE_CHECKING:
    from ..radar import Capture
    from ..radar._detection._targets import Finding

_KEPT = ("frame", *_rows.FLAT, "elevation", "elevation_std")  # for a picture or a point cloud
_ALL_LEVEL = "; without elevations (--elevation) its points lie at z = 0"


def locate(
    captures: shared.Captures,
    config: shared.Config = None,
    board: shared.BoardName = None,
    elevation: _passes.Elevation = False,
    ranges: shared.Ranges = None,
    threshold: shared.Threshold = None,
    calibration: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="What mimocal calibrate wrote, a .cfg with a compRangeBiasAndRxChanPhase line, "
            "or TI's .mat of a cascade.",
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.ply", help="Also write a point cloud."),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw a map of the targets, with a side view if it can."),
    ] = None,
    layout: shared.Layout = None,
    iq_order: shared.IqOrder = None,
    axes: shared.Axes = None,
    variable: shared.Variable = None,
    subframe: shared.Subframe = None,
    join: shared.Join = True,
    jobs: _passes.Jobs = None,
) -> None:
    """Find ranges, velocities and angles in TI captures.

    Angles are degrees from broadside, positive to the radar's right as seen from behind: on BOOST
    and ISK boards that is the RX1 side. Elevations are positive up, and velocities away.

    \b
    Examples:
      mimocal locate adc_data_Raw_0.bin --board IWR1843
      mimocal locate adc_data.bin --config profile.cfg --board IWR6843ISK --elevation \\
          --calibration board.json --range 1:8 --csv -o cloud.ply --plot map.png
    """
    if as_json and as_csv:
        raise ValueError("choose one of --json and --csv")
    if output and output.suffix.lower() != ".ply":
        raise ValueError("-o writes a point cloud, so end its name in .ply; rows go to stdout")
    check_output_path(output)
    check_plot_path(plot)
    metres = shared.parse_ranges(ranges)
    reading = {"layout": layout, "iq_order": iq_order, "axes": axes, "variable": variable}
    opened = shared.open_captures(captures, config, board, **reading, subframe=subframe, join=join)
    shared.refuse_overwriting(output, shared.inputs_of(opened))

    def rows(passes: Sequence[_passes.Pass]) -> _rows.Rows:
        from ..radar._locate import stream_findings

        points, count = array("f"), 0
        with _passes.running(passes, "locating", jobs):
            for name, (scan, gains) in zip(names, passes, strict=True):
                for finding in stream_findings(scan, gains):
                    count += 1
                    if plot or output:
                        points.extend(_kept(finding))
                    yield name, finding
        for doubt in dict.fromkeys(worded(d) for scan, _ in passes for d in scan.doubts):
            print_warning(doubt)
        if count == 0:
            print_note("no target was found; a wider --range or a lower --threshold may show one")
        table = np.reshape(points, (-1, len(_KEPT) + 1)).astype(np.float64)
        cloud = dict(zip((*_KEPT, "doubtful"), table.T, strict=True))
        if output:
            write_atomically(output, _rows.as_ply(cloud))
            print_note(f"wrote {output}{'' if is_spatial else _ALL_LEVEL}")
        if plot:
            _draw(cloud, opened, is_spatial, plot)

    names = [str(capture.paths[0]) for capture in opened]
    passes = _passes.over(opened, calibration, metres, threshold, elevation)
    is_spatial = any(frame_of(scan.channels.array).tells_elevation for scan, _ in passes)
    columns = _rows.SPATIAL if is_spatial or elevation else _rows.FLAT
    if as_json or as_csv:
        pieces = (_rows.as_json if as_json else _rows.as_csv)(rows(passes), columns)
    else:
        pieces = _rows.as_table(rows(passes), columns, names)
    shared.print_when_complete(pieces)


def _kept(finding: Finding) -> list[float]:
    values = (getattr(finding.detection, name) for name in _KEPT)
    return [*(math.nan if value is None else value for value in values), bool(finding.doubts)]


def _draw(
    points: Mapping[str, Floats], captures: Sequence[Capture], is_spatial: bool, path: Path
) -> None:
    from .. import plot

    moving = [capture.config for capture in captures if capture.config.loops > 1]
    figure = plot.detections(
        points["range"],
        points["angle"],
        angle_std=points["angle_std"],
        velocities=points["velocity"],
        snr_db=points["snr_db"],
        doubtful=points["doubtful"],
        max_velocity=max((c.velocity_resolution * c.loops / 2 for c in moving), default=0),
        elevations=np.nan_to_num(points["elevation"]) if is_spatial else None,
        elevation_std=points["elevation_std"],
    )
    plot.save(figure, path)
