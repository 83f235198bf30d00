"""What a capture's own samples say about how they are stored."""

import numpy as np
from numpy.typing import NDArray

from ..._base._types import Floats
from .._config._chirps import ChirpConfig
from ._layouts import LAYOUTS, Samples, decode, holds

_DEPTH = 1e-6  # of a spectrum below its peak: deeper down, windows and rounding rule
_TIE = 0.04  # in mean log power
_FILTER_EDGE = (0.03, 0.06)  # this far below the sample rate, the IF filter has cut the noise


def fitting_layout(words: NDArray[np.int16], chosen: str, receivers: int, samples: int) -> str:
    """The layout that the words follow: `chosen`, unless another fits clearly better.

    Layouts only reorder the words, so all have the same energy. A wrong one splits each echo
    into several and mirrors them, which flattens the spectrum and raises its mean logarithm.
    """
    spectra = {
        layout: _spectra(decode(words, layout, receivers, samples, "iq")).mean(axis=(0, 1))
        for layout in LAYOUTS
        if holds(layout, words.size // 2)
    }
    floor = _DEPTH * max(spectrum.max() for spectrum in spectra.values()) + 1e-12
    flatness = {layout: np.log(spectrum + floor).mean() for layout, spectrum in spectra.items()}
    best = min(flatness.values())
    if flatness[chosen] - best <= 2 * _TIE + 8 / np.sqrt(words.size):  # the last is chance
        return chosen
    # Four-lane data of a target at ±30° also passes for interleaved, but not the reverse.
    return next(layout for layout in flatness if flatness[layout] - best <= _TIE)


def looks_iq_swapped(frame: Samples) -> str | None:
    """The sign, if any, that a frame (loops, chirps, receivers, samples) has I and Q swapped.

    A swap mirrors the range spectrum, so only the hardware's habits can give it away.
    """
    loops, _, _, samples = frame.shape
    if loops >= 8 and samples >= 64:
        noise = _spectra(np.diff(frame[:32], axis=0)).mean(axis=(0, 1, 2))
        edge = np.arange(round(_FILTER_EDGE[0] * samples), round(_FILTER_EDGE[1] * samples) + 1)
        near, far, usual = np.median(noise[edge]), np.median(noise[-edge]), np.median(noise)
        if 2 * near < min(far, usual) and usual < 10 * near + 10 * far:
            return "the receiver's filter edge lies at the nearest ranges instead of the farthest"
        if 2 * far < min(near, usual):
            return None
    power = _spectra(frame[:8] - frame[:8].mean(axis=-1, keepdims=True)).mean(axis=(0, 1, 2))
    echo = np.maximum(power - 4 * np.median(power), 0)
    if echo[samples // 2 + 1 :].sum() > 0.9 * echo.sum():
        return "nearly all of the echo lies in the far half of the ranges"
    return None


def clipped_share(words: NDArray[np.int16], config: ChirpConfig) -> float:
    full_scale = 2 ** (config.adc_bits - 1) - 1
    return float(np.mean((words >= full_scale) | (words < -full_scale)))


def _spectra(chirps: Samples) -> Floats:
    from scipy import fft

    phase = np.linspace(0, 2 * np.pi, chirps.shape[-1], endpoint=False)
    blackman = 0.42 - 0.5 * np.cos(phase) + 0.08 * np.cos(2 * phase)
    power: Floats = np.abs(fft.fft(chirps * blackman)) ** 2
    return power
