"""The calibration that users hold."""

from __future__ import annotations

import os
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._base._errors import ReliabilityWarning
from ..._base._limits import MAX_SAMPLES
from ..._base._types import Complexes, Floats, frozen
from ..._base._words import Kind
from .. import _response
from .._array import Array, antennas_of, require_array
from .._geometry import unit_vectors
from . import _given, _stored
from ._patterns import Patterns
from ._ramps import ramp_readout

_PATTERNS_NOT_APPLIED = Kind(
    "patterns_not_applied",
    "apply divides by the plain gains and cannot undo the patterns, since they depend on the "
    "direction; pass the calibration to estimate, or steer with its response(angles)",
)


class Parts(NamedTuple):
    """What a calibration is made of. Its arrays are read-only."""

    array: Array
    gains: Complexes  # by antenna
    channel_gains: Complexes
    positions: Floats  # by antenna
    covariance: Floats  # of the errors (see _response): of none, of two parts, or of all
    patterns: Patterns | None
    settled_by: tuple[str, ...]
    cache: dict[Any, Any]  # what the estimators derive from it; never pickled


class Calibration:
    """What each antenna does to the signal. Corrections are the reciprocals of these gains.

    Estimators return one. To bring gains measured elsewhere, give `tx_gains` and `rx_gains`
    (one of them on a shared array; a side left out is nominal), or `channel_gains`, which need
    not be a product of antenna gains. Such gains count as exact. Immutable.
    """

    __module__ = "mimocal"

    _parts: Parts

    def __init__(
        self,
        array: Array,
        tx_gains: ArrayLike | None = None,
        rx_gains: ArrayLike | None = None,
        *,
        channel_gains: ArrayLike | None = None,
    ) -> None:
        require_array(array)
        if channel_gains is None:
            self._parts = _parts(array, _given.from_sides(array, tx_gains, rx_gains))
        elif tx_gains is None and rx_gains is None:
            given = _given.checked_gains(channel_gains, "channel_gains", array.n_channels)
            self._parts = _parts(array, _given.from_channels(array, given), channel_gains=given)
        else:
            raise ValueError("give either channel_gains or tx_gains and rx_gains, not both")

    @property
    def array(self) -> Array:
        return self._parts.array

    @property
    def tx_gains(self) -> Complexes:
        """A fitted side with no calibrated antenna is relative to its first living one."""
        return self._parts.gains[self._side(0)]

    @property
    def rx_gains(self) -> Complexes:
        return self._parts.gains[self._side(-1)]

    @property
    def channel_gains(self) -> Complexes:
        return self._parts.channel_gains

    @property
    def tx_positions(self) -> Floats:
        """In wavelengths: the array's own, unless positions were fitted."""
        return self._parts.positions[self._side(0)]

    @property
    def rx_positions(self) -> Floats:
        return self._parts.positions[self._side(-1)]

    @property
    def tx_std_db(self) -> Floats:
        """The standard deviation of each gain's size; 0 for a known or reference antenna."""
        return self._std(_response.SIZE, 0) / _response.NEPERS_PER_DB

    @property
    def rx_std_db(self) -> Floats:
        return self._std(_response.SIZE, -1) / _response.NEPERS_PER_DB

    @property
    def tx_std_deg(self) -> Floats:
        """The standard deviation of each gain's phase."""
        return np.degrees(self._std(_response.PHASE, 0))

    @property
    def rx_std_deg(self) -> Floats:
        return np.degrees(self._std(_response.PHASE, -1))

    @property
    def settled_by(self) -> tuple[str, ...]:
        """What told a phase ramp across the antennas from a shift of all angles."""
        return self._parts.settled_by

    @property
    def ramp_std(self) -> float:
        """How well: the error that all angles share, in degrees at broadside on the worst axis."""
        parts = self._parts
        if not parts.covariance.size:
            return 0.0
        readout = ramp_readout(parts.array, parts.positions, parts.channel_gains)
        phases = slice(parts.gains.size, 2 * parts.gains.size)
        variances = np.linalg.eigvalsh(readout @ parts.covariance[phases, phases] @ readout.T)
        return float(np.degrees(np.sqrt(max(variances[-1], 0.0))))

    def _side(self, side: int) -> slice:
        return antennas_of(self.array).sides[side]

    def _std(self, part: int, side: int) -> Floats:
        """A new array each time, which users may write to."""
        covariance, n = self._parts.covariance, self._parts.gains.size
        variances = np.diag(covariance) if covariance.size else np.zeros(2 * n)
        return np.sqrt(np.maximum(variances[part * n :][self._side(side)], 0))

    def response(self, angles: ArrayLike, elevations: ArrayLike | None = None) -> Complexes:
        """(channels, directions): what far targets give, with steering, gains and patterns.

        In degrees. Without elevations it takes the one that the array holds, or else 0.
        """
        most = MAX_SAMPLES // self.array.n_channels
        if np.size(angles) > most:
            raise ValueError(
                f"{np.size(angles):,} angles are past the limit of {most:,} on this array; "
                "ask for them in parts"
            )
        return response_of(self, *_response.directions(self.array, angles, elevations))

    def apply(self, x: ArrayLike) -> NDArray[np.complexfloating[Any, Any]]:
        """A copy of `x` as a perfect array would have seen it: each channel over its gain.

        x: (channels, ...) or (tx, rx, ...). Single precision stays single. Fitted positions and
        patterns are not undone, since their effect depends on the direction, and a dead
        channel's noise is amplified.
        """
        data = np.asarray(x)
        if data.dtype.kind not in "iufc":
            raise TypeError(f"x must hold numbers, not {data.dtype} values")
        sides = (self.array.n_tx, self.array.n_rx)
        lead = sides if data.shape[:2] == sides else (self.array.n_channels,)
        if data.shape[: len(lead)] != lead:
            raise ValueError(
                f"x has shape {data.shape}, but must begin with the array's {lead[0]} channels "
                f"or with {sides}; move that axis to the front"
            )
        if self._parts.patterns is not None:
            warnings.warn(ReliabilityWarning(_PATTERNS_NOT_APPLIED()), stacklevel=2)
        gains = self.channel_gains.reshape(lead + (1,) * (data.ndim - len(lead)))
        kind = np.complex64 if data.dtype.char in "fF" else np.complex128
        corrected: NDArray[np.complexfloating[Any, Any]] = data / gains.astype(kind)
        return corrected

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON. The file is replaced in one step, so it is never half-written."""
        _stored.save(path, **self.__getstate__())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Calibration:
        """Read what `save` wrote, in this release or an earlier one."""
        return calibration_from(**_stored.load(path))

    def __getstate__(self) -> dict[str, Any]:
        state, patterns = self._parts._asdict(), self._parts.patterns
        del state["cache"]
        return state | {"patterns": patterns and patterns._asdict()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("patterns"):
            state = state | {"patterns": Patterns(**state["patterns"])}
        self._parts = _parts(**state)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Calibration):
            return NotImplemented
        return _equal(self.__getstate__(), other.__getstate__())

    def __hash__(self) -> int:
        return hash((self.array, *self.channel_gains.tolist()))

    def __repr__(self) -> str:
        patterns = "" if self._parts.patterns is None else " with patterns"
        return (
            f"<Calibration of {self.array.n_tx} tx and {self.array.n_rx} rx{patterns}, ramp "
            f"settled to {self.ramp_std:.2g}° by {' and '.join(self.settled_by)}>"
        )


def parts_of(calibration: Calibration) -> Parts:
    return calibration._parts


def calibration_from(array: Array, gains: Complexes, **parts: Any) -> Calibration:
    """For the package's own results, which are not checked again. Keywords are those of Parts."""
    calibration = Calibration.__new__(Calibration)
    calibration._parts = _parts(array, gains, **parts)
    return calibration


def amended_calibration(calibration: Calibration, **changes: Any) -> Calibration:
    parts = parts_of(calibration)._asdict()
    del parts["cache"]
    return calibration_from(**parts | changes)


def response_of(
    calibration: Calibration, angles: Floats, elevations: Floats, nearness: Floats | float = 0.0
) -> Complexes:
    """Channels by directions."""
    array, _, gains, positions, _, patterns, *_ = parts_of(calibration)
    response = _response.steering(array, positions, gains, angles, elevations, nearness)
    if patterns is not None:
        response *= _response.combined(array, patterns.factors(unit_vectors(angles, elevations))).T
    return response


def _parts(
    array: Array,
    gains: Complexes,
    *,
    channel_gains: Complexes | None = None,
    positions: Floats | None = None,
    covariance: Floats | None = None,
    patterns: Patterns | None = None,
    settled_by: tuple[str, ...] = ("given gains",),
) -> Parts:
    return Parts(
        array,
        frozen(gains),
        frozen(_response.combined(array, gains) if channel_gains is None else channel_gains),
        frozen(antennas_of(array).positions if positions is None else positions),
        frozen(np.zeros((0, 0)) if covariance is None else covariance),
        patterns,
        settled_by,
        {},
    )


def _equal(ours: Any, theirs: Any) -> bool:
    if isinstance(ours, dict) and isinstance(theirs, dict):
        return all(_equal(value, theirs[key]) for key, value in ours.items())
    return bool(np.array_equal(ours, theirs))
