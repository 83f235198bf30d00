"""The orders in which capture files store their 16-bit words."""

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.complex64]

# Each layout stores a run of so many I words, then their Q words.
LAYOUTS = {"dca1000-2lane": 2, "dca1000-4lane": 4, "interleaved": 1}


def holds(layout: str, n_samples: int) -> bool:
    """Whether that many complex samples fill whole runs."""
    return n_samples % LAYOUTS[layout] == 0


def decode(
    words: NDArray[np.int16], layout: str, receivers: int, samples: int, iq_order: str
) -> Samples:
    """Whole chirps as (chirps, receivers, samples)."""
    runs = words.reshape(-1, 2, LAYOUTS[layout])
    i, q = (0, 1) if iq_order == "iq" else (1, 0)
    stream = np.empty((len(runs), LAYOUTS[layout]), np.complex64)
    for lane in range(LAYOUTS[layout]):  # long strided copies beat many short ones
        stream.real[:, lane] = runs[:, i, lane]
        stream.imag[:, lane] = runs[:, q, lane]
    if layout == "dca1000-2lane":
        return stream.reshape(-1, receivers, samples)
    return stream.reshape(-1, samples, receivers).transpose(0, 2, 1)


def sign_extended(words: NDArray[np.int16], bits: int) -> NDArray[np.int16]:
    """Samples of 12 or 14 bits lie in the low bits of their words."""
    spare = np.int16(16 - bits)
    return (words << spare) >> spare if spare else words


def lanes_in_use(words: NDArray[np.int16]) -> list[int]:
    """Of four lanes, those that are not all zeros."""
    return [lane for lane in range(4) if words[lane::4].any()]
