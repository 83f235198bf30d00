"""A pass over a capture's frames, here or on an executor."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

from numpy.typing import ArrayLike

from .._base._executor import ordered_map
from .._base._words import Message
from .._estimation._batch import processors
from .._model._array import frame_of
from ._capture import Capture, contents_of, require_capture
from ._detection import _doubts
from ._detection._cells import FrameCells, Search, find_cells, has_gaps
from ._detection._channels import Channels, channels_in_use
from ._recording._frames import Frames, Recording, section_of

_Result = TypeVar("_Result")
_Work = Callable[[list[tuple[int, FrameCells]]], Iterable[_Result]]
Progress = Callable[[int], object]

# Threads wait for each other at the end of every task, so tasks are long; but frames in memory may
# have to be sent to another process.
_TASK_FRAMES, _TASK_BYTES, _SENT_BYTES = 32, 2**25, 2**23


@dataclass(frozen=True)
class _Outcome(Generic[_Result]):
    frames: int
    results: list[_Result]
    blank: list[int]
    gapped: list[int]


class _Task:
    """No dataclass: Dask would hash such a one field by field, and so the whole capture."""

    def __init__(self, indices: range, frames: Frames, paths: tuple[Path, ...]) -> None:
        self.indices = indices
        self.frames = frames  # those alone, counted from 0
        self.paths = paths  # the recording's first; none if it is in memory

    def __contains__(self, index: int) -> bool:
        return index in self.indices

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process opens files itself, but must be sent the frames that are in memory."""
        places = range(len(self.indices))
        frames = self.frames if self.paths else [self.frames[place] for place in places]
        return _Task, (self.indices, frames, self.paths)


@dataclass
class Scan:
    capture: Capture
    search: Search
    executor: Executor | None = None
    progress: Progress | None = None
    elevation: bool | None = None
    delays: ArrayLike | None = None
    doubts: list[Message] = field(default_factory=list)  # complete once `frames` is used up

    def __post_init__(self) -> None:
        require_capture(self.capture)
        contents = contents_of(self.capture)
        self.name = contents.name
        self.search.bins(contents.config)
        self.channels = channels_in_use(contents.config, contents.board, self.elevation)
        self.doubts.extend(elevation_doubts(self.channels))

    def frames(self, work: _Work[_Result]) -> Iterator[_Result]:
        """What `work` makes of the frames that hold data, in order. It must pickle.

        It is given a few at a time, each as its number and its cells.
        """
        count = len(self.capture)
        recording = contents_of(self.capture).recording
        room = _TASK_BYTES if recording.paths else _SENT_BYTES
        fitting = room // contents_of(self.capture).frame_bytes
        tasks = (_task(recording, *span) for span in _spans(count, min(fitting, _TASK_FRAMES)))
        blank: list[int] = []
        gapped: list[int] = []
        run = partial(_run_with, (self.channels, self.search, self.delays, work))
        with closing(ordered_map(run, tasks, self.executor)) as outcomes:
            for outcome in outcomes:
                blank += outcome.blank
                gapped += outcome.gapped
                yield from outcome.results
                if self.progress:
                    self.progress(outcome.frames)
        if len(blank) == count:
            raise ValueError(
                f"{self.name} holds only zeros; check the radar's link and record again"
            )
        for kind, frames in ((_doubts.BLANK_FRAMES, blank), (_doubts.GAPS, gapped)):
            if frames:
                self.doubt(kind(frames=_listed(frames, count)))

    def doubt(self, doubt: Message) -> None:
        self.doubts.append(_doubts.IN_FILE(name=self.name, doubt=doubt))


def elevation_doubts(channels: Channels) -> list[Message]:
    in_vain = channels.elevation and not frame_of(channels.array).tells_elevation
    return [_doubts.NO_ELEVATION()] * in_vain


def _spans(count: int, most: int) -> Iterator[tuple[int, int]]:
    """They shrink towards the end, so that the workers finish together."""
    start, shares = 0, 2 * max(2, processors())
    while start < count:
        stop = start + max(1, min(most, (count - start) // shares))
        yield start, stop
        start = stop


def _task(recording: Recording, start: int, stop: int) -> _Task:
    return _Task(range(start, stop), section_of(recording.frames, start, stop), recording.paths[:1])


def _run_with(settings: tuple[Any, ...], task: _Task) -> _Outcome[Any]:
    return _run(task, *settings)


def _run(
    task: _Task,
    channels: Channels,
    search: Search,
    delays: ArrayLike | None,
    work: _Work[_Result],
) -> _Outcome[_Result]:
    tuning = channels.tuning(delays)
    found, blank, gapped = [], [], []
    for place, index in enumerate(task.indices):
        frame = task.frames[place]
        if not (frame.flat[-1] or frame.any()):
            blank.append(index)
            continue
        if has_gaps(frame):
            gapped.append(index)
        found.append((index, find_cells(frame, channels, search, tuning)))
    return _Outcome(len(task.indices), list(work(found)), blank, gapped)


def _listed(frames: list[int], count: int) -> str:
    shown = ", ".join(map(str, frames[:5])) + (", ..." if len(frames) > 5 else "")
    return f"{shown} ({len(frames):,} of {count:,})"
