"""Which of a frame's chirps and receivers form the board's azimuth row."""

from dataclasses import dataclass

import numpy as np

from ... import Array, Calibration
from ..._base._types import Floats
from ..._model._boards import Board
from ..._model._calibration import require_calibration
from .._config._chirps import ChirpConfig


@dataclass(frozen=True)
class Row:
    array: Array  # the board's, or the part of it that is switched on
    slots: tuple[int, ...]  # for each of its transmitters, the place in the loop
    channels: tuple[int, ...]  # for each of its channels, the index in the whole board's row
    delays: Floats  # for each of its channels, the time of its chirp as a share of the loop


def azimuth_row(config: ChirpConfig, board: Board) -> Row:
    if max(config.tx_order) > board.n_physical_tx:
        raise ValueError(
            f"the configuration uses TX{max(config.tx_order)}, but the {board.name} has "
            f"{board.n_physical_tx} transmitters; check the board's name"
        )
    tx = [t for t, number in enumerate(board.tx_numbers) if number in config.tx_order]
    rx = [number - 1 for number in config.receivers]
    if not tx:
        raise ValueError(
            f"the configuration uses only TX{board.raised_tx}, which on the {board.name} is "
            "raised above the azimuth row; check the board's name, or record with TX1 and TX3"
        )
    if len(tx) * len(rx) < 2:
        raise ValueError("one transmitter and one receiver give no angle; record with more")
    array = Array.board(board.name)
    if (len(tx), len(rx)) != (array.n_tx, array.n_rx):
        array = Array.mimo(
            array.tx[tx], array.rx[rx], tolerance=array.tolerance, phase_sign=array.phase_sign
        )
    slots = tuple(config.tx_order.index(board.tx_numbers[t]) for t in tx)
    return Row(
        array,
        slots,
        channels=tuple(t * len(board.rx) + r for t in tx for r in rx),
        delays=np.repeat(slots, len(rx)) / len(config.tx_order),
    )


def board_antennas(calibration: Calibration, board: Board) -> tuple[list[int], list[int]]:
    """Where a calibration's transmitters and receivers lie in the board's azimuth row."""
    if not isinstance(calibration, Calibration):
        raise TypeError(
            "calibration must be a mimocal.Calibration, such as Calibration.load(path), "
            f"not {type(calibration).__name__}"
        )
    array = calibration.array
    if array._board:
        require_calibration(calibration, Array.board(board.name))
    if array.phase_sign != 1 or not (
        set(array.tx) <= set(board.tx) and set(array.rx) <= set(board.rx)
    ):
        raise ValueError(
            f"the calibration is for another array, {array!r}, not for the {board.name}"
        )
    return [board.tx.index(p) for p in array.tx], [board.rx.index(p) for p in array.rx]


def row_calibration(calibration: Calibration, row: Row, board: Board) -> Calibration:
    """The part of a calibration that covers the antennas in use."""
    tx, rx = board_antennas(calibration, board)
    covered = tuple(t * len(board.rx) + r for t in tx for r in rx)
    if covered == row.channels:
        return calibration
    if not set(row.channels) <= set(covered):
        raise ValueError(
            "the calibration was made without some antennas that this configuration uses; "
            "calibrate with all of them switched on"
        )
    gains = calibration.channel_gains[[covered.index(channel) for channel in row.channels]]
    return Calibration(row.array, channel_gains=gains)
