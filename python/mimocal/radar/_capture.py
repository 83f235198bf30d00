"""A capture, read frame by frame."""

import dataclasses
import operator
import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base._errors import ReliabilityWarning
from .._base._words import Kind, Message, refusal
from .._io._cubes import holds_arrays
from .._model._array import Array
from .._model._boards import Board
from ._config._chirps import ChirpConfig
from ._config._setup import BoardLike, resolve_setup
from ._detection._channels import channels_in_use
from ._recording._cubes import IN_MEMORY, open_cube
from ._recording._files import open_files
from ._recording._frames import Recording
from ._recording._layouts import LAYOUTS, Samples
from ._recording._mistakes import mistakes_in
from ._recording._names import files_of

_Path = str | os.PathLike[str]

_ABOUT = Kind("about a capture", "{name}: {doubt}")


@dataclasses.dataclass(frozen=True)
class Contents:
    """What the rest of the package knows about a capture."""

    name: str
    config: ChirpConfig
    board: Board
    recording: Recording
    doubts: tuple[Message, ...]

    @property
    def frame_bytes(self) -> int:
        """As 16-bit I and Q."""
        return 4 * int(np.prod(self.config.frame_shape))


class Capture:
    """The frames of a recording: `len(capture)`, `capture[i]`, or a loop over it.

    A frame is complex64 of shape (loops, chirps in a loop, receivers, samples), with the chirps
    in the order they were sent. No file is held open, and a Capture pickles.

    path: raw samples, packets, a pcap, any of a cascade's data files, or a cube in .npy, .npz or
        .mat; the content tells which. Or an array. A list of files is read as one recording.
    config: a ChirpConfig, or a file for `read_config`. By default the one beside the capture.
    board: its name, a board file or an Array. By default the one that the configuration shows.
    layout: of raw samples, such as "dca1000-2lane". By default the board and the configuration
        choose, unless the data contradicts them.
    iq_order: "iq" or "qi", in place of the configuration's.
    axes: of a cube, such as "frame,sample,loop,rx,tx", where its sizes leave the order open.
    variable: the cube's name, if its file holds several.
    subframe: of an advanced frame, from 0. By default the first.
    join: whether `NAME_0.bin` is continued by `NAME_1.bin` and so on.
    """

    __module__ = "mimocal.radar"

    def __init__(
        self,
        path: _Path | Sequence[_Path] | NDArray[Any],
        config: ChirpConfig | _Path | None = None,
        board: BoardLike | None = None,
        *,
        layout: str | None = None,
        iq_order: str | None = None,
        axes: str | Sequence[str] | None = None,
        variable: str | None = None,
        subframe: int | None = None,
        join: bool = True,
    ) -> None:
        if layout is not None and layout not in LAYOUTS:
            raise ValueError(f"unknown layout {layout!r}; choose from {', '.join(LAYOUTS)}")
        source = _source(path, join)
        first = source[0] if isinstance(source, list) else None
        config, found = resolve_setup(first, config, board, subframe)
        if iq_order is not None:
            config = dataclasses.replace(config, iq_order=iq_order)
        self._array = channels_in_use(config, found, False).array
        if isinstance(source, list) and not holds_arrays(source[0]):
            _refuse_unused("cubes, not for raw samples", axes=axes, variable=variable)
            by_name = join and isinstance(path, str | os.PathLike)
            recording = open_files(source, config, found, layout, by_name)
            assumed = config.iq_order
        else:
            _refuse_unused("raw samples, not for cubes", layout=layout)
            recording, assumed = open_cube(_one(source), config, axes, variable, iq_order), "iq"
        name = IN_MEMORY if first is None else str(first)
        mistakes = mistakes_in(recording, config, found, None if iq_order else assumed, name)
        about = (_ABOUT(name=name, doubt=doubt) for doubt in (*recording.doubts, *mistakes))
        self._contents = Contents(name, config, found, recording, (*config.origin.doubts, *about))
        for doubt in self._contents.doubts:
            warnings.warn(ReliabilityWarning(doubt), stacklevel=2)

    @property
    def paths(self) -> tuple[Path, ...]:
        """The files that make up the recording."""
        return self._contents.recording.paths

    @property
    def config(self) -> ChirpConfig:
        return self._contents.config

    @property
    def layout(self) -> str:
        """Of raw samples; for a cube, its axes."""
        return self._contents.recording.layout

    @property
    def array(self) -> Array:
        """The antennas in use: those of the board's azimuth row, or all if it has none."""
        return self._array

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was doubtful when the files were opened."""
        return tuple(map(str, self._contents.doubts))

    def __len__(self) -> int:
        return len(self._contents.recording.frames)

    def __getitem__(self, index: int) -> Samples:
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"there is no frame {index} among {len(self)}")
        return self._contents.recording.frames[operator.index(index) % len(self)]

    def __iter__(self) -> Iterator[Samples]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        name, board = self._contents.name, self._contents.board
        return f"<Capture {name!r}: {len(self)} frames, {board.name}, {self.layout}>"


def contents_of(capture: Capture) -> Contents:
    return capture._contents


def require_capture(capture: object) -> None:
    if not isinstance(capture, Capture):
        raise TypeError(
            "expected a Capture, such as Capture('adc.bin', 'profile.cfg', 'IWR1843'), "
            f"not {type(capture).__name__}"
        )


def _source(given: object, join: bool) -> list[Path] | NDArray[Any]:
    if isinstance(given, str | os.PathLike):
        Path(given).stat()  # before its configuration is looked for
        return files_of(Path(given), join)
    if hasattr(given, "__array__"):
        return np.asarray(given)
    if isinstance(given, Sequence) and given:
        if all(isinstance(part, str | os.PathLike) for part in given):
            return [Path(part) for part in given]
        if all(isinstance(frame, np.ndarray) for frame in given):
            return np.stack(given)
    raise TypeError(f"path must be a file's name, a list of them, or an array, not {given!r:.60}")


def _one(source: list[Path] | NDArray[Any]) -> Path | NDArray[Any]:
    if isinstance(source, list) and len(source) > 1:
        raise ValueError(f"{source[0]} is a cube, which no other file continues; open each alone")
    return source[0] if isinstance(source, list) else source


def _refuse_unused(purpose: str, **arguments: object) -> None:
    for name, value in arguments.items():
        if value is not None:
            raise refusal(f"{{say.{name}}} is for {purpose}; leave it out")
