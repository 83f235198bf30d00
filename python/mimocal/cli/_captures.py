"""What `locate` and `calibrate` need around their work: arguments, files and long output."""

from __future__ import annotations

import glob
import math
import re
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ._output import interrupt_deferred, print_text

if TYPE_CHECKING:
    from ..radar import Capture

Captures = Annotated[
    list[Path],
    typer.Argument(
        metavar="CAPTURE...",
        help="Raw ADC captures. NAME_0.bin is continued by NAME_1.bin and so on.",
        show_default=False,
    ),
]
Config = Annotated[
    Path,
    typer.Option(metavar="FILE", help="The SDK .cfg or mmWave Studio .mmwave.json of the capture."),
]
BoardName = Annotated[
    str,
    typer.Option(metavar="NAME", help="IWR1443, IWR1642, IWR1843, IWR6843ISK, or their AWR twins."),
]
Layout = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="dca1000-2lane, dca1000-4lane or interleaved. By default the board's.",
    ),
]
IqOrder = Annotated[
    str | None,
    typer.Option(metavar="iq|qi", help="Which comes first in the file. By default as configured."),
]
Ranges = Annotated[
    str | None,
    typer.Option(
        "--range",
        metavar="MIN:MAX",
        help="Use only echoes within these metres. Either end may be left out.",
    ),
]
Threshold = Annotated[
    float | None,
    typer.Option(
        metavar="DB",
        help="How far an echo must stand above noise and clutter. By default about 8 dB.",
    ),
]


def parse_ranges(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        low, high = (part.strip().removesuffix("m").replace(",", ".") for part in text.split(":"))
        return float(low or 0), float(high or math.inf)
    except ValueError:
        raise ValueError(f"--range takes MIN:MAX in metres, such as 1.5:4, not {text!r}") from None


def expand(paths: Iterable[Path]) -> list[Path]:
    """Windows shells leave wildcards to the program."""
    files: list[Path] = []
    for path in paths:
        is_pattern = re.search(r"[*?]", str(path)) and not path.exists()
        matches = sorted(glob.glob(str(path))) if is_pattern else []  # noqa: PTH207
        files.extend([Path(match) for match in matches] or [path])
    return files


def recordings(files: Sequence[Path]) -> list[list[Path]]:
    """The files of each recording. A part that is listed beside its `_0.bin` counts once."""
    from ..radar._recording._parts import with_continuations

    groups = [with_continuations(file) for file in files]
    continuations = {part.resolve() for group in groups for part in group[1:]}
    return [group for group in groups if group[0].resolve() not in continuations]


def open_captures(
    groups: Iterable[list[Path]], config: Path, board: str, layout: str | None, iq_order: str | None
) -> list[Capture]:
    from ..radar import Capture, read_config

    chirps = read_config(config)
    layout, iq_order = (value and value.strip().lower() for value in (layout, iq_order))
    return [Capture(group, chirps, board, layout=layout, iq_order=iq_order) for group in groups]


def refuse_overwriting(output: Path | None, inputs: Iterable[Path]) -> None:
    if output and output.exists() and any(p.exists() and output.samefile(p) for p in inputs):
        raise ValueError(f"{output} is one of the inputs; write to another file")


def print_when_complete(pieces: Iterable[str]) -> None:
    """Print text that may outgrow memory, whole or not at all."""
    with tempfile.SpooledTemporaryFile(2**22, "w+", encoding="utf-8", newline="") as spool:
        for piece in pieces:  # one by one: only then does it move to the disk in time
            spool.write(piece)
        spool.seek(0)
        with interrupt_deferred():
            while lines := spool.readlines(2**20):
                print_text("".join(lines))
