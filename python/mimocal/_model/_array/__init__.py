"""What is known about the hardware."""

from ._antennas import Antennas
from ._arguments import tolerance_pair
from ._array import Array, antennas_of, frame_of, require_array
from ._variants import amended, board_array, on_board, part_of

__all__ = [
    "Antennas",
    "Array",
    "amended",
    "antennas_of",
    "board_array",
    "frame_of",
    "on_board",
    "part_of",
    "require_array",
    "tolerance_pair",
]
