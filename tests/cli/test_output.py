import csv
import io
import json
import signal
import sys
from pathlib import Path

import numpy as np
import pytest

from mimocal.cli import _output

HOSTILE = "[bold red]a[/]:smile:\x1b[2J\n\u202eb\udcff.npy"
SPELLED = r"[bold red]a[/]:smile:\x1b[2J\n\u202eb\udcff.npy"


def test_a_file_name_stays_text_in_a_table_and_a_note(capsys):
    assert SPELLED in _output.table(["file"], [[HOSTILE]])
    _output.print_note(HOSTILE)
    assert capsys.readouterr() == ("", SPELLED + "\n")


def test_names_in_other_scripts_are_left_alone():
    assert _output.plain("Meßreihe 雷达.npy") == "Meßreihe 雷达.npy"


def test_a_narrow_terminal_cuts_nothing_off(monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    last = _output.table(["file", "angle"], [["x" * 150, "-12.345"]]).splitlines()[-1]
    assert last.split() == ["x" * 150, "-12.345"]


def test_csv_keeps_numbers_exact_and_formulas_as_text():
    names = ["=1+1", "+a", "-a", "@a", " =a", Path("=a.bin")]
    rows = [[name, np.float64(-0.1), np.nan] for name in [*names, 'a,"b"']]
    _, *read = csv.reader(io.StringIO(_output.csv_text(["file", "angle", "std"], rows)))
    assert [row[0] for row in read] == [*(f"'{name}" for name in names), 'a,"b"']
    assert all(row[1:] == ["-0.1", ""] for row in read)


def test_json_is_strict(capsys):
    _output.print_json({"a": np.array([1, np.nan, -np.inf]), "g": np.array([1 + 2j]), "f": HOSTILE})
    out = capsys.readouterr().out
    assert out.isascii()
    assert json.loads(out, parse_constant=pytest.fail) == {
        "a": [1, None, None],
        "g": [[1, 2]],
        "f": HOSTILE,
    }


def test_an_ascii_terminal_gets_readable_text(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii", newline="\n"))
    _output.print_text("10° ± 1 雷")
    assert sys.stdout.buffer.getvalue() == b"10 deg +/- 1 \\u96f7\n"


def test_ctrl_c_waits_for_the_end_of_the_output(monkeypatch):
    class Interrupted(io.StringIO):
        def write(self, text):
            super().write(text[:3])
            signal.raise_signal(signal.SIGINT)
            return super().write(text[3:])

    monkeypatch.setattr(sys, "stdout", Interrupted())
    with pytest.raises(KeyboardInterrupt):
        _output.print_json([1, 2, 3])
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert json.loads(sys.stdout.getvalue()) == [1, 2, 3]


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_stderr_and_only_in_a_terminal(monkeypatch, capsys, terminal):
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("TERM", "xterm")
    stderr = io.StringIO()
    stderr.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stderr)
    with _output.progress("[red]a.bin", 3) as advance:
        advance()
        advance(2)
    assert capsys.readouterr().out == ""
    shown = stderr.getvalue()
    assert ("[red]a.bin" in shown and "3/3" in shown) if terminal else shown == ""
