"""A raw capture, read frame by frame."""

import dataclasses
import operator
import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .._base._errors import ReliabilityWarning
from .._model._array import Array
from .._model._boards import Board, find_board
from ._config._chirps import ChirpConfig, require_config
from ._config._read import read_config
from ._detection._row import Row, azimuth_row
from ._limits import MAX_CAPTURE_BYTES
from ._recording import _diagnosis
from ._recording._layouts import LAYOUTS, Samples, decode, holds, lanes_in_use, sign_extended
from ._recording._parts import Parts, first_part, with_continuations

_Path = str | os.PathLike[str]
_BYTES_PER_SAMPLE = 4
_PROBES = 64  # places at which to look for a frame that is not all zeros
_OTHER_CONTENT = {
    b"\x93NUMPY": "a NumPy file",
    b"MATLAB ": "a MAT file",
    b"PK\x03\x04": "a ZIP archive",
    b"\x02\x01\x04\x03\x06\x05\x08\x07": "the demo's processed output from the serial port",
}


class Capture:
    """The frames of a recording: `len(capture)`, `capture[i]`, or a loop over it.

    A frame is complex64 of shape (loops, chirps in a loop, receivers, samples), with the chirps
    in the order they were sent. No file is held open, and a Capture pickles.

    path: a file; one that ends in `_0.bin` is continued by `_1.bin` and so on. A list of files
        is read as it stands, as one recording.
    config: a ChirpConfig, or a file for `read_config`.
    layout: "dca1000-2lane", "dca1000-4lane" or "interleaved". By default the board and the
        configuration choose, unless the data contradicts them.
    iq_order: "iq" or "qi", in place of the configuration's.
    """

    __module__ = "mimocal.radar"

    def __init__(
        self,
        path: _Path | Sequence[_Path],
        config: ChirpConfig | _Path,
        board: str,
        *,
        layout: str | None = None,
        iq_order: str | None = None,
    ) -> None:
        if layout is not None and layout not in LAYOUTS:
            raise ValueError(f"unknown layout {layout!r}; choose from {', '.join(LAYOUTS)}")
        if isinstance(config, str | os.PathLike):
            config = read_config(config)
        require_config(config)
        if iq_order is not None:
            config = dataclasses.replace(config, iq_order=iq_order)
        self._config = config
        self._board = find_board(board)
        self._row = azimuth_row(config, self._board)
        if isinstance(path, str | os.PathLike):
            self._name, self._paths = os.fspath(path), with_continuations(Path(path))
        elif isinstance(path, Sequence) and len(path) > 0:
            self._name, self._paths = os.fspath(path[0]), [Path(part) for part in path]
        else:
            raise TypeError(f"path must be a file's name or a list of them, not {path!r:.60}")
        self._parts = Parts(self._paths)
        self._layout = layout or (
            f"dca1000-{config.lanes}lane" if config.lanes else self._board.layout
        )
        self._check_content()
        self._lanes = self._padded_lanes()
        self._warnings = (*self._check_size(), *self._check_samples(layout, iq_order))
        for doubt in self._warnings:
            warnings.warn(doubt, ReliabilityWarning, stacklevel=2)

    @property
    def paths(self) -> tuple[Path, ...]:
        """The files that make up the recording."""
        return tuple(self._paths)

    @property
    def config(self) -> ChirpConfig:
        return self._config

    @property
    def layout(self) -> str:
        return self._layout

    @property
    def array(self) -> Array:
        """The antennas of the board's azimuth row that the configuration uses."""
        return self._row.array

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was doubtful when the files were opened."""
        return self._warnings

    def __len__(self) -> int:
        return self._parts.size // self._frame_bytes

    def __getitem__(self, index: int) -> Samples:
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"there is no frame {index} among {len(self)}")
        return self._decode(self._words(operator.index(index) % len(self)))

    def __iter__(self) -> Iterator[Samples]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        return f"<Capture {self._name!r}: {len(self)} frames, {self._board.name}, {self._layout}>"

    @property
    def _stored_receivers(self) -> int:
        return 4 if self._lanes else len(self._config.receivers)

    @property
    def _frame_bytes(self) -> int:
        loops, chirps, _, samples = self._config.frame_shape
        return loops * chirps * self._stored_receivers * samples * _BYTES_PER_SAMPLE

    def _words(self, index: int) -> NDArray[np.int16]:
        words = self._parts.words(index * self._frame_bytes, self._frame_bytes)
        return sign_extended(words, self._config.adc_bits)

    def _decode(self, words: NDArray[np.int16]) -> Samples:
        config = self._config
        chirps = decode(
            words, self._layout, self._stored_receivers, config.samples, config.iq_order
        )
        return (chirps[:, self._lanes] if self._lanes else chirps).reshape(config.frame_shape)

    def _check_content(self) -> None:
        if self._parts.size > MAX_CAPTURE_BYTES:
            raise ValueError(
                f"{self._name} is past the limit of {MAX_CAPTURE_BYTES // 2**40} TiB for a capture"
            )
        head = self._parts.words(0, 8).tobytes() if self._parts.size >= 8 else b""
        for mark, content in _OTHER_CONTENT.items():
            if head.startswith(mark):
                raise ValueError(f"{self._name} is {content}; give a capture of raw ADC samples")

    def _padded_lanes(self) -> list[int] | None:
        """The lanes with data, if the file keeps lanes of zeros for receivers that are off."""
        receivers, blocks = len(self._config.receivers), self._parts.size // 256
        if self._layout == "dca1000-4lane" and receivers < 4:
            for block in _spread(blocks):
                if lanes := lanes_in_use(self._parts.words(256 * block, 256)):
                    return lanes if len(lanes) == receivers else None
        return None

    def _check_size(self) -> Iterator[str]:
        loops, chirps, _, samples = self._config.frame_shape
        frames, rest = divmod(self._parts.size, self._frame_bytes)
        arithmetic = (
            f"{loops} loops × {chirps} chirps × {self._stored_receivers} receivers × {samples} "
            f"samples × {_BYTES_PER_SAMPLE} bytes = {self._frame_bytes:,} bytes"
        )
        if (first := first_part(self._paths[0])) and first.stat().st_size % self._frame_bytes:
            raise ValueError(
                f"{self._name} continues {first.name} in the middle of a frame; give that file "
                "instead, with no part missing in between"
            )
        if frames == 0:
            raise ValueError(
                f"{self._name} has {self._parts.size:,} bytes, less than one frame of "
                f"{arithmetic}; check that the configuration belongs to this capture"
            )
        if not holds(self._layout, self._frame_bytes // _BYTES_PER_SAMPLE):
            raise ValueError(
                f"the layout {self._layout} cannot hold a frame of {arithmetic}; "
                "check the layout and the configuration"
            )
        if rest:
            yield (
                f"{self._name}: the cut-off last frame is dropped: {self._parts.size:,} bytes are "
                f"{frames:,} × ({arithmetic}) and {rest:,} more; if the recording was not cut "
                "short, the configuration is not this capture's"
            )

    def _check_samples(self, layout: str | None, iq_order: str | None) -> Iterator[str]:
        """Judge a frame that holds data. Unless `layout` is given, adopt the one that fits it."""
        words = next((w for w in map(self._words, _spread(len(self))) if w.any()), None)
        if words is None:
            return
        receivers, samples = self._stored_receivers, self._config.samples
        head = words[np.argmax(words != 0) // (8 * receivers * samples) * 8 * receivers * samples :]
        head = head[: 64 * 2 * receivers * samples]
        fitting = self._layout
        if not self._lanes:
            fitting = _diagnosis.fitting_layout(head, self._layout, receivers, samples)
        if fitting != self._layout:
            contradiction = f"{self._name}: the data does not fit the layout {self._layout}"
            if layout is not None:
                yield f"{contradiction}, so results will be wrong; the layout {fitting} fits"
                return
            yield f"{contradiction}; it is read with the layout {fitting}, which fits"
            self._layout = fitting
        frame = self._decode(words)
        if not (frame.real.any() and frame.imag.any()):
            raise ValueError(f"{self._name} holds real-only samples; record complex (I and Q) ones")
        if iq_order is None and (sign := _diagnosis.looks_iq_swapped(frame)):
            used = self._config.iq_order
            yield (
                f"{self._name}: I and Q may be swapped, which mirrors ranges and angles: {sign}; "
                f"set the I/Q order to {used[::-1]} (--iq-order), or to {used} to confirm it"
            )
        if (share := _diagnosis.clipped_share(words, self._config)) > 1e-3:
            yield (
                f"{self._name}: {share:.1%} of the samples are clipped, which makes false "
                "targets; record with less receiver gain"
            )


@dataclasses.dataclass(frozen=True)
class Contents:
    """What the rest of the package knows about a capture."""

    name: str
    config: ChirpConfig
    board: Board
    row: Row
    frame_bytes: int


def contents_of(capture: Capture) -> Contents:
    return Contents(
        capture._name, capture._config, capture._board, capture._row, capture._frame_bytes
    )


def require_capture(capture: object) -> None:
    if not isinstance(capture, Capture):
        raise TypeError(
            "expected a Capture, such as Capture('adc.bin', 'profile.cfg', 'IWR1843'), "
            f"not {type(capture).__name__}"
        )


def _spread(count: int) -> range:
    return range(0, count, max(1, count // _PROBES))
