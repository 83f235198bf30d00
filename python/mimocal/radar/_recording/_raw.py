"""Frames that lie in streams of 16-bit words, one stream for each chip."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._config._chirps import ChirpConfig
from ._bytes import Parts, Stream
from ._frames import Section
from ._layouts import Layout, Samples, Words, signed, unswizzled


@dataclass(frozen=True)
class Packing:
    """The bytes that one chip gives a frame."""

    config: ChirpConfig
    receivers: int  # as stored
    filler: bool = False  # two words after every two, as from two lanes of four

    @property
    def sample_bytes(self) -> int:
        return (2 if self.config.real_samples else 4) << self.filler

    @property
    def words(self) -> int:
        """Of the chosen sub-frame, without filler."""
        return self.own // 2 >> self.filler

    @cached_property
    def own(self) -> int:
        """Of the chosen sub-frame."""
        loops, chirps, _, samples = self.config.frame_shape
        return self._bytes(loops * chirps, samples)

    @cached_property
    def before(self) -> int:
        return sum(self._bytes(*run) for run in self.config.before)

    @cached_property
    def whole(self) -> int:
        return self.before + self.own + sum(self._bytes(*run) for run in self.config.after)

    def __str__(self) -> str:
        loops, chirps, _, samples = self.config.frame_shape
        others = f" + {self.whole - self.own:,} of other sub-frames" * (self.whole > self.own)
        return (
            f"{loops} loops × {chirps} chirps × {self.receivers} receivers × {samples} samples × "
            f"{self.sample_bytes} bytes{others} = {self.whole:,} bytes"
        )

    def _bytes(self, chirps: int, samples: int) -> int:
        return chirps * self.receivers * samples * self.sample_bytes


@dataclass(frozen=True)
class RawFrames:
    streams: tuple[Stream, ...]
    packing: Packing
    layout: Layout
    lanes: tuple[int, ...] = ()  # those with data, if the others are kept as zeros
    offset_binary: bool = False
    swizzled: bool = False

    def __len__(self) -> int:
        return self.streams[0].size // self.packing.whole - self._missed

    def __getitem__(self, index: int) -> Samples:
        config = self.packing.config
        chips = [self.chirps(self.words(index, chip)) for chip in range(len(self.streams))]
        chirps = np.concatenate(chips, axis=1) if len(chips) > 1 else chips[0]
        return (chirps[:, self.lanes] if self.lanes else chirps).reshape(config.frame_shape)

    def section(self, start: int, stop: int) -> Section:
        """A folder may have a file for each of many thousand frames."""
        first, end = ((self._missed + index) * self.packing.whole for index in (start, stop))
        own = tuple(s.between(first, end) if isinstance(s, Parts) else s for s in self.streams)
        return Section(replace(self, streams=own), range(start, stop))

    def words(self, index: int, chip: int = 0) -> Words:
        words = self.stored_words(index, chip)
        words = unswizzled(words) if self.swizzled else words
        return signed(words, self.packing.config.adc_bits, self.offset_binary)

    def stored_words(self, index: int, chip: int = 0) -> Words:
        packing = self.packing
        offset = (self._missed + index) * packing.whole + packing.before
        words = self.streams[chip].read(offset, packing.own).view("<i2")
        return words[(np.arange(words.size) + offset // 2) & 2 == 0] if packing.filler else words

    def chirps(self, words: Words) -> Samples:
        config = self.packing.config
        order = None if config.real_samples else config.iq_order
        return self.layout.decode(words, self.packing.receivers, config.samples, order)

    def holds(self, n_words: int) -> bool:
        """Whether that many words fill whole runs of the layout."""
        return self.packing.config.real_samples or n_words % (2 * self.layout.run) == 0

    @property
    def _missed(self) -> int:
        """Whole frames that were sent before the recording began."""
        return self.streams[0].start // self.packing.whole
