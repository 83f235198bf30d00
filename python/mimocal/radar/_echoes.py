"""Choosing the echoes of a recording that a calibration is fitted to."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base._types import Bools, Complexes, Floats, Ints
from ._aliases import CONFIRMED, WRAPS, aliases_of
from ._detection._beams import beams_of
from ._detection._cells import Cell, FrameCells
from ._detection._channels import Channels
from ._scan import Scan

MAX_ECHOES = 4096  # far past the point where mismatch, not their number, limits the gains
_USUAL_CHANNELS = 12  # a larger array gets fewer echoes, since each says more and costs more
_MAX_SNAPSHOTS = 16
_UNCHANGED = 0.01  # the share of an echo that may change while it stays the same reflector
_MOST_NOISE = 0.2  # and the most that is put down to noise on top
_COMPARABLE = 10**-1.5  # power of a reflector relative to the strongest
_SECTORS = 8  # per unit of sine
_STILL = 0.05  # Doppler bins


@dataclass
class Echo:
    """A cell, with its repeats in later frames."""

    source: str
    repeats: list[Cell]
    noise: Complexes | None  # of the receivers, in its first frame
    known: Floats | None  # (reflectors, 2): azimuths and elevations
    channels: Channels  # of its capture
    wrap_odds: Floats  # (WRAPS,), by the change of its range

    @property
    def cell(self) -> Cell:
        return self.repeats[0]

    @property
    def x(self) -> Complexes:
        return np.column_stack([cell.snapshot for cell in self.repeats])

    def is_repeated_by(self, cell: Cell) -> bool:
        first, other = self.cell.snapshot, cell.snapshot
        alike = abs(np.vdot(first, other)) ** 2 / (cell.power * self.cell.power * len(first) ** 2)
        noise = cell.floor / cell.power + self.cell.floor / self.cell.power
        return bool(1 - alike < _UNCHANGED + min(2 * noise, _MOST_NOISE))


class Swept(NamedTuple):
    """A frame's cells, and what their change of range says of their Doppler wraps."""

    found: FrameCells
    wrap_odds: Floats  # (cells, WRAPS)
    is_repeat: Bools  # of an echo in the frame before
    tracks: Ints  # a number that stays with a thing from frame to frame


def swept_frames(scan: Scan) -> Iterator[Swept]:
    aliases, earlier, before = aliases_of(scan.channels), None, 0
    tracks, count = np.zeros(0, np.int64), 0
    for frame, found in scan.frames(iter):
        odds, repeats, follows = aliases.range_rates(earlier, found.table, frame - before)
        if earlier is None:  # chance seldom puts an alias this near to 0
            is_still = (
                np.abs(found.table.velocities) < _STILL * aliases.span / scan.channels.config.loops
            )
            odds[is_still, WRAPS.size // 2] = CONFIRMED
        earlier, before = found.table, frame
        tracks = np.where(follows < 0, count + np.arange(follows.size), np.r_[tracks, 0][follows])
        count += follows.size
        yield Swept(found, odds, repeats >= 0, tracks)


def gather_echoes(
    scan: Scan, frames: Iterable[Swept], known: Floats | None, spread: bool
) -> list[Echo]:
    """A capture's echoes; with known directions, only its reflectors'. spread: see best_echoes.

    A reflector that stands still has the same mismatch in every frame. Counted once per frame,
    it would outvote the other echoes and make the gains look more certain than they are.
    """
    echoes: list[Echo] = []
    latest: dict[tuple[int, int], Echo] = {}
    for found, wrap_odds, *_ in frames:
        odds_of = dict(zip((cell.bin for cell in found.cells), wrap_odds, strict=True))
        for cell, directions in _labelled(found.cells, known, scan.channels):
            earlier, odds = latest.get(cell.bin), odds_of[cell.bin]
            if earlier is None or not earlier.is_repeated_by(cell):
                latest[cell.bin] = Echo(
                    scan.name, [cell], found.noise, directions, scan.channels, odds.copy()
                )
                echoes.append(latest[cell.bin])
            elif len(earlier.repeats) < _MAX_SNAPSHOTS:
                earlier.repeats.append(cell)
                earlier.wrap_odds = np.maximum(earlier.wrap_odds, odds)
        if len(echoes) > 2 * _most_echoes(scan.channels):
            echoes = best_echoes(echoes, scan.channels, spread)
            latest = {echo.cell.bin: echo for echo in echoes}
    return echoes


def best_echoes(echoes: list[Echo], channels: Channels, spread: bool) -> list[Echo]:
    """As many as are of use, in their order. Known directions count first, then strength.

    spread: take from all directions in turn, as patterns need. The strongest lie near broadside.
    """
    if len(echoes) <= (most := _most_echoes(channels)):
        return echoes
    order = np.argsort([echo.cell.floor / echo.cell.power for echo in echoes], kind="stable")
    turns = np.zeros(len(echoes))
    if spread:
        snapshots = np.array([echoes[index].cell.snapshot for index in order])
        sines = beams_of(channels.array).strongest(snapshots / channels.nominal.channel_gains)[1]
        sectors = np.round(sines * _SECTORS)
        for sector in np.unique(sectors):
            turns[sectors == sector] = np.arange(np.count_nonzero(sectors == sector))
    unknown = np.array([echoes[index].known is None for index in order])
    best = order[np.lexsort((turns, unknown))[:most]]
    return [echoes[index] for index in np.sort(best)]


def _most_echoes(channels: Channels) -> int:
    return min(MAX_ECHOES, MAX_ECHOES * _USUAL_CHANNELS // channels.array.n_channels)


def _labelled(
    cells: list[Cell], known: Floats | None, channels: Channels
) -> Iterator[tuple[Cell, Floats | None]]:
    """Reflectors are the strongest static echoes: one each if there are enough, or one for all."""
    if known is None:
        yield from ((cell, None) for cell in cells)
        return
    candidates = [cell for cell in cells if cell.static] or cells
    strongest = [c for c in candidates if c.power > _COMPARABLE * candidates[0].power]
    if len(strongest) >= len(known):
        snapshots = np.array([cell.snapshot for cell in strongest[: len(known)]])
        yield from zip(strongest, known[_matched(snapshots, known, channels), None], strict=False)
    elif strongest:
        yield strongest[0], known


def _matched(snapshots: Complexes, known: Floats, channels: Channels) -> Ints:
    """Which of the known directions each snapshot has.

    A snapshot over the first one is free of the gains, however far those are from nominal. That
    leaves the first one's direction open, so each is tried; the gains decide where two fit.
    """
    from scipy.optimize import linear_sum_assignment

    ideal = channels.nominal.response(*channels.as_seen(known).T).T
    seen = np.exp(1j * np.angle(snapshots))
    choices = []
    for first in range(len(known)):
        gains = seen[0] / ideal[first]
        fits = np.abs((seen / gains) @ ideal.conj().T)
        rows, columns = linear_sum_assignment(fits, maximize=True)
        choices.append((fits[rows, columns].sum() + abs(gains.sum()), columns.tolist()))
    return np.array(max(choices)[1])
