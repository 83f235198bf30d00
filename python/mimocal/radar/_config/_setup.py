"""The configuration and the board of a capture, from what the user gave of them."""

import os
from pathlib import Path

from ..._base._words import refusal
from ..._model._array import Array
from ..._model._boards import Board, find_board
from ._chirps import ChirpConfig, require_config
from ._read import read_config

BoardLike = str | os.PathLike[str] | Array | Board


def resolve_setup(
    capture: Path | None,
    config: ChirpConfig | str | os.PathLike[str] | None,
    board: BoardLike | None,
    subframe: int | None = None,
) -> tuple[ChirpConfig, Board]:
    if config is None:
        raise refusal("give {say.config}")
    if isinstance(config, str | os.PathLike):
        config = read_config(config)
    require_config(config)
    return config, resolve_board(board, config)


def resolve_board(board: BoardLike | None, config: ChirpConfig | None = None) -> Board:
    board = board or (config.origin.board if config else None)
    if board is None:
        raise refusal("name the board with {say.board}")
    return board if isinstance(board, Board) else find_board(board)
