"""Which of a frame's chirps and receivers form the board's azimuth row."""

from dataclasses import dataclass

from .._array import Array
from .._boards import Board
from ._config import ChirpConfig


@dataclass(frozen=True)
class Row:
    array: Array  # the board's, or the part of it that is switched on
    slots: tuple[int, ...]  # for each of its transmitters, the place in the loop
    channels: tuple[int, ...]  # for each of its channels, the index in the whole board's row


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
    return Row(
        array,
        slots=tuple(config.tx_order.index(board.tx_numbers[t]) for t in tx),
        channels=tuple(t * len(board.rx) + r for t in tx for r in rx),
    )
