"""An array as the rest of the package sees it."""

from dataclasses import dataclass, field
from typing import Any

from ..._base._types import Complexes, Floats, Ints
from ..._base._words import Antenna
from .._geometry import Frame, Span
from .._tolerance import Tolerance
from ._arguments import Known


@dataclass(frozen=True, eq=False)
class Antennas:
    """An array's antennas, numbered through: the shared ones, or transmitters then receivers."""

    count: int
    sides: tuple[slice, ...]  # one if shared; [0] sends and [-1] receives
    positions: Floats  # (count,) if they were given so, else (count, 3)
    of_channels: tuple[Ints, Ints]  # each channel's transmitting and receiving antenna
    frame: Frame
    given_ranges: tuple[Span | None, Span | None]  # of azimuth and elevation; None by default
    known: tuple[Known, Known]  # for tx and rx: (index within the side, gain)
    tolerances: tuple[Tolerance, Tolerance]
    nominal_gains: Complexes  # the known gain, or a board's built-in flip, or 1
    board: str | None
    numbers: tuple[int, ...] | None  # as printed on the board
    flipped: tuple[int, ...]  # the antennas that the board feeds 180° out of phase
    cache: dict[Any, Any] = field(default_factory=dict)  # what is derived from the array

    def named(self, antenna: int) -> Antenna:
        """The antenna as a fact for a message."""
        if len(self.sides) == 1:
            return Antenna("antenna", antenna)
        number = self.numbers[antenna] if self.numbers else None
        first_rx = self.sides[-1].start
        if antenna < first_rx:
            return Antenna("tx", antenna, number)
        return Antenna("rx", antenna - first_rx, number)
