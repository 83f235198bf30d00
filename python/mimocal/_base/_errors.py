"""The warning that marks a doubtful result."""

from ._words import Message


class ReliabilityWarning(UserWarning):
    """A result is doubtful. The message names the likely cause."""

    __module__ = "mimocal"

    def __init__(self, *reasons: Message | str) -> None:
        super().__init__(". Also, ".join(map(str, reasons)))
        self.reasons = reasons  # for the command line to word
