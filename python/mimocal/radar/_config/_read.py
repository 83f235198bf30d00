"""Reading either kind of configuration file."""

import os

from ..._base._text import read_text
from ._chirps import ChirpConfig
from ._limits import MAX_CONFIG_BYTES
from ._sdk_cfg import parse_cfg
from ._studio_json import parse_json, without_comments


def read_config(path: str | os.PathLike[str]) -> ChirpConfig:
    """Read an SDK `.cfg` or an mmWave Studio `.mmwave.json`; the content tells which it is.

    Raises ValueError for what is not supported, such as BPM, real-only sampling and advanced
    frames.
    """
    text = read_text(path, MAX_CONFIG_BYTES)
    try:
        return parse_config(text)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def parse_config(text: str) -> ChirpConfig:
    return (parse_json if is_json(text) else parse_cfg)(text).to_config()


def is_json(text: str) -> bool:
    return without_comments(text).lstrip().startswith(("{", "["))
