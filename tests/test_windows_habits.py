"""What Windows does differently, acted out on any system."""

import io
import sys
from pathlib import Path

import pytest

from mimocal._base import _atomic
from mimocal.cli import main


def locked(monkeypatch, times):
    """The next `times` replacements fail, as they do while another program has the file open."""
    replace, refusals = Path.replace, [PermissionError(13, "Access is denied")] * times

    def reluctantly(source, target):
        if refusals:
            refusals[-1].winerror = 5
            raise refusals.pop()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", reluctantly)
    monkeypatch.setattr(_atomic.time, "sleep", lambda seconds: None)


def test_a_file_that_a_virus_scanner_holds_for_a_moment_is_written(tmp_path, monkeypatch):
    locked(monkeypatch, 2)
    _atomic.write_atomically(tmp_path / "a.csv", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"new"]


def test_a_file_that_stays_open_is_named_and_kept(tmp_path, monkeypatch):
    (tmp_path / "a.csv").write_bytes(b"old")
    locked(monkeypatch, 100)
    with pytest.raises(PermissionError, match=r"open in another program.*a\.csv"):
        _atomic.write_atomically(tmp_path / "a.csv", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


COMMANDS = ("demo", "estimate", "info", "locate", "calibrate", "paper")


@pytest.mark.parametrize("code_page", ["cp1252", "cp1251", "cp437", "cp932"])
@pytest.mark.parametrize("words", ["demo", "--help", *(f"{name} --help" for name in COMMANDS)])
def test_redirected_output_is_legible_in_a_legacy_code_page(words, code_page, monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=code_page, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    assert main(words.split()) == 0
    printed = stream.buffer.getvalue()
    assert len(printed) > 200
    assert b"\\u" not in printed
    assert b"\\x" not in printed
