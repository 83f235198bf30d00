"""The core's doubts about a result, as messages."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base._types import Floats
from .._base._words import Kind, Message
from .._model import _response
from .._model._array import Array, antennas_of

# As in cpp/fit/report.h.
(
    MISFIT,
    UNSUPPORTED,
    UNRESOLVED,
    OUTSIDE_TOLERANCE,
    DEAD_ANTENNA,
    RIVAL,
    GRATING_LOBE,
    ENDFIRE,
    NOT_CONVERGED,
    UNDETERMINED,
    LOW_RANK,
    OUTLIER,
    UNCERTAIN_COUNT,
    OUTSIDE_RANGES,
    MIRROR,
    WIDE,
) = (1 << bit for bit in range(16))

# Causes come before their symptoms.
KINDS = {
    DEAD_ANTENNA: Kind(
        "dead antenna",
        "{dead} is taken as calibrated but seems dead: it receives almost no signal; "
        "repair it, or calibrate from other antennas",
    ),
    OUTSIDE_TOLERANCE: Kind(
        "outside tolerance",
        "the gains lie far outside their tolerance{outside}; check for built-in 180° flips, the "
        "channel order, {geometry} and any known angles, or widen the tolerance",
    ),
    OUTSIDE_RANGES: Kind(
        "outside ranges",
        "a target{place} seems to lie outside the directions that were searched; "
        "widen {say.azimuth_range} or {say.elevation_range}",
    ),
    MISFIT: Kind(
        "misfit",
        "the residual ({misfit_db:.1f} dB of the signal) is far above noise and mismatch; likely "
        "causes are more targets than were fitted, {gains}, a wrong channel order, {geometry}, "
        "or real hardware whose tolerance has no {say.mismatch_db}",
    ),
    OUTLIER: Kind(
        "outlier",
        "this cell does not fit the others (residual {misfit_db:.1f} dB); likely causes are "
        "clutter, multipath, a wrong target count or a wrong known angle",
    ),
    LOW_RANK: Kind(
        "low rank",
        "the data has fewer independent signals than targets, which this method needs: the "
        "targets are coherent, too weak, or not all there; ask for fewer targets, or use "
        "{say.method:ml} with common gains",
    ),
    UNCERTAIN_COUNT: Kind(
        "uncertain count",
        "targets may have been missed: the data is too little to tell what is left from noise; "
        "give {say.n_targets}, {say.noise_power} or more snapshots",
    ),
    UNSUPPORTED: Kind(
        "unsupported",
        "the target{place} is not supported by the data, which fits as well without it; "
        "ask for fewer targets, or let them be counted",
    ),
    UNRESOLVED: Kind(
        "unresolved", "two targets{place} are not resolved and may be one; ask for fewer targets"
    ),
    WIDE: Kind(
        "wide",
        "the target{place} is wide, or is several that are not resolved; its direction is "
        "their middle",
    ),
    UNDETERMINED: Kind(
        "undetermined",
        "the data does not determine the angles: there are too many unknowns or too little "
        "signal; ask for fewer targets, or give a tolerance, a calibration or more snapshots",
    ),
    GRATING_LOBE: Kind(
        "grating lobe",
        "an alias fits as well, because the antennas are more than half a wavelength apart, and "
        "the direction nearest broadside is given; check that positions are in wavelengths, not "
        "half-wavelengths, or narrow the directions to search, as with {say.azimuth_range}",
    ),
    MIRROR: Kind(
        "mirror",
        "the mirror image of a target{place} fits as well, since the antennas cannot tell one "
        "side of their line or plane from the other; keep {say.azimuth_range} and "
        "{say.elevation_range} to one side",
    ),
    RIVAL: Kind(
        "rival",
        "an alias{rival} fits about as well; a calibrated pair at most half a wavelength apart, "
        "a tolerance or more signal would decide",
    ),
    ENDFIRE: Kind(
        "endfire",
        "a target is at or near endfire ({endfire}), where its direction is poorly determined "
        "and may be on the wrong side",
    ),
    NOT_CONVERGED: Kind(
        "not converged",
        "the fit did not converge; check the number of targets, or raise {say.max_iterations}",
    ),
}

_ASIDE = Kind("aside", " ({notes})")
_DEAD = Kind("dead", "{antenna} seems dead")
_FLIPPED = Kind("flipped", "{antenna} seems flipped by 180°")
_OFF = Kind("off", "{antenna} is off by {size_db:+.1f} dB and {phase_deg:+.0f}°")
_DEAD_DB = -15  # real boards' antennas differ by a few decibels
_FLIPPED_DEG = 135  # nearer to 180° than to a quarter turn


@dataclass(frozen=True)
class Evidence:
    """What the messages can be specific about. Whatever is left out is not mentioned."""

    misfit: float
    gains_held: bool = False
    suspect: float = math.nan  # an azimuth, as are the rival's
    rival: Sequence[float] = ()
    dead: Sequence[int] = ()
    outside: Sequence[int] = ()
    errors: Floats | None = None


def decibels(share: float) -> float:
    return 10 * math.log10(share)


def messages(doubts: int, array: Array, evidence: Evidence) -> tuple[Message, ...]:
    """One message for each of the core's doubts."""
    if not doubts:
        return ()
    facts = _facts(array, evidence)
    return tuple(kind(**facts) for doubt, kind in KINDS.items() if doubts & doubt)


def _facts(array: Array, evidence: Evidence) -> dict[str, Any]:
    row = array.tx.ndim == 1
    at = " at " if row else " at azimuth "
    rival = ", ".join(f"{angle:.1f}°" for angle in evidence.rival)
    held = evidence.gains_held
    return {
        "misfit_db": decibels(evidence.misfit),
        "place": "" if math.isnan(evidence.suspect) else f"{at}{evidence.suspect:.1f}°",
        "rival": rival and at + rival,
        "dead": tuple(map(antennas_of(array).named, evidence.dead)) or "an antenna",
        "outside": _outside(array, evidence),
        "gains": "gains that are not those assumed" if held else "wrong antenna positions",
        "geometry": "a raised transmitter in the row" if row else "swapped or mirrored axes",
        "endfire": "±90°" if row else "along the antennas' line or plane",
    }


def _outside(array: Array, evidence: Evidence) -> Message | str:
    """How each antenna that is outside its tolerance differs from the rest of its side."""
    if evidence.errors is None or not evidence.outside:
        return ""
    antennas, factors = antennas_of(array), _response.factors(array, evidence.errors)
    notes = []
    for index in sorted(evidence.outside):
        side = next(side for side in antennas.sides if index < side.stop)
        rest = [a for a in range(side.start, side.stop) if a not in evidence.outside]
        gain = factors[index] / np.mean(factors[rest]) if rest else factors[index]
        size, phase = 2 * decibels(abs(gain)), float(np.angle(gain, deg=True))
        state = _DEAD if size < _DEAD_DB else _FLIPPED if abs(phase) > _FLIPPED_DEG else _OFF
        notes.append(state(antenna=antennas.named(index), size_db=size, phase_deg=phase))
    return _ASIDE(notes=tuple(notes))
