"""Antenna geometry of TI's evaluation boards. docs/capture-formats.md names the sources."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Board:
    """Antennas are numbered as TI numbers them, from 1."""

    name: str
    tx_numbers: tuple[int, ...]  # the transmitters of the azimuth row
    raised_tx: int | None  # half a wavelength above that row
    layout: str  # how a DCA1000 stores this chip's samples
    tx: tuple[float, ...] = (0.0, 2.0)  # the azimuth row, in wavelengths
    rx: tuple[float, ...] = (0.0, 0.5, 1.0, 1.5)

    @property
    def n_physical_tx(self) -> int:
        return len(self.tx) + (self.raised_tx is not None)


_BOARDS = {
    board.name: board
    for family in ("AWR", "IWR")
    for board in (
        Board(f"{family}1443", (1, 3), 2, "dca1000-4lane"),
        Board(f"{family}1642", (1, 2), None, "dca1000-2lane"),
        Board(f"{family}1843", (1, 3), 2, "dca1000-2lane"),
        Board(f"{family}6843ISK", (1, 3), 2, "dca1000-2lane"),
    )
}


def find_board(name: str) -> Board:
    """The board of that name, in any letter case, also spelled like xWR1843 or IWR1443BOOST."""
    if not isinstance(name, str):
        raise TypeError(f"a board's name must be a string, not {type(name).__name__}")
    key = re.sub(r"[\s_-]", "", name.upper()).removeprefix("TI")
    key = re.sub(r"^(XWR)?(?=\d)", "IWR", key.removesuffix("EVM").removesuffix("BOOST"))
    if key in _BOARDS:
        return _BOARDS[key]
    if key.endswith(("AOP", "ODS")):
        reason = f"board {name!r} is not supported: its antennas form no azimuth row of 2 × 4"
    elif f"{key}ISK" in _BOARDS:
        reason = f"{name!r} is a chip that comes with different antennas, so name the board"
    else:
        reason = f"unknown board {name!r}"
    raise ValueError(f"{reason}; choose from {', '.join(sorted(_BOARDS))}")
