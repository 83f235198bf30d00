"""The orders in which capture files store their 16-bit words."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._native._detection import paired

Samples = NDArray[np.complex64]
Words = NDArray[np.int16]


@dataclass(frozen=True)
class Layout:
    name: str
    run: int  # so many I words, then their Q words
    by_receiver: bool  # all of one receiver's chirp, then the next; or else sample by sample

    def decode(
        self,
        words: Words | NDArray[np.float32],
        receivers: int,
        samples: int,
        iq_order: str | None = "iq",
    ) -> Samples:
        """Whole chirps as (chirps, receivers, samples). Real samples have no `iq_order`."""
        if iq_order is None:
            stream = words.astype(np.complex64)
        else:
            stream = paired(words, self.run, q_first=iq_order != "iq")
        if self.by_receiver:
            return stream.reshape(-1, receivers, samples)
        return stream.reshape(-1, samples, receivers).transpose(0, 2, 1)


# Where the data fits several, the first is taken: four-lane data of a target at ±30° also passes
# for interleaved, but not the reverse.
LAYOUTS = {
    layout.name: layout
    for layout in (
        Layout("dca1000-2lane", 2, by_receiver=True),
        Layout("dca1000-4lane", 4, by_receiver=False),
        Layout("interleaved", 1, by_receiver=False),
        Layout("iq-pairs", 1, by_receiver=True),
        Layout("dca1000-2lane-by-sample", 2, by_receiver=False),
        Layout("dca1000-4lane-by-receiver", 4, by_receiver=True),
    )
}
# What else is no surprise for a layout: by the chip's interleave setting, and by a recorder's
# setting that the radar's configuration does not show.
_BY_INTERLEAVE_SETTING: dict[tuple[str, bool | None], str] = {
    ("dca1000-2lane", True): "dca1000-2lane-by-sample",
    ("dca1000-4lane", False): "dca1000-4lane-by-receiver",
}
_REORDERED = {"dca1000-2lane": "iq-pairs"}
# For each value of a block's first word, its bits' places in the block's four samples.
_SPREAD = np.array([1 << 16 * (3 - bit // 3) + 4 * (bit % 3) for bit in range(12)], np.uint64) @ (
    np.arange(4096) >> np.arange(12)[:, None] & 1
).astype(np.uint64)


def expected_layouts(usual: str, interleaved: bool | None) -> list[Layout]:
    """The layouts to expect where that one is usual, the likeliest first."""
    names = _BY_INTERLEAVE_SETTING.get((usual, interleaved)), usual, _REORDERED.get(usual)
    return [LAYOUTS[name] for name in names if name]


def unswizzled(words: Words) -> Words:
    """The 12-bit samples of the low-power chips' interface (RDIF), in its bit order 2.

    Four words hold four samples: bit b of sample s is bit 9 − 3s + b // 4 of word b % 4.
    """
    parts = _SPREAD[words.reshape(-1, 4) & 0xFFF] << np.arange(4, dtype=np.uint64)
    return np.asarray(np.bitwise_or.reduce(parts, axis=1), "<u8").view("<i2")


def signed(words: Words, bits: int, offset_binary: bool) -> Words:
    """Words in two's complement. Samples of 12 or 14 bits lie in their low bits."""
    spare = np.int16(16 - bits)
    if spare:
        words = words << spare
    if offset_binary:
        zero = words == 0
        lost = zero & (np.roll(zero, 1) | np.roll(zero, -1))  # zeros stand in for lost packets
        words = np.where(lost, words, words ^ np.int16(-(2**15)))
    return words >> spare if spare else words
