"""One row of what `locate` finds."""

import dataclasses
import itertools
from typing import Any


@dataclasses.dataclass(frozen=True, slots=True)
class Detection:
    """One target in one frame.

    range (m). velocity (m/s): positive away from the radar; 0 if a frame has one loop.
    angle, angle_std (degrees from broadside): the azimuth, positive to the radar's right as seen
        from behind. A row alone sees a raised target nearer to broadside than it is.
    snr_db: per channel after both FFTs, over the noise and clutter around it. Targets of
        one echo share its power.
    warnings: why it is doubtful, if it is.
    elevation, elevation_std (degrees, positive up), and x (m towards positive angles), y (ahead)
        and z (up): None where the antennas in use cannot tell the elevation.
    """

    __module__ = "mimocal.radar"

    frame: int
    range: float
    velocity: float
    angle: float
    angle_std: float
    snr_db: float
    warnings: tuple[str, ...] = ()
    elevation: float | None = None
    elevation_std: float | None = None
    x: float | None = None
    y: float | None = None
    z: float | None = None


def _restore(detection: Detection, state: list[Any]) -> None:
    """Earlier pickles end at `warnings`."""
    for field, value in itertools.zip_longest(dataclasses.fields(Detection), state):
        object.__setattr__(detection, field.name, value)


# Python 3.10's dataclass would overwrite a method of this name.
Detection.__setstate__ = _restore  # type: ignore[attr-defined]
