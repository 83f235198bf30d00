"""The offset that all angles share when nothing tells of the phase ramp."""

import math

import numpy as np

from .._base._types import Floats
from . import _response
from ._array import Array, antennas_of, frame_of
from ._calibration import Calibration, amended_calibration, parts_of
from ._gauge import Gauge, gauge_of
from ._geometry import in_space

# Phases that scatter this much wrap around: on a large array some wrong ramp then suits them as
# well as the right one.
_WRAPPING_PHASE = math.radians(60)
_ANY_SINE = 1 / 3  # the variance of one that is uniform within ±1
# With the ramp this uncertain, in degrees, the angles say nothing of where the targets are.
_UNKNOWN_RAMP = 15


def firm_gauge(array: Array) -> Gauge:
    """What the array settles, not counting a tolerance so wide that its phases wrap around."""
    spreads = _response.spreads(array, antennas_of(array).tolerances)[_response.PHASE]
    return gauge_of(array, np.where(spreads < _WRAPPING_PHASE, spreads, np.inf), "tolerance")


def with_unknown_offset(calibration: Calibration, axes: Floats) -> Calibration:
    """The calibration, as uncertain as any ramp along these (axes, 3) makes it."""
    parts, array = parts_of(calibration), calibration.array
    ramps = 2 * np.pi * in_space(parts.positions) @ axes.T
    phases = slice(len(ramps), 2 * len(ramps))
    covariance = parts.covariance.copy()
    variances = np.diag(covariance)[phases]
    for side in antennas_of(array).sides:  # its reference antenna stays as it is
        ramps[side] -= ramps[side][np.argmin(variances[side])].copy()
    covariance[phases, phases] += _ANY_SINE * ramps @ ramps.T
    return amended_calibration(calibration, covariance=covariance)


def has_unknown_offset(calibration: Calibration) -> bool:
    return calibration.ramp_std > _UNKNOWN_RAMP


def turned(calibration: Calibration, shift: Floats) -> Calibration:
    """With the phase ramp that adds `shift` (3,) to the unit vector of every target."""
    parts, array = parts_of(calibration), calibration.array
    axes = frame_of(array).axes
    paths = in_space(parts.positions) @ axes.T @ axes @ shift
    ramp = np.exp(-2j * np.pi * array.phase_sign * paths)
    for side in antennas_of(array).sides:
        ramp[side] /= ramp[side][0]
    channel_gains = parts.channel_gains * _response.combined(array, ramp)
    return amended_calibration(calibration, gains=parts.gains * ramp, channel_gains=channel_gains)
