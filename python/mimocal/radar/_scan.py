"""A pass over a capture's frames, here or on an executor."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import Generic, TypeVar

from .._base._executor import ordered_map
from ._capture import Capture
from ._detection._cells import Cell, Search, find_cells, has_gaps

_Result = TypeVar("_Result")
Progress = Callable[[int], object]

_TASK_BYTES, _TASK_FRAMES = 2**23, 16  # enough work to be worth sending to another process


@dataclass(frozen=True)
class _Outcome(Generic[_Result]):
    frame: int
    result: _Result | None  # None for a frame of zeros
    has_gaps: bool = False


@dataclass
class Scan:
    capture: Capture
    search: Search
    executor: Executor | None = None
    progress: Progress | None = None
    doubts: list[str] = field(default_factory=list)  # complete once `frames` is used up

    def __post_init__(self) -> None:
        require_capture(self.capture)
        self.search.bins(self.capture.config)

    def frames(self, work: Callable[[int, list[Cell]], _Result]) -> Iterator[_Result]:
        """`work(frame, cells)` for each frame that holds data, in order. `work` must pickle."""
        count = len(self.capture)
        size = max(1, min(_TASK_BYTES // self.capture._frame_bytes, _TASK_FRAMES))
        tasks = (range(start, min(start + size, count)) for start in range(0, count, size))
        blank: list[int] = []
        gapped: list[int] = []
        run = partial(_run, self.capture, self.search, work)
        with closing(ordered_map(run, tasks, self.executor)) as batches:
            for batch in batches:
                for outcome in batch:
                    if outcome.has_gaps:
                        gapped.append(outcome.frame)
                    if outcome.result is None:
                        blank.append(outcome.frame)
                    else:
                        yield outcome.result
                if self.progress:
                    self.progress(len(batch))
        name = self.capture._name
        if len(blank) == count:
            raise ValueError(f"{name} holds only zeros; check the radar's link and record again")
        if blank:
            self.doubts.append(f"{name}: all-zero frames are skipped: {_listed(blank, count)}")
        if gapped:
            self.doubts.append(
                f"{name}: runs of zeros, as lost packets leave, may make false targets in frames "
                f"{_listed(gapped, count)}"
            )


def require_capture(capture: object) -> None:
    if not isinstance(capture, Capture):
        raise TypeError(
            "expected a Capture, such as Capture('adc.bin', 'profile.cfg', 'IWR1843'), "
            f"not {type(capture).__name__}"
        )


def _run(
    capture: Capture, search: Search, work: Callable[[int, list[Cell]], _Result], frames: range
) -> list[_Outcome[_Result]]:
    outcomes: list[_Outcome[_Result]] = []
    for index in frames:
        words = capture._words(index)
        if words.any():
            frame = capture._decode(words)
            cells = find_cells(frame, capture.config, capture._row, search)
            outcomes.append(_Outcome(index, work(index, cells), has_gaps(frame)))
        else:
            outcomes.append(_Outcome(index, None))
    return outcomes


def _listed(frames: list[int], count: int) -> str:
    shown = ", ".join(map(str, frames[:5])) + (", ..." if len(frames) > 5 else "")
    return f"{shown} ({len(frames):,} of {count:,})"
