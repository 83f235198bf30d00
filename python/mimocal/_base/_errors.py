"""The warning that marks a doubtful result."""

from ._words import PYTHON, Message, Vocabulary


class ReliabilityWarning(UserWarning):
    """A result is doubtful. The message names the likely cause."""

    __module__ = "mimocal"

    def __init__(self, *reasons: Message | str) -> None:
        self.reasons = reasons
        super().__init__(self.worded())

    def worded(self, vocabulary: Vocabulary = PYTHON) -> str:
        return ". Also, ".join(
            reason.worded(vocabulary) if isinstance(reason, Message) else str(reason)
            for reason in self.reasons
        )
