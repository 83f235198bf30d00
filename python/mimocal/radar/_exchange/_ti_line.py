"""The `compRangeBiasAndRxChanPhase` line that calibrates TI's firmware."""

import os
import warnings

import numpy as np

from ..._base import _checks
from ..._base._errors import ReliabilityWarning, callers_level
from ..._base._text import read_text
from ..._base._types import Complexes
from ..._base._words import Kind
from ..._model._array import board_array
from ..._model._boards import Board
from ..._model._calibration import Calibration, moved
from .._config._commands import Command, find_commands
from .._config._limits import MAX_CONFIG_BYTES
from .._config._setup import BoardLike, resolve_board
from ._ti_table import flip_table, gain_table

COMMAND = "compRangeBiasAndRxChanPhase"
_LARGEST = 32767 / 32768  # the firmware stores Q15
_WIDEST_SPREAD_DB = 20.0
_USABLE = (1e-5, 1e5)  # sizes of a correction
_MOST_CHANNELS = 16  # of one chip

_SEVERAL = Kind(
    "several lines",
    f"{{name}} has {{count}} {COMMAND} lines; as on the radar, the last one is used "
    "(line {line})",
)
_CLIPPED = Kind(
    "beyond Q15", "{name} has values beyond ±1: they are used here, but the firmware clips them"
)


def read_ti_line(
    path: str | os.PathLike[str], board: BoardLike, *, elevation: bool | None = None
) -> tuple[Calibration, float]:
    """Read the calibration in a ``compRangeBiasAndRxChanPhase`` line of TI's firmware.

    Parameters
    ----------
    path : str or path-like
        A ``.cfg``, or any text with the line. Of several lines the last one holds, as it does on
        the radar, with a warning.
    board : str, path-like or Array
        The board's name, a board file or an `Array`.
    elevation : bool, optional
        Whether to include the raised transmitters. One that the line only copies from the first
        counts as not measured.

    Returns
    -------
    calibration : Calibration
        Of ``Array.board(board, elevation=elevation)``. It has no error bars, and the board's flips
        are in it exactly once.
    range_bias : float
        Measured minus true range, in metres, as `locate` takes it.

    See Also
    --------
    ti_line : Write such a line.
    """
    found = resolve_board(board)
    text = read_text(path, MAX_CONFIG_BYTES)
    calibration, range_bias = parse_ti_line(text, found, os.fspath(path), elevation)
    return moved(calibration, board_array(found, found.senders(elevation))), range_bias


def parse_ti_line(
    text: str, board: Board, name: str, elevation: bool | None = None
) -> tuple[Calibration, float]:
    """With `elevation`, of the raised transmitters too, if the line has measured them."""
    commands = find_commands(text)
    lines = commands.get(COMMAND.lower())
    if not lines and "antennacalibparams" in commands:
        raise ValueError(
            f"{name} has the DDMA demo's antennaCalibParams, which is not supported; give the TDM "
            f"demo's {COMMAND} line"
        )
    if not lines:
        raise ValueError(
            f"{name} has no {COMMAND} line; give a .cfg with one, TI's calibration .mat, or the "
            "JSON file that mimocal calibrate writes"
        )
    try:
        numbers, corrections = _corrections(lines[-1], board, elevation)
        range_bias = lines[-1].real(0)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if len({line.words for line in lines}) > 1:
        doubt = _SEVERAL(name=name, count=len(lines), line=lines[-1].line)
        warnings.warn(ReliabilityWarning(doubt), stacklevel=callers_level())
    if np.abs(corrections.view(np.float64)).max() > 1:
        warnings.warn(ReliabilityWarning(_CLIPPED(name=name)), stacklevel=callers_level())
    flips = flip_table(board)[np.array(numbers) - 1]
    if _lacks_flips(corrections, flips, are_elsewhere="antphaserot" in commands):
        corrections = corrections * flips
    gains = 1 / corrections.ravel()
    return Calibration(board_array(board, numbers), channel_gains=gains), range_bias


def ti_line(calibration: Calibration, board: BoardLike, *, range_bias: float = 0.0) -> str:
    """Write a calibration as the ``compRangeBiasAndRxChanPhase`` line of TI's firmware.

    The line holds neither error bars, patterns nor the calibration's warnings. A
    `ReliabilityWarning` says so if it had any of the last two.

    Parameters
    ----------
    calibration : Calibration
        Of one chip. Antennas that it does not cover, such as the raised transmitter, are taken to
        equal the first one that it does.
    board : str, path-like or Array
        The board's name, a board file or an `Array`.
    range_bias : float, default 0
        Measured minus true range, in metres.

    Returns
    -------
    str
        The line for the board's ``.cfg``, with a correction for every channel. The corrections
        include the board's flips, and are scaled so that the firmware clips none.

    See Also
    --------
    read_ti_line : Read such a line.

    Examples
    --------
    >>> from mimocal import Array, Calibration, radar
    >>> line = radar.ti_line(Calibration(Array.board("IWR1642")), "IWR1642", range_bias=0.07)
    >>> line.split()[:4]
    ['compRangeBiasAndRxChanPhase', '0.0700', '0.99997', '0.00000']
    """
    bias = _checks.real(range_bias, "range_bias", -100, 100)
    gains, _ = gain_table(calibration, resolve_board(board), "TI's line")
    if gains.size > _MOST_CHANNELS:
        raise ValueError("a TI line is for one chip; write a cascade's calibration as TI's .mat")
    sizes = np.abs(gains)
    if sizes.min() < sizes.max() * 10 ** (-_WIDEST_SPREAD_DB / 20):
        raise ValueError(
            f"the channels' gains differ by more than {_WIDEST_SPREAD_DB:g} dB, so a TI line would "
            "turn all the others down to the weakest; look for a dead antenna"
        )
    corrections = (gains[0, 0] / gains).ravel()
    corrections *= _LARGEST / np.abs(corrections).max()
    parts = np.column_stack([corrections.real, corrections.imag]).ravel()
    return " ".join([COMMAND, f"{bias:.4f}", *(f"{part:.5f}" for part in parts.round(5) + 0.0)])


def _corrections(
    command: Command, board: Board, elevation: bool | None
) -> tuple[list[int], Complexes]:
    """The numbers of the transmitters that the line has measured, and a row for each."""
    n_rx, row, everyone = len(board.receivers), board.senders(), board.senders(elevation=True)
    # Twelve pairs are the line of a chip with three transmitters, and no AWR2944's row.
    choices = (everyone,) if board.chip == "2944" else (row, everyone)
    listed = {1 + 2 * n_rx * len(numbers): numbers for numbers in choices}
    if len(command.words) not in listed:
        raise command.error(
            f"has {len(command.words)} values, but the {board.name} takes a range bias and "
            f"{' or '.join(str(count // 2) for count in listed)} pairs; "
            "check the line and the board's name"
        )
    table = np.array(command.reals(1)).view(np.complex128).reshape(-1, n_rx)
    by_number = dict(zip(listed[len(command.words)], table, strict=True))
    usable = {
        number: _USABLE[0] <= abs(values).min() <= abs(values).max() <= _USABLE[1]
        for number, values in by_number.items()
    }
    if not all(usable[number] for number in row):
        raise command.error("has a correction of zero or of absurd size; measure it again")
    numbers = [
        number
        for number, values in by_number.items()  # a copy of the first row only fills the line
        if number in row or (elevation and usable[number] and (values != by_number[row[0]]).any())
    ]
    return numbers, np.array([by_number[number] for number in numbers])


def _lacks_flips(corrections: Complexes, flips: Complexes, are_elsewhere: bool) -> bool:
    """A measured line holds the flips, and TI's placeholder of all ones does not.

    Beside an antPhaseRot line it may be either; real receivers lie within 20° of each other.
    """
    if are_elsewhere:
        plain, flipped = (abs(np.sum(c, axis=1)).sum() for c in (corrections, corrections * flips))
        return bool(plain > flipped)
    return bool((corrections == corrections[0, 0]).all())
