"""A calibration as TI stores one: a table of gains, by transmitter and receiver number."""

import warnings

import numpy as np

from ..._base._errors import ReliabilityWarning, callers_level
from ..._base._types import Complexes
from ..._base._words import Kind
from ..._model._boards import Board
from ..._model._calibration import Calibration, doubts_not_kept, parts_of
from .._config._setup import antenna_numbers

_NO_PATTERNS = Kind(
    "patterns left out",
    "{format} holds one gain per channel, so the calibration's patterns are left out of it; "
    "the JSON file keeps them",
)


def gain_table(calibration: Calibration, board: Board, ti_format: str) -> tuple[Complexes, bool]:
    """The gains of all of the board's channels, and whether all of them were measured.

    An antenna that was not is taken to equal the first one that was, but for its flip.
    """
    tx, rx = ([n - 1 for n in side] for side in antenna_numbers(calibration, board))
    if parts_of(calibration).patterns is not None:
        warnings.warn(
            ReliabilityWarning(_NO_PATTERNS(format=ti_format)), stacklevel=callers_level()
        )
    for doubt in doubts_not_kept(calibration, ti_format):
        warnings.warn(ReliabilityWarning(doubt), stacklevel=callers_level())
    flips = flip_table(board)
    unflipped = calibration.channel_gains.reshape(len(tx), len(rx)) * flips[np.ix_(tx, rx)]
    rows, columns = (
        [measured.index(n) if n in measured else 0 for n in range(count)]
        for measured, count in zip((tx, rx), flips.shape, strict=True)
    )
    return unflipped[np.ix_(rows, columns)] * flips, unflipped.shape == flips.shape


def flip_table(board: Board) -> Complexes:
    whole = board.select(board.senders(elevation=True))
    return np.outer(whole.tx_gains, whole.rx_gains).astype(np.complex128)
