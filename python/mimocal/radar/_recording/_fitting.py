"""What a capture's own words say about how they are stored.

Layouts only reorder the words, so all have the same energy. A wrong one splits each echo into
several and mirrors them, which flattens the spectrum and raises its mean logarithm.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base._types import Floats
from ._bytes import Stream
from ._frames import spread
from ._layouts import LAYOUTS, Layout, Words, signed
from ._raw import RawFrames
from ._spectra import powers, principal

_MOST_CHIRPS = 8  # of a loop
_DEPTH = 1e-6  # of a spectrum below its peak: deeper down, windows and rounding rule
_TIE = 0.04  # in mean log power
_CHANCE = 8.0  # over the root of the number of words: how far noise alone sets layouts apart
_LANE_BYTES = 256  # in which a lane that is on is never silent


def padded_lanes(stream: Stream, receivers: int) -> tuple[int, ...]:
    """Of four lanes those with data, if the others hold zeros for receivers that are off."""
    first = -(-stream.start // _LANE_BYTES)
    for block in spread(stream.size // _LANE_BYTES - first):
        words = stream.read(_LANE_BYTES * (first + block), _LANE_BYTES).view("<u2")
        if lanes := tuple(lane for lane in range(4) if (words[lane::4] & 0x7FFF).any()):
            return lanes if len(lanes) == receivers else ()
    return ()


def is_offset_binary(frames: RawFrames, words: Words) -> bool:
    """Read wrongly, samples jump by full scale wherever they change sign."""
    bits = frames.packing.config.adc_bits
    if np.abs(words[words != 0][: 2**16], dtype=np.float32).mean() < 2 ** (bits - 3):
        return False
    readings = words, signed(words, bits, offset_binary=True)
    plain, offset = _flatness([_spectrum(frames, _loops(frames, w)[:4]) for w in readings])
    return bool(offset < plain)


def fitting_layout(frames: RawFrames, words: Words, expected: Sequence[Layout]) -> Layout | None:
    """The first of the expected layouts, unless the words follow another clearly better.

    None if they follow an expected one only from some later word on.
    """
    rows = principal(_loops(frames, words))
    chance = _CHANCE / np.sqrt(rows.size)
    handicaps = dict.fromkeys(expected, _TIE + chance / 2) | {expected[0]: 0.0}
    handicaps |= {other: 2 * _TIE + chance for other in LAYOUTS.values() if other not in expected}
    readings = [(layout, 0) for layout in handicaps]
    if not frames.packing.config.real_samples:
        readings += [(layout, skip) for layout in expected for skip in range(1, 2 * layout.run)]
    readings = [r for r in readings if replace(frames, layout=r[0]).holds(rows.shape[1])]
    if (expected[0], 0) not in readings:
        return expected[0]
    scores = _flatness(
        [
            _spectrum(replace(frames, layout=each), np.roll(rows, -skip, 1))
            for each, skip in readings
        ]
    )
    scores += [3 * _TIE + chance if skip else handicaps[layout] for layout, skip in readings]
    if scores.argmin() == 0:
        return expected[0]
    close = [readings[i] for i in np.flatnonzero(scores <= scores.min() + _TIE) if i]
    return None if close[0][1] else close[0][0]


def _loops(frames: RawFrames, words: Words) -> Words:
    """(loops with data, the words of their first chirps)."""
    loops, chirps, _, _ = frames.packing.config.frame_shape
    by_chirp = words.reshape(loops * chirps, -1)
    by_chirp = np.roll(by_chirp, -(int(by_chirp.any(axis=1).argmax()) % chirps), axis=0)
    rows = by_chirp.reshape(loops, chirps, -1)[:, :_MOST_CHIRPS].reshape(loops, -1)
    return np.asarray(rows[rows.any(axis=1)])


def _spectrum(frames: RawFrames, rows: NDArray[Any]) -> Floats:
    if not frames.holds(rows.size):
        frames = replace(frames, layout=LAYOUTS["iq-pairs"])
    spectrum: Floats = powers(frames.chirps(rows)).mean(axis=(0, 1))
    return spectrum


def _flatness(spectra: Sequence[Floats]) -> Floats:
    stacked = np.array(spectra)
    flatness: Floats = np.log(stacked + _DEPTH * stacked.max() + 1e-12).mean(axis=1)
    return flatness
