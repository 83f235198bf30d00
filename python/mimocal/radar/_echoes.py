"""Choosing the echoes of a recording that a calibration is fitted to."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._base._types import Complexes, Floats
from .._model._array import Array
from ._detection._cells import Cell
from ._detection._patterns import one_target_fit
from ._scan import Scan

MAX_ECHOES = 4096  # far past the point where mismatch, not their number, limits the gains
_MAX_SNAPSHOTS = 16
_UNCHANGED = 0.01  # the share of an echo that may change while it stays the same reflector
_COMPARABLE = 10**-1.5  # power of a reflector relative to the strongest


@dataclass
class Echo:
    """A cell, with its repeats in later frames."""

    source: str
    cell: Cell
    snapshots: list[Complexes]
    known_angles: Floats | None

    @property
    def x(self) -> Complexes:
        return np.column_stack(self.snapshots)

    def is_repeated_by(self, cell: Cell) -> bool:
        first, other = self.cell.snapshot, cell.snapshot
        alike = abs(np.vdot(first, other)) ** 2 / (cell.power * self.cell.power * len(first) ** 2)
        noise = cell.floor / cell.power + self.cell.floor / self.cell.power
        return bool(1 - alike < _UNCHANGED + min(2 * noise, 0.2))


def gather_echoes(scan: Scan, known_angles: Floats | None) -> list[Echo]:
    """A capture's echoes; with known angles, only its reflectors'.

    A reflector that stands still has the same mismatch in every frame. Counted once per frame,
    it would outvote the other echoes and make the gains look more certain than they are.
    """
    echoes: list[Echo] = []
    latest: dict[tuple[int, int], Echo] = {}
    for cells in scan.frames(_unchanged):
        for cell, angles in _with_angles(cells, known_angles, scan.capture.array):
            earlier = latest.get(cell.bin)
            if earlier is None or not earlier.is_repeated_by(cell):
                latest[cell.bin] = Echo(scan.capture._name, cell, [cell.snapshot], angles)
                echoes.append(latest[cell.bin])
            elif len(earlier.snapshots) < _MAX_SNAPSHOTS:
                earlier.snapshots.append(cell.snapshot)
        if len(echoes) > 2 * MAX_ECHOES:
            echoes = best_echoes(echoes)
            latest = {echo.cell.bin: echo for echo in echoes}
    return echoes


def best_echoes(echoes: list[Echo]) -> list[Echo]:
    """At most MAX_ECHOES, in their order. Known angles count first, then strength."""
    merit = [(e.known_angles is not None, e.cell.power / e.cell.floor) for e in echoes]
    best = sorted(range(len(echoes)), key=merit.__getitem__)[-MAX_ECHOES:]
    return [echoes[index] for index in sorted(best)]


def _unchanged(frame: int, cells: list[Cell]) -> list[Cell]:
    return cells


def _with_angles(
    cells: list[Cell], angles: Floats | None, array: Array
) -> Iterator[tuple[Cell, Floats | None]]:
    """Reflectors are the strongest static echoes: one each if there are enough, or one for all."""
    if angles is None:
        yield from ((cell, None) for cell in cells)
        return
    candidates = [cell for cell in cells if cell.static] or cells
    strongest = [c for c in candidates if c.power > _COMPARABLE * candidates[0].power]
    if len(strongest) >= len(angles):
        reflectors = strongest[: len(angles)]
        sines = one_target_fit(np.array([cell.snapshot for cell in reflectors]), array)[1]
        for index, angle in zip(np.argsort(sines), np.sort(angles), strict=True):
            yield reflectors[index], np.array([angle])
    elif strongest:
        yield strongest[0], angles
