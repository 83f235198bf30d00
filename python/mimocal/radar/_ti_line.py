"""The `compRangeBiasAndRxChanPhase` line that calibrates TI's firmware."""

import os
import warnings

import numpy as np

from .. import Array, Calibration, ReliabilityWarning
from .._base import _checks
from .._base._text import read_text
from .._base._types import Complexes
from .._model._boards import Board, find_board
from ._config._commands import Command, find_commands
from ._detection._row import board_antennas
from ._config._limits import MAX_CONFIG_BYTES

COMMAND = "compRangeBiasAndRxChanPhase"
_LARGEST = 32767 / 32768  # the firmware stores Q15
_WIDEST_SPREAD_DB = 20.0


def read_ti_line(path: str | os.PathLike[str], board: str) -> tuple[Calibration, float]:
    """The calibration of the board's azimuth row, and the range bias in metres, from a `.cfg`.

    Of several lines the last one holds, as it does on the radar.
    """
    return parse_ti_line(read_text(path, MAX_CONFIG_BYTES), find_board(board), os.fspath(path))


def parse_ti_line(text: str, board: Board, name: str) -> tuple[Calibration, float]:
    commands = find_commands(text).get(COMMAND.lower())
    if not commands:
        raise ValueError(
            f"{name} has no {COMMAND} line; give a .cfg with one, or the JSON file that "
            "mimocal calibrate writes"
        )
    try:
        corrections = _row_corrections(commands[-1], board)
        range_bias = commands[-1].real(0)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    doubts = []
    if len({command.words for command in commands}) > 1:
        doubts.append(
            f"{name} has {len(commands)} {COMMAND} lines; as on the radar, the last one is used "
            f"(line {commands[-1].line})"
        )
    if np.abs(corrections.view(np.float64)).max() > 1:
        doubts.append(
            f"{name} has values beyond ±1: they are used here, but the firmware clips them"
        )
    for doubt in doubts:
        warnings.warn(doubt, ReliabilityWarning, stacklevel=3)
    return Calibration(Array.board(board.name), channel_gains=1 / corrections), range_bias


def ti_line(calibration: Calibration, board: str, *, range_bias: float = 0.0) -> str:
    """The line for the board's `.cfg`, with corrections for all of its physical antennas.

    Antennas that the calibration does not cover, such as the raised transmitter, are taken to
    equal the first one that it does. range_bias: measured minus true range, in metres.
    """
    found = find_board(board)
    bias = _checks.real(range_bias, "range_bias", -100, 100)
    tx, rx = board_antennas(calibration, found)
    gains = calibration.channel_gains.reshape(len(tx), len(rx))
    sizes = np.abs(gains)
    if sizes.min() < sizes.max() * 10 ** (-_WIDEST_SPREAD_DB / 20):
        raise ValueError(
            f"the channels' gains differ by more than {_WIDEST_SPREAD_DB:g} dB, so a TI line would "
            "turn all the others down to the weakest; look for a dead antenna"
        )
    measured_tx = {found.tx_numbers[t] - 1: row for row, t in enumerate(tx)}
    measured_rx = {r: column for column, r in enumerate(rx)}
    rows = [measured_tx.get(t, 0) for t in range(found.n_physical_tx)]
    columns = [measured_rx.get(r, 0) for r in range(len(found.rx))]
    corrections = (gains[0, 0] / gains)[np.ix_(rows, columns)].ravel()
    corrections *= _LARGEST / np.abs(corrections).max()
    parts = np.column_stack([corrections.real, corrections.imag]).ravel()
    return " ".join([COMMAND, f"{bias:.4f}", *(f"{part:.5f}" for part in parts.round(5) + 0.0)])


def _row_corrections(command: Command, board: Board) -> Complexes:
    n_rx = len(board.rx)
    counts = sorted({len(board.tx) * n_rx, board.n_physical_tx * n_rx})
    if len(command.words) not in [1 + 2 * pairs for pairs in counts]:
        raise command.error(
            f"has {len(command.words)} values, but the {board.name} takes a range bias and "
            f"{' or '.join(map(str, counts))} pairs; check the line and the board's name"
        )
    values = np.array([command.real(index) for index in range(1, len(command.words))])
    by_transmitter = values.view(np.complex128).reshape(-1, n_rx)
    if len(by_transmitter) > len(board.tx):
        by_transmitter = by_transmitter[np.array(board.tx_numbers) - 1]
    sizes = np.abs(by_transmitter)
    if not 1e-5 <= sizes.min() <= sizes.max() <= 1e5:
        raise command.error("has a correction of zero or of absurd size; measure it again")
    return by_transmitter.ravel()
