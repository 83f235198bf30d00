"""The warning that marks a doubtful result."""


class ReliabilityWarning(UserWarning):
    """A result is doubtful. The message names the likely cause."""

    __module__ = "mimocal"
