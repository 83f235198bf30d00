"""A board from the geometry lines of a `.cfg`, or from a board file."""

import os
import zlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._base._text import read_text
from ..._base._types import Floats
from ..._base._words import Kind
from ..._model._boards import BOARDS, Board, Places
from ._commands import Command, Commands, commands_in
from ._limits import MAX_CONFIG_BYTES, MAX_RECEIVERS, MAX_TRANSMITTERS
from ._settings import Settings

_IGNORED = Kind("geometry ignored", "its geometry lines are ignored: {cause}")
_CHIP_RX = 4
_SAME_PLACE = 0.01  # pitches
_FARTHEST = 1000  # pitches


def add_geometry(commands: Commands, settings: Settings) -> None:
    """Gives `settings` the board that the lines describe: a known one, if they fit it."""
    try:
        channels = _channel_places(commands)
        if channels is None:
            return
        # With fewer transmitters than the chip has, the lines hold those that are switched on.
        on = [tx + 1 for tx in range(4) if settings.tx_mask >> tx & 1]
        numbers = on if len(on) == len(channels) else list(range(1, len(channels) + 1))
        board = _board_of(channels, _rotations(commands, len(channels)), numbers)
    except ValueError as error:
        settings.doubts += (_IGNORED(cause=str(error)),)
        return
    frequency = min(profile.start_ghz for profile in settings.profiles.values()) * 1e9
    known = (b for b in reversed(BOARDS) if b.tunes_to(frequency) and not b.unconfirmed)
    fitting = [b for b in known if same_antennas(board, b, numbers)]
    settings.board = fitting[0] if fitting else board


def same_antennas(stated: Board, board: Board, numbers: Sequence[int]) -> bool:
    """Whether those transmitters and all receivers lie alike, and are flipped alike if stated."""
    if len(stated.receivers) != len(board.receivers) or max(numbers) > min(
        len(stated.transmitters), len(board.transmitters)
    ):
        return False
    (places, signs), (others, other_signs) = _channels(stated, numbers), _channels(board, numbers)
    flips_agree = (signs == 1).all() or (signs == other_signs).all()  # or the TI line holds them
    return bool(flips_agree and np.allclose(places, others, atol=_SAME_PLACE))


def _channels(board: Board, numbers: Sequence[int]) -> tuple[Floats, Floats]:
    """Places and signs, relative to those of the first channel."""
    tx = np.array(board.transmitters, float)[np.array(numbers) - 1]
    places = tx[:, None] + np.array(board.receivers)
    chosen = board.select(numbers)
    signs = np.outer(chosen.tx_gains, chosen.rx_gains)
    return places - places[0, 0], signs * signs[0, 0]


def _channel_places(commands: Commands) -> Floats | None:
    """(transmitters, receivers, 2): x and z in pitches."""
    if "antgeometrycfg" in commands:  # rows and columns, then their pitches in wavelengths
        values = commands["antgeometrycfg"][-1].expect(34).reals()
        rows, columns = np.reshape(values[:32], (-1, 2)).T
        x, z = 2 * values[32] * columns, -2 * values[33] * rows
    elif "antgeometry0" in commands or "antgeometry1" in commands:
        if not ("antgeometry0" in commands and "antgeometry1" in commands):
            raise ValueError("antGeometry0 and antGeometry1 must come together")
        x = -np.array(commands["antgeometry0"][-1].expect(4, 8, 12).reals())
        z = np.array(commands["antgeometry1"][-1].expect(len(x)).reals())
    else:
        return None
    if not max(*abs(x), *abs(z)) <= _FARTHEST:
        raise ValueError(f"an antenna lies past the limit of {_FARTHEST} pitches")
    return np.stack([x, z], axis=-1).reshape(-1, _CHIP_RX, 2)


def _rotations(commands: Commands, n_tx: int) -> Floats:
    if "antphaserot" not in commands:
        return np.ones((n_tx, _CHIP_RX))
    return np.reshape(commands["antphaserot"][-1].expect(n_tx * _CHIP_RX).reals(), (n_tx, -1))


def _board_of(channels: Floats, signs: Floats, numbers: list[int]) -> Board:
    tx, rx = channels[:, 0] - channels[:, 0].min(axis=0), channels[0] - channels[0].min(axis=0)
    if np.ptp(channels - tx[:, None] - rx, axis=(0, 1)).max() > _SAME_PLACE:
        raise ValueError("the channels do not lie at a transmitter's place plus a receiver's")
    if (abs(signs) != 1).any() or (signs != np.outer(signs[:, 0], signs[0]) * signs[0, 0]).any():
        raise ValueError("antPhaseRot must hold 1 or -1 for each antenna")
    # A transmitter that is switched off gets the first one's place.
    rows = [numbers.index(n) if n in numbers else 0 for n in range(1, max(numbers) + 1)]
    return _custom(
        transmitters=_places(tx[rows].tolist()),
        receivers=_places(rx.tolist()),
        flipped_tx=tuple(n for n, row in enumerate(rows, 1) if signs[row, 0] != signs[0, 0]),
        flipped_rx=tuple(n for n, sign in enumerate(signs[0], 1) if sign != signs[0, 0]),
    )


def _custom(
    transmitters: Places,
    receivers: Places,
    flipped_tx: tuple[int, ...],
    flipped_rx: tuple[int, ...],
    pitch_mm: float | None = None,
) -> Board:
    """Named after its geometry, by which a stored calibration then knows it."""
    mark = zlib.crc32(repr((transmitters, receivers, flipped_tx, flipped_rx, pitch_mm)).encode())
    board = Board(f"custom board {mark:08x}", transmitters, receivers, pitch_mm=pitch_mm)
    return replace(board, flipped_tx=flipped_tx, flipped_rx=flipped_rx)


def _places(pairs: Sequence[Sequence[float]]) -> Places:
    return tuple((x + 0.0, z + 0.0) for x, z in pairs)


def read_board(path: str | os.PathLike[str]) -> Board:
    """A board file: lines `tx X Z` and `rx X Z` in the antennas' order, and perhaps `pitch_mm`."""
    text = read_text(path, MAX_CONFIG_BYTES)
    try:
        return parse_board(text)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def parse_board(text: str) -> Board:
    lines: Commands = {"tx": [], "rx": [], "pitch_mm": []}
    for command in commands_in(text):
        if command.name.lower() not in lines:
            raise replace(command, name=command.name[:40]).error(
                "is unknown; a board file has only lines of tx, rx and pitch_mm"
            )
        lines[command.name.lower()].append(command)
    pitch = None
    for line in lines["pitch_mm"]:
        value = replace(line, words=(",".join(line.words),))  # a comma here is a decimal one
        if not 0.1 <= (pitch := value.real(0)) <= 1000:
            raise line.error(f"must be from 0.1 to 1000 millimetres, not {pitch:g}")
    tx, flipped_tx = _side(lines["tx"], "tx", MAX_TRANSMITTERS)
    rx, flipped_rx = _side(lines["rx"], "rx", MAX_RECEIVERS)
    return _custom(tx, rx, flipped_tx, flipped_rx, pitch)


def _side(lines: list[Command], side: str, most: int) -> tuple[Places, tuple[int, ...]]:
    if not 1 <= len(lines) <= most:
        raise ValueError(
            f"a board file needs from 1 to the limit of {most} lines such as '{side} 2 0', "
            f"one for each antenna, not {len(lines)}"
        )
    for line in lines:
        if line.expect(2, 3).words[2:] and line.words[2].lower() != "flipped":
            raise line.error(f"has {line.words[2][:40]!r} where only 'flipped' may follow x and z")
        if max(map(abs, line.reals(0, 2))) > _FARTHEST:
            raise line.error(f"lies past the limit of {_FARTHEST} pitches")
    flipped = tuple(n for n, line in enumerate(lines, 1) if line.words[2:])
    return _places([line.reals(0, 2) for line in lines]), flipped
