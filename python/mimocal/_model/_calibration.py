"""The gains of an array, and how well they are known."""

from __future__ import annotations

import os
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import _checks
from .._base._types import Complexes, Floats, frozen
from . import _response
from ._array import Array, require_array


class Calibration:
    """What each antenna does to the signal. Corrections are the reciprocals of these gains.

    Estimators return one. To bring gains measured elsewhere, give `tx_gains` and `rx_gains`
    (one of them on a shared array; a side left out is nominal), or `channel_gains`, which need
    not be a product of antenna gains. Such gains count as exact. Immutable.
    """

    __module__ = "mimocal"

    _array: Array
    _gains: Complexes  # by antenna
    _channel_gains: Complexes
    _positions: Floats  # by antenna
    _covariance: Floats  # of the errors (see _model): of none, of two parts, or of all three
    _settled_by: tuple[str, ...]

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
            self._set(array, _antenna_gains(array, tx_gains, rx_gains))
        elif tx_gains is None and rx_gains is None:
            channels = checked_gains(channel_gains, "channel_gains", array.n_channels)
            self._set(array, _nearest_antenna_gains(array, channels), channel_gains=channels)
        else:
            raise ValueError("give either channel_gains or tx_gains and rx_gains, not both")

    def _set(
        self,
        array: Array,
        gains: Complexes,
        *,
        channel_gains: Complexes | None = None,
        positions: Floats | None = None,
        covariance: Floats | None = None,
        settled_by: tuple[str, ...] = ("given gains",),
    ) -> Calibration:
        self._array = array
        self._gains = frozen(gains)
        self._channel_gains = frozen(
            _response.combined(array, gains) if channel_gains is None else channel_gains
        )
        self._positions = frozen(array._antenna_positions if positions is None else positions)
        self._covariance = frozen(np.zeros((0, 0)) if covariance is None else covariance)
        self._settled_by = settled_by
        return self

    @classmethod
    def _blank(cls) -> Calibration:
        """For the package's own results, which go on to `_set` without being checked again."""
        return cls.__new__(cls)

    @property
    def array(self) -> Array:
        return self._array

    @property
    def tx_gains(self) -> Complexes:
        """A fitted side with no calibrated antenna is relative to its first living one."""
        return self._gains[self._array._sides[0]]

    @property
    def rx_gains(self) -> Complexes:
        return self._gains[self._array._sides[-1]]

    @property
    def channel_gains(self) -> Complexes:
        return self._channel_gains

    @property
    def tx_positions(self) -> Floats:
        """In wavelengths: the array's own, unless positions were fitted."""
        return self._positions[self._array._sides[0]]

    @property
    def rx_positions(self) -> Floats:
        return self._positions[self._array._sides[-1]]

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
        return self._settled_by

    @property
    def ramp_std(self) -> float:
        """How well it did: the error that every angle shares, in degrees at broadside."""
        if not self._covariance.size:
            return 0.0
        weights = np.abs(self._channel_gains) ** 2
        slopes = _response.slopes(self._array, self._positions)
        slopes -= np.average(slopes, weights=weights)
        ramp = (weights * slopes) @ _response.incidence(self._array) / (weights @ slopes**2)
        n = self._array._n_antennas
        variance = ramp @ self._covariance[n : 2 * n, n : 2 * n] @ ramp
        return float(np.degrees(np.sqrt(max(variance, 0.0))))

    def _std(self, part: int, side: int) -> Floats:
        n = self._array._n_antennas
        variances = np.diag(self._covariance) if self._covariance.size else np.zeros(2 * n)
        return np.sqrt(np.maximum(variances[part * n :][self._array._sides[side]], 0))

    def apply(self, x: ArrayLike) -> NDArray[np.complexfloating[Any, Any]]:
        """A copy of `x` as a perfect array would have seen it: each channel over its gain.

        x: (channels, ...) or (tx, rx, ...). Single precision stays single. Fitted positions are
        not undone, since their effect depends on the angle, and a dead channel's noise is
        amplified.
        """
        data = np.asarray(x)
        if data.dtype.kind not in "iufc":
            raise TypeError(f"x must hold numbers, not {data.dtype} values")
        sides = (self._array.n_tx, self._array.n_rx)
        lead = sides if data.shape[:2] == sides else (self._array.n_channels,)
        if data.shape[: len(lead)] != lead:
            raise ValueError(
                f"x has shape {data.shape}, but must begin with the array's {lead[0]} channels "
                f"or with {sides}; move that axis to the front"
            )
        gains = self._channel_gains.reshape(lead + (1,) * (data.ndim - len(lead)))
        kind = np.complex64 if data.dtype.char in "fF" else np.complex128
        corrected: NDArray[np.complexfloating[Any, Any]] = data / gains.astype(kind)
        return corrected

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON. The file is replaced in one step, so it is never half-written."""
        from .._io._calibration_file import save

        save(self, path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Calibration:
        """Read what `save` wrote, in this release or an earlier one."""
        from .._io._calibration_file import load

        return load(path)

    @cached_property
    def _cache(self) -> dict[Any, Any]:
        """What the estimators derive from this calibration. Never pickled."""
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {name[1:]: value for name, value in vars(self).items() if name != "_cache"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Calibration):
            return NotImplemented
        theirs = other.__getstate__()
        return all(np.array_equal(value, theirs[key]) for key, value in self.__getstate__().items())

    def __hash__(self) -> int:
        return hash((self._array, *self._channel_gains.tolist()))

    def __repr__(self) -> str:
        return (
            f"<Calibration of {self._array.n_tx} tx and {self._array.n_rx} rx, ramp settled to "
            f"{self.ramp_std:.2g}° by {' and '.join(self._settled_by)}>"
        )


class Parts(NamedTuple):
    """What the package's own code reads of a calibration, by antenna."""

    gains: Complexes
    positions: Floats
    covariance: Floats
    patterns: Any
    cache: dict[Any, Any]


def parts_of(calibration: Calibration) -> Parts:
    c = calibration
    return Parts(c._gains, c._positions, c._covariance, None, c._cache)


def calibration_from(
    array: Array,
    gains: Complexes,
    *,
    channel_gains: Complexes | None = None,
    positions: Floats | None = None,
    covariance: Floats | None = None,
    patterns: Any = None,
    settled_by: tuple[str, ...] = ("given gains",),
) -> Calibration:
    """For the package's own results, which are not checked again."""
    return Calibration._blank()._set(
        array,
        gains,
        channel_gains=channel_gains,
        positions=positions,
        covariance=covariance,
        settled_by=settled_by,
    )


def checked_gains(values: ArrayLike, name: str, size: int) -> Complexes:
    gains = _checks.complex_vector(np.squeeze(np.asarray(values)), name, size)
    sizes = np.abs(gains)
    if not (sizes.min() >= 1e-40 and 1e-12 <= sizes.max() <= 1e20):
        raise ValueError(
            f"{name} must be of moderate size and not 0, but range from {sizes.min():g} to "
            f"{sizes.max():g}; for a dead antenna give a small gain such as 1e-6"
        )
    return gains


def _antenna_gains(array: Array, tx: ArrayLike | None, rx: ArrayLike | None) -> Complexes:
    gains = _response.known_gains(array)
    if tx is not None:
        gains[array._sides[0]] = checked_gains(tx, "tx_gains", array.n_tx)
    if rx is not None:
        receivers = checked_gains(rx, "rx_gains", array.n_rx)
        if array.is_shared and tx is not None and not np.array_equal(receivers, gains):
            raise ValueError(
                "a shared array has one gain per antenna, so tx_gains and rx_gains must be equal; "
                "describe separate sides with Array.mimo"
            )
        gains[array._sides[-1]] = receivers
    return gains


def _nearest_antenna_gains(array: Array, channels: Complexes) -> Complexes:
    gains = _response.layout(array).factor(channels / np.abs(channels).max())
    gains[gains == 0] = 1e-20
    for side in array._sides:
        gains[side] /= gains[side][0]
    product = _response.combined(array, gains)
    scale = np.vdot(product, channels) / np.vdot(product, product)
    gains[array._sides[-1]] *= np.sqrt(scale) if array.is_shared else scale
    return gains


def require_calibration(calibration: object, array: Array) -> Calibration:
    """The calibration, if it belongs to antennas laid out as in `array`."""
    if not isinstance(calibration, Calibration):
        raise TypeError(
            f"calibration must be a Calibration, not {type(calibration).__name__}; make one with "
            "Calibration.load(path) or Calibration(array, channel_gains=gains)"
        )
    own = calibration.array
    for what, theirs, ours in (
        ("tx positions", own.tx, array.tx),
        ("rx positions", own.rx, array.rx),
        ("phase_sign", own.phase_sign, array.phase_sign),
        ("is_shared", own.is_shared, array.is_shared),
    ):
        if np.shape(theirs) != np.shape(ours) or not np.allclose(theirs, ours, rtol=0, atol=1e-9):
            raise ValueError(
                f"the calibration is for another array: it has {what} {np.asarray(theirs).tolist()}"
                f", but this array has {np.asarray(ours).tolist()}; use calibration.array, or "
                "calibrate this one"
            )
    if own._board and array._board and own._board[1:] != array._board[1:]:  # AWR and IWR are twins
        raise ValueError(
            f"the calibration is for another array: the board {own._board}, not {array._board}; "
            "use calibration.array, or calibrate this one"
        )
    return calibration
