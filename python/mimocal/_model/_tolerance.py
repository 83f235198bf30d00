"""How far the antennas may be from their nominal values."""

from dataclasses import dataclass

from .._base import _checks


@dataclass(frozen=True, kw_only=True)
class Tolerance:
    """One standard deviation per uncalibrated antenna. None means "anything".

    gain_db, phase_deg: the spread of the gain's size and phase. 0 holds that part fixed.
    position: the spread of the position, in wavelengths. Above 0, positions are fitted.
    mismatch_db: the share of the signal that no gain explains, about -20 on real boards.
        None means that the model is exact.
    """

    __module__ = "mimocal"

    gain_db: float | None = None
    phase_deg: float | None = None
    position: float = 0.0
    mismatch_db: float | None = None

    def __post_init__(self) -> None:
        for name, low, high in (
            ("gain_db", 0, 100),
            ("phase_deg", 0, 360),
            ("position", 0, 1),
            ("mismatch_db", -300, 0),
        ):
            value = getattr(self, name)
            if value is not None or name == "position":
                object.__setattr__(self, name, _checks.real(value, name, low, high))


def mismatch_of(tolerances: tuple[Tolerance, Tolerance]) -> float:
    """The larger side's, as a share of the signal."""
    return max(
        (10 ** (t.mismatch_db / 10) for t in tolerances if t.mismatch_db is not None), default=0.0
    )
