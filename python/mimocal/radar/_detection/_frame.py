"""The check of a frame that a user holds in memory."""

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._base._errors import ReliabilityWarning, callers_level
from ..._native._detection import bounds_of
from .._config._chirps import ChirpConfig
from .._recording._layouts import LAYOUTS, Samples, Words
from .._recording._mistakes._iq_order import swapped_iq
from .._recording._raw import Packing
from .._recording._readers._words import holds_words, open_words, words_in

_COUNTS = 2**16  # of a 16-bit converter
_TWO_LANES = "dca1000-2lane"


def checked_frame(frame: ArrayLike, config: ChirpConfig) -> Samples:
    """In the configuration's shape and single precision. It is copied only if it must be.

    Besides samples it takes a radar's words, as bytes or in xwr's arrays and frames.
    """
    words = words_in(frame)
    values: NDArray[Any] = np.asarray(frame) if words is None else words
    if words is not None or holds_words(values, config):
        values = _decoded(values, config)
    loops, chirps, receivers, samples = shape = config.frame_shape
    merged = (loops, chirps * receivers, samples), (loops * chirps, receivers, samples)
    if values.dtype.kind not in "iufc":
        raise TypeError(f"frame must hold complex numbers, not {values.dtype} values")
    if values.shape not in (shape, *merged):
        raise ValueError(
            f"frame must have the configuration's shape {shape} of (loops, chirps in a loop, "
            f"receivers, samples), not {values.shape}"
        )
    values = np.ascontiguousarray(values, np.result_type(values.dtype, np.complex64))
    lowest, highest, is_complex = bounds_of(values)
    if math.isnan(lowest):
        raise ValueError("frame holds NaN or infinity; every sample must be finite")
    if lowest == highest == 0:
        raise ValueError("frame holds only zeros; leave it out")
    if not (is_complex or config.real_samples):
        raise ValueError(
            "frame holds real-only samples, but the configuration has complex (I and Q) ones"
        )
    if lowest >= 0 and _COUNTS / 2 <= highest < _COUNTS:
        raise ValueError(
            "frame holds only values from 0 to 65535, like signed 16-bit samples read as "
            "unsigned; subtract 65536 from the real and imaginary parts that exceed 32767"
        )
    if not 1 <= (largest := max(-lowest, highest)) <= _COUNTS:  # keep within single precision
        values = (values.view(values.real.dtype) / largest).view(values.dtype)
    return values.astype(np.complex64, copy=False).reshape(shape)


def _decoded(words: Words, config: ChirpConfig) -> Samples:
    """Where the configuration does not state the words' order, they are checked against it."""
    packing, layout = Packing(config, len(config.receivers)), config.origin.storage.layout
    if 2 * words.size != packing.whole:
        raise ValueError(f"frame has {2 * words.size:,} bytes, but one frame is {packing}")
    is_plain = config.adc_bits == 16 and packing.own == packing.whole and not layout
    if is_plain and config.lanes == 2 and config.interleaved is False:
        order = None if config.real_samples else config.iq_order
        chirps = LAYOUTS[_TWO_LANES].decode(words, packing.receivers, config.samples, order)
        return chirps.reshape(config.frame_shape)
    _, recording = open_words([words], config, _TWO_LANES, layout, "frame")
    frame = recording.frames[0]
    swapped = None if config.real_samples else swapped_iq(frame, config.iq_order)
    for doubt in filter(None, (*recording.doubts, swapped)):
        warnings.warn(ReliabilityWarning(doubt), stacklevel=callers_level())
    return frame
