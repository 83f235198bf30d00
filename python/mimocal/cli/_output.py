"""Everything the commands print. Results go to stdout, whole or not at all; the rest to stderr."""

import csv
import errno
import io
import json
import math
import os
import signal
import sys
import threading
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from .._base._progress import progress_bar
from .._base._words import Message
from .._studies import _figures
from ._vocabulary import worded

_FORMULA_STARTS = ("=", "+", "-", "@")
# Control characters, undecodable bytes of file names, and line and paragraph separators.
_UNPRINTABLE = {"Cc", "Cs", "Zl", "Zp"}
_REORDERING = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}
# For an output whose encoding lacks them. Any other character is escaped.
_IN_ASCII = {"(°)": "(deg)", "°": " deg", "±": "+/-", "×": "x", "−": "-", "²": "^2", "µ": "u"}
_IN_ASCII |= {"≥": ">=", "…": "...", "Cramér": "Cramer"}


def plain(text: object) -> str:
    """Text that a terminal can only display: its control characters are spelled out."""
    spelled = str(text)
    if spelled.isprintable():
        return spelled
    return "".join(
        ascii(c)[1:-1]
        if unicodedata.category(c) in _UNPRINTABLE or unicodedata.bidirectional(c) in _REORDERING
        else c
        for c in spelled
    )


def print_text(*blocks: str) -> None:
    """Write a command's result in one piece, with an empty line between its blocks.

    Users' text in the blocks must have been through `plain` or `table`.
    """
    text = "\n\n".join(block.rstrip("\n") for block in blocks if block) + "\n"
    with interrupt_deferred():
        _write(sys.stdout, text)


def print_note(message: str) -> None:
    """One line on stderr."""
    _write(sys.stderr, plain(message) + "\n")


def print_warning(doubt: object) -> None:
    print_note(f"warning: {worded(doubt)}")


def table(
    headers: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    title: str | None = None,
    left: Sequence[str] = (),
) -> str:
    """A table of formatted cells, for `print_text`. Columns not named in `left` align right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def text(cell: object) -> Text:
        return Text(_encodable(plain(cell), sys.stdout))

    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in headers:
        grid.add_column(text(header), justify="left" if header in left else "right", no_wrap=True)
    for row in rows:
        grid.add_row(*map(text, row))
    console = Console(width=100_000, height=25)  # a narrow terminal must not cut digits off
    with console.capture() as captured:
        if title:
            console.print(Text(plain(title), style="bold"))
        console.print(grid)
    return "\n".join(line.rstrip() for line in captured.get().splitlines())


def print_json(value: object) -> None:
    """Strict JSON: NaN and infinity become null, a complex number [real, imaginary]."""
    print_text(json.dumps(_jsonable(value), indent=2, allow_nan=False))


def print_csv(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print_text(csv_text(headers, rows))


def csv_text(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV of raw values. None, NaN and infinity are empty; text is never taken for a formula."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(headers)
    writer.writerows([_csv_cell(cell) for cell in row] for row in rows)
    return buffer.getvalue()


@contextmanager
def progress(description: str, total: int | None) -> Iterator[Callable[..., None]]:
    """A progress bar on stderr, if that is a terminal. Yields `advance(steps=1)`."""
    with progress_bar(plain(description), total) as advance:
        yield advance


def check_output_path(path: Path | None) -> None:
    """Fail before the work, rather than after it, if the file cannot be written."""
    if path is None:
        return
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "is a folder; give a file name", os.fspath(path))
    if not path.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist", os.fspath(path))


def check_plot_path(path: Path | None) -> None:
    """As `check_output_path`; matplotlib must be there too, and know the file's format."""
    if path is not None:
        check_output_path(path)
        _figures.picture_format(path)


def _jsonable(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Message):
        return worded(value)
    if isinstance(value, Mapping):
        return {key: _jsonable(item) for key, item in value.items()}
    if isinstance(value, complex):
        value = value.real, value.imag
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _csv_cell(cell: object) -> object:
    value = _jsonable(cell)
    if not isinstance(value, str):
        return value
    text = plain(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:  # the process was started with it closed
        return
    try:
        stream.write(_encodable(text, stream))
        stream.flush()
    except OSError as error:
        if os.name == "nt" and error.errno == errno.EINVAL:  # how Windows reports a closed pipe
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from error
        raise


def _encodable(text: str, stream: TextIO | None) -> str:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    for ours, spelled in _IN_ASCII.items():
        if ours in text and ours.encode(encoding, "ignore").decode(encoding) != ours:
            text = text.replace(ours, spelled)
    return text.encode(encoding, "backslashreplace").decode(encoding)


@contextmanager
def interrupt_deferred() -> Iterator[None]:
    """Hold a first Ctrl-C back until the block ends. A second one acts at once."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    signal.signal(
        signal.SIGINT, lambda *_: signal.signal(signal.SIGINT, signal.default_int_handler)
    )
    try:
        yield
    finally:
        handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    if handler is signal.default_int_handler:
        raise KeyboardInterrupt
