"""Swapped I and Q mirror the range spectrum, so only the hardware's habits can give them away."""

import numpy as np

from ...._base._words import Kind, Message
from .._layouts import Samples
from .._spectra import powers

_FILTER_EDGE = (0.03, 0.06)  # this far below the sample rate, the IF filter has cut the noise
_CUT = 2.0  # by at least this factor
_FAR_SHARE = 0.9  # of the echo; nearly every scene has more than the rest in the near half

_SWAPPED = Kind(
    "swapped I and Q",
    "I and Q may be swapped, which mirrors ranges and angles: {sign}; set the I/Q order to "
    "{other} with {say.iq_order}, or to {used} to confirm it",
)


def swapped_iq(frame: Samples, used: str) -> Message | None:
    sign = _sign(frame)
    return _SWAPPED(sign=sign, used=used, other=used[::-1]) if sign else None


def _sign(frame: Samples) -> str | None:
    loops, _, _, samples = frame.shape
    if loops >= 8 and samples >= 64:
        noise = powers(np.diff(frame[:32], axis=0)).mean(axis=(0, 1, 2))
        edge = np.arange(round(_FILTER_EDGE[0] * samples), round(_FILTER_EDGE[1] * samples) + 1)
        near, far, usual = np.median(noise[edge]), np.median(noise[-edge]), np.median(noise)
        if _CUT * near < min(far, usual) and usual < 10 * near + 10 * far:
            return "the receiver's filter edge lies at the nearest ranges instead of the farthest"
        if _CUT * far < min(near, usual):
            return None
    power = powers(frame[:8] - frame[:8].mean(axis=-1, keepdims=True)).mean(axis=(0, 1, 2))
    echo = np.maximum(power - 4 * np.median(power), 0)
    if echo[samples // 2 + 1 :].sum() > _FAR_SHARE * echo.sum():
        return "nearly all of the echo lies in the far half of the ranges"
    return None
