"""The check of a frame that a user holds in memory."""

import numpy as np
from numpy.typing import ArrayLike

from .._config._chirps import ChirpConfig
from .._recording._layouts import Samples

_COUNTS = 2**16  # of a 16-bit converter


def checked_frame(frame: ArrayLike, config: ChirpConfig) -> Samples:
    """In the configuration's shape and single precision. It is copied only if it must be."""
    values = np.asarray(frame)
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
    parts = values.view(values.real.dtype)
    lowest, highest = float(parts.min()), float(parts.max())
    if not np.isfinite([lowest, highest]).all():
        raise ValueError("frame holds NaN or infinity; every sample must be finite")
    if lowest == highest == 0:
        raise ValueError("frame holds only zeros; leave it out")
    is_complex = all(part[0, 0].any() or part.any() for part in (values.real, values.imag))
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
        values = (parts / largest).view(values.dtype)
    return values.astype(np.complex64, copy=False).reshape(shape)
