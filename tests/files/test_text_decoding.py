import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mimocal._base._text import decode_text, read_text

TEXT = "% 60 MHz/µs, ±5°\nprofileCfg 0 77\n\nsensorStart\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"],
)
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, line_end):
    path = tmp_path / "file.cfg"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(path) == TEXT


@pytest.mark.parametrize("encoding", ["shift_jis", "gbk", "cp1251"])
def test_a_comment_in_another_code_page_leaves_the_other_lines_alone(encoding):
    text = decode_text("% Радар\nframeCfg 0 1\n".encode(encoding), "file")
    assert text.split("\n")[1:] == ["frameCfg 0 1", ""]


def test_marks_of_joined_files_and_dos_endings_vanish():
    assert decode_text(2 * (codecs.BOM_UTF8 + b"a\n") + b"\x1a", "file") == "a\na\n"


@pytest.mark.parametrize("data", [bytes(range(256)), bytes(64), codecs.BOM_UTF16_LE + b"a"])
def test_binary_data_is_refused_by_name(data):
    with pytest.raises(ValueError, match=r"capture\.bin is not a text file"):
        decode_text(data, "capture.bin")


def test_a_file_past_the_limit_is_refused(tmp_path):
    path = tmp_path / "large.cfg"
    path.write_bytes(b"a" * 101)
    assert len(read_text(path, max_bytes=101)) == 101
    with pytest.raises(ValueError, match="larger than the limit"):
        read_text(path, max_bytes=100)


@given(st.binary(max_size=64))
def test_any_bytes_give_clean_text_or_a_refusal(data):
    try:
        text = decode_text(data, "file")
    except ValueError as error:
        assert str(error).startswith("file is not a text file")
    else:
        assert not set(text) & set("\r\x00\ufeff")
