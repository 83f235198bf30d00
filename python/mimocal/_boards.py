"""Antenna geometry of TI's evaluation boards."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Board:
    name: str
    tx: tuple[float, ...]  # the azimuth row, in wavelengths
    rx: tuple[float, ...]


_RX = (0.0, 0.5, 1.0, 1.5)
_BOARDS = {
    name: Board(name, (0.0, 2.0), _RX)
    for name in ("IWR1443", "AWR1642", "IWR1642", "AWR1843", "IWR1843", "IWR6843ISK")
}


def find_board(name: str) -> Board:
    """The board of that name, in any letter case."""
    if not isinstance(name, str):
        raise TypeError(f"a board's name must be a string, not {type(name).__name__}")
    try:
        return _BOARDS[name.strip().upper()]
    except KeyError:
        raise ValueError(f"unknown board {name!r}; choose from {', '.join(_BOARDS)}") from None
