"""The core's doubts about a result, in words."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._base._types import Floats
from .._model import _response
from .._model._array import Array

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
) = (1 << bit for bit in range(13))


@dataclass(frozen=True)
class Evidence:
    """What the messages can be specific about. Whatever is left out is not mentioned."""

    misfit: float
    gains_held: bool = False
    suspect: float = math.nan
    rival: Sequence[float] = ()
    dead: Sequence[int] = ()
    outside: Sequence[int] = ()
    errors: Floats | None = None


def decibels(share: float) -> float:
    return 10 * math.log10(share)


def describe(doubts: int, array: Array, evidence: Evidence) -> tuple[str, ...]:
    """One message for each doubt, causes before their symptoms."""
    return tuple(_messages(doubts, array, evidence))


def _messages(doubts: int, array: Array, evidence: Evidence) -> Iterator[str]:
    place = "" if math.isnan(evidence.suspect) else f" at {evidence.suspect:.1f}°"
    if doubts & DEAD_ANTENNA:
        names = " and ".join(map(array._antenna_name, evidence.dead)) or "an antenna"
        yield (
            f"{names} is taken as calibrated but seems dead: it receives almost no signal; "
            "repair it, or calibrate from other antennas"
        )
    if doubts & OUTSIDE_TOLERANCE:
        yield (
            f"the gains lie far outside their tolerance{_outliers(array, evidence)}; check for "
            "built-in 180° flips, the channel order, a raised transmitter in the row and any "
            "known angles, or widen the tolerance"
        )
    if doubts & MISFIT:
        gains = (
            "gains that are not those assumed" if evidence.gains_held else "wrong antenna positions"
        )
        yield (
            f"the residual ({decibels(evidence.misfit):.1f} dB of the signal) is far above noise "
            f"and mismatch; likely causes are more targets than were fitted, {gains}, a wrong "
            "channel order, a raised transmitter in the row, or real hardware with no "
            "Tolerance(mismatch_db=...)"
        )
    if doubts & OUTLIER:
        yield (
            f"this cell does not fit the others (residual {decibels(evidence.misfit):.1f} dB); "
            "likely causes are clutter, multipath, a wrong target count or a wrong known angle"
        )
    if doubts & LOW_RANK:
        yield (
            "the data has fewer independent signals than targets, which this method needs: the "
            "targets are coherent, too weak, or not all there; ask for fewer targets, or use "
            'method="ml" with common gains'
        )
    if doubts & UNCERTAIN_COUNT:
        yield (
            "targets may have been missed: there are too few snapshots to measure the noise, and "
            "what is left could be either; give n_targets, noise_power or more snapshots"
        )
    if doubts & UNSUPPORTED:
        yield (
            f"the target{place} is not supported by the data, which fits as well without it; "
            "ask for fewer targets, or let them be counted"
        )
    if doubts & UNRESOLVED:
        yield f"two targets{place} are not resolved and may be one; ask for fewer targets"
    if doubts & UNDETERMINED:
        yield (
            "the data does not determine the angles: there are too many unknowns or too little "
            "signal; ask for fewer targets, or give a tolerance, a calibration or more snapshots"
        )
    if doubts & GRATING_LOBE:
        yield (
            "an alias fits as well, because the antennas are more than half a wavelength apart, "
            "and the angle nearest broadside is given; check that positions are in wavelengths, "
            "not half-wavelengths"
        )
    if doubts & RIVAL:
        angles = ", ".join(f"{angle:.1f}°" for angle in evidence.rival)
        yield (
            f"an alias{f' at {angles}' if angles else ''} fits about as well; a calibrated pair "
            "at most half a wavelength apart, a tolerance or more signal would decide"
        )
    if doubts & ENDFIRE:
        yield (
            "a target is at or near endfire (±90°), where its angle is poorly determined and "
            "may have the wrong sign"
        )
    if doubts & NOT_CONVERGED:
        yield "the fit did not converge; raise max_iterations, or check the number of targets"


def _outliers(array: Array, evidence: Evidence) -> str:
    if evidence.errors is None or not evidence.outside:
        return ""
    factors = _response.factors(array, evidence.errors)
    notes = []
    for antenna in sorted(evidence.outside):
        side = next(side for side in array._sides if antenna < side.stop)
        rest = [a for a in range(side.start, side.stop) if a not in evidence.outside]
        gain = factors[antenna] / np.mean(factors[rest]) if rest else factors[antenna]
        size, phase = 2 * decibels(abs(gain)), float(np.angle(gain, deg=True))
        state = f"is off by {size:+.1f} dB and {phase:+.0f}°"
        if size < -15:
            state = "seems dead"
        elif abs(phase) > 135:
            state = "seems flipped by 180°"
        notes.append(f"{array._antenna_name(antenna)} {state}")
    return f" ({', '.join(notes)})"
