"""`mimocal calibrate`: a board's calibration from TI captures."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from . import _captures as shared
from ._output import check_output_path, check_plot_path, print_note, print_text, progress, table

if TYPE_CHECKING:
    from .. import JointEstimate
    from ..radar import Capture
    from ..radar._echoes import Echo

_Known = list[list[float] | None]
_UNKNOWN = ("", "?", "-", "none", "nan")
_REFLECTORS_SHOWN = 20


def calibrate(
    captures: shared.Captures,
    config: shared.Config,
    board: shared.BoardName,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The JSON file to write.")
    ],
    layout: shared.Layout = None,
    iq_order: shared.IqOrder = None,
    ranges: shared.Ranges = None,
    threshold: shared.Threshold = None,
    known_angles: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B,...",
            help="The angle of each capture's reflector, its strongest static echo. "
            "Write ? for unknown and 10/30 for two reflectors. A single angle holds for all.",
        ),
    ] = None,
    as_ti_line: Annotated[
        bool,
        typer.Option(
            "--ti-line", help="Print a compRangeBiasAndRxChanPhase line instead of the table."
        ),
    ] = False,
    range_bias: Annotated[
        float,
        typer.Option(metavar="METRES", help="Measured minus true range, for the TI line."),
    ] = 0.0,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the gains with error bars.")
    ] = None,
) -> None:
    """Calibrate a board's antennas from the targets in TI captures.

    Any scene with clear targets serves. Without a known angle, all later angles share an error
    of a degree or two, which the result states.

    \b
    Examples:
      mimocal calibrate walk.bin --config profile.cfg --board IWR1843 -o board.json
      mimocal calibrate left.bin ahead.bin --config profile.cfg --board IWR1843 \\
          --range 1.8:2.3 --known-angles -20,0 -o board.json --ti-line
    """
    from ..radar import ti_line
    from ..radar._calibrate import collect_echoes, fit_echoes
    from ..radar._detection._cells import Search
    from ..radar._scan import Scan

    if range_bias and not as_ti_line:
        raise ValueError("--range-bias only goes into the TI line; add --ti-line")
    check_output_path(output)
    check_plot_path(plot)
    search = Search(shared.parse_ranges(ranges), threshold)
    groups, known = _assign(_parse_angles(known_angles), shared.expand(captures))
    shared.refuse_overwriting(output, [config, *(part for group in groups for part in group)])
    opened = shared.open_captures(groups, config, board, layout, iq_order)
    with progress("calibrating", sum(map(len, opened))) as advance:
        scans = [Scan(capture, search, progress=advance) for capture in opened]
        echoes = collect_echoes(scans, known)
    result = fit_echoes(echoes, scans)
    line = ti_line(result.calibration, board, range_bias=range_bias) if as_ti_line else None
    result.calibration.save(output)
    if plot:
        _draw(result, opened[0], plot)
    for note in _summary(result, echoes, output):
        print_note(note)
    if line:
        print_note(_assumptions(opened[0], range_bias))
    print_text(line or _gains_table(result, opened[0]))


def _parse_angles(options: list[str] | None) -> _Known | None:
    if not options:
        return None
    entries = [e for o in options for e in re.split(r"\s*[,;]\s*|\s+", o.strip().lower())]
    try:
        return [
            None if entry in _UNKNOWN else [float(a.rstrip("°")) for a in entry.split("/")]
            for entry in entries
        ]
    except ValueError:
        raise ValueError(
            f"--known-angles takes degrees, such as -10,?,10/30, not {','.join(options)!r}"
        ) from None


def _assign(known: _Known | None, files: list[Path]) -> tuple[list[list[Path]], _Known | None]:
    """The recordings, and the angles of each."""
    groups = shared.recordings(files)
    if known is None or len(known) == len(groups):
        return groups, known
    if len(known) == 1:
        return groups, known * len(groups)
    if len(known) == len(files):  # named like parts of one recording, but each has its own angle
        return [[file] for file in files], known
    if len(groups) == 1 and None not in known:
        return groups, [[angle for entry in known for angle in entry or ()]]
    raise ValueError(
        f"--known-angles has {len(known)} entries for {len(groups)} captures; give one for each, "
        "with ? for unknown and 10/30 for two reflectors"
    )


def _summary(result: JointEstimate, echoes: Sequence[Echo], output: Path) -> Iterator[str]:
    reflectors = dict.fromkeys(
        f"{echo.source}: took the echo at {echo.cell.range:.1f} m to be at "
        + " and ".join(f"{angle:g}°" for angle in echo.known_angles)
        for echo in echoes
        if echo.known_angles is not None
    )
    yield from list(reflectors)[:_REFLECTORS_SHOWN]
    calibration = result.calibration
    yield (
        f"echoes: {len(echoes):,}, of which {len(result.outliers):,} did not fit; "
        f"unexplained signal: {result.misfit_db:.1f} dB"
    )
    yield (
        f"error common to all angles: ±{calibration.ramp_std:.2f}°, "
        f"settled by {' and '.join(calibration.settled_by)}"
    )
    yield f"wrote {output}"


def _antenna_names(capture: Capture) -> list[str]:
    """As printed on the board."""
    names = [f"TX{capture.config.tx_order[slot]}" for slot in capture._row.slots]
    return names + [f"RX{number}" for number in capture.config.receivers]


def _draw(result: JointEstimate, capture: Capture, path: Path) -> None:
    from .. import plot

    figure = plot.gains(result.calibration)
    figure.axes[-1].set_xticklabels(_antenna_names(capture))
    plot.save(figure, path)


def _gains_table(result: JointEstimate, capture: Capture) -> str:
    found, names = result.calibration, _antenna_names(capture)
    gains = np.concatenate([found.tx_gains, found.rx_gains])
    columns = (
        20 * np.log10(np.maximum(np.abs(gains), 1e-15)),
        np.concatenate([found.tx_std_db, found.rx_std_db]),
        np.angle(gains, deg=True),
        np.concatenate([found.tx_std_deg, found.rx_std_deg]),
    )
    rows = (
        (name, *(f"{round(value, 2) + 0.0:.2f}" for value in values))
        for name, *values in zip(names, *columns, strict=True)
    )
    return table(("antenna", "gain dB", "± dB", "phase °", "± °"), rows, left=("antenna",))


def _assumptions(capture: Capture, range_bias: float) -> str:
    board, config = capture._board, capture.config
    tx = [config.tx_order[slot] for slot in capture._row.slots]
    assumed = [
        f"TX{n}{', the raised transmitter,' if n == board.raised_tx else ''} equals TX{tx[0]}"
        for n in range(1, board.n_physical_tx + 1)
        if n not in tx
    ]
    assumed += [
        f"RX{n} equals RX{config.receivers[0]}"
        for n in range(1, len(board.rx) + 1)
        if n not in config.receivers
    ]
    assumed.append(f"the range bias is {range_bias:g} m (--range-bias)")
    return f"not measured, but assumed in the TI line: {'; '.join(assumed)}"
