"""Frames that are numbers already: an array in memory, or in a file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base._words import refusal
from ..._io._cubes import Stored, slice_of, stored_arrays
from ..._io._snapshots._variable import as_complex, kind_of, shape_text
from .._config._chirps import ChirpConfig
from ._axes import Axes, find_axes
from ._frames import Recording, spread
from ._layouts import Samples

IN_MEMORY = "the array"

_COMFORTABLE = 2.0**-20, 2.0**30  # peaks whose fourth powers stay within single precision
_HALF_WORD = 2**15
_MOST_LISTED = 12


@dataclass(frozen=True)
class _CubeFrames:
    name: str
    values: Stored | NDArray[Any]
    axes: Axes
    swapped: bool  # I and Q
    coding: str = "as stored"
    scale: float = 1.0

    def __len__(self) -> int:
        return self.axes.sizes["frame"]

    def __getitem__(self, index: int) -> Samples:
        i, q = self.parts(index)
        frame = np.empty(i.shape, np.complex64)
        with np.errstate(all="ignore"):
            frame.real = self._number(i)
            frame.imag = 0 if q is None else self._number(q)
        if not np.isfinite(frame).all():
            raise ValueError(
                f"frame {index} of {self.name} holds NaN or infinity; every sample must be finite"
            )
        return frame

    def parts(self, index: int) -> tuple[NDArray[Any], NDArray[Any] | None]:
        """A frame's I and Q as they are stored. Real samples have no Q."""
        axis = self.axes.frame_axis or 0
        length = self.values.shape[axis] // len(self)
        start, stop = index * length, (index + 1) * length
        if isinstance(self.values, Stored):
            values = slice_of(self.values, axis, start, stop)
        else:
            values = self.values[(slice(None),) * axis + (slice(start, stop),)]
        values = self.axes.arranged(as_complex(values) if values.dtype.names else values)
        if values.dtype.kind == "c":
            i, q = values[..., 0].real, values[..., 0].imag
        elif values.shape[-1] == 2:
            i, q = values[..., 0], values[..., 1]
        else:
            return values[..., 0], None
        return (q, i) if self.swapped else (i, q)

    def _number(self, part: NDArray[Any]) -> NDArray[Any]:
        if self.coding == "offset binary":
            return np.asarray(part, np.float64) - _HALF_WORD
        if self.coding == "signed, stored as unsigned":
            return np.where(part >= _HALF_WORD, np.asarray(part, np.float64) - 2 * _HALF_WORD, part)
        return part if self.scale == 1 else part * np.float64(self.scale)


def open_cube(
    source: Path | NDArray[Any],
    config: ChirpConfig,
    axes: str | Sequence[str] | None,
    variable: str | None,
    iq_order: str | None,
) -> Recording:
    values: Stored | NDArray[Any]
    if isinstance(source, Path):
        container, arrays = stored_arrays(source)
        values = _chosen(arrays, variable, config, source)
        name, kind = str(source), values.kind
        container += f", variable {values.name}" if values.name else ""
    else:
        values, container, name, kind = source, "memory", IN_MEMORY, kind_of(source.dtype)
    if kind not in ("complex", "real"):
        raise ValueError(f"{name} holds {kind} data; save the samples as an array of numbers")
    pairs = kind == "real" and not config.real_samples
    if pairs and 2 not in values.shape:
        raise ValueError(
            f"{name} holds real-only samples, but the configuration's are complex; save I + 1j*Q"
        )
    in_memory = not isinstance(source, Path)
    found = find_axes(values.shape, pairs, config, axes, name, plain_order_wins=in_memory)
    frames = _with_coding(_CubeFrames(name, values, found, iq_order == "qi"))
    paths = (source,) if isinstance(source, Path) else ()
    return Recording(frames, paths, container, str(found), frames.coding, ())


def _chosen(arrays: list[Stored], name: str | None, config: ChirpConfig, path: Path) -> Stored:
    """The variable of that name, the only one, or the only one that holds whole frames."""
    if not arrays:
        raise ValueError(f"{path} holds no arrays; if it is an archive of captures, unpack it")
    if name is not None:
        fitting = [array for array in arrays if array.name == name.lstrip("/")]
    elif len(fitting := arrays) > 1:
        frame = math.prod(config.frame_shape)
        sizes = ((a, math.prod(a.shape)) for a in arrays if a.kind in ("complex", "real"))
        fitting = [array for array, size in sizes if size and size % frame == 0]
    if len(fitting) == 1:
        return fitting[0]
    listed = (f"{a.name or 'one with no name'} ({shape_text(a.shape)} {a.kind})" for a in arrays)
    raise refusal(
        "{path} has {problem}; choose with {say.variable} from {listed}",
        path=path,
        problem=f"no variable {name!r}"
        if name is not None
        else f"{len(fitting) or 'no'} variables that hold whole frames",
        listed=", ".join([*listed][:_MOST_LISTED]) + ", ..." * (len(arrays) > _MOST_LISTED),
    )


def _with_coding(frames: _CubeFrames) -> _CubeFrames:
    """Data sets often keep the ADC's words without their sign, or scale them."""
    for index in spread(len(frames)):
        parts = np.stack([part for part in frames.parts(index) if part is not None])
        low, high = float(parts.min()), float(parts.max())
        if low >= 0 and _HALF_WORD <= high < 2 * _HALF_WORD:
            central = np.mean(np.abs(parts - np.float32(_HALF_WORD))) < _HALF_WORD / 2
            return replace(
                frames, coding="offset binary" if central else "signed, stored as unsigned"
            )
        if (peak := max(high, -low)) > 0:
            if _COMFORTABLE[0] <= peak <= _COMFORTABLE[1] or not 1e-300 < peak < math.inf:
                break
            exponent = -math.frexp(peak)[1]
            return replace(frames, coding=f"scaled by 2^{exponent}", scale=2.0**exponent)
    return frames
