import pytest

from mimocal import Array
from mimocal._model._boards import find_board


@pytest.mark.parametrize(
    ("spelling", "name", "row", "raised"),
    [
        ("iwr1443", "IWR1443", (1, 3), 2),
        ("IWR1443BOOST", "IWR1443", (1, 3), 2),
        ("AWR1642-Boost", "AWR1642", (1, 2), None),
        ("xWR1843", "IWR1843", (1, 3), 2),
        (" awr1843 ", "AWR1843", (1, 3), 2),
        ("TI IWR6843 ISK", "IWR6843ISK", (1, 3), 2),
    ],
)
def test_common_spellings_name_the_board_with_its_row(spelling, name, row, raised):
    board = find_board(spelling)
    assert (board.name, board.tx_numbers, board.raised_tx) == (name, row, raised)
    assert Array.board(spelling).positions.tolist() == [n / 2 for n in range(8)]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("IWR6843", "different antennas"),
        ("BGT60", "unknown board"),
    ],
)
def test_other_boards_are_refused_with_the_choices(name, cause):
    with pytest.raises(ValueError, match=f"{cause}.*IWR6843ISK"):
        find_board(name)
