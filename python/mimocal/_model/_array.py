"""What is known about the hardware."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import _checks
from .._base._limits import MAX_ANTENNAS, MAX_APERTURE, MAX_CHANNELS
from .._base._types import Complexes, Floats, Ints, frozen
from .._base._words import Antenna
from ._boards import find_board
from ._tolerance import Tolerance

Calibrated = Iterable[int] | Mapping[int, complex]
_Known = tuple[tuple[int, complex], ...]

# Over 20 published calibration vectors of single-chip boards, transmitters spread by 1 dB and 17°
# and receivers by 0.7 dB and 10°. Those hold at boresight; a target elsewhere sees a further 0.8 dB
# and 4.5°, added here in quadrature. The mismatch is what one set of gains leaves of reflectors
# at many angles.
_BOARD_TOLERANCE = (
    Tolerance(gain_db=1.3, phase_deg=17.6, mismatch_db=-20.0),
    Tolerance(gain_db=1.1, phase_deg=11.0, mismatch_db=-20.0),
)

# Antennas are not built this close together; positions in metres give such numbers.
_SMALLEST_SPACING = 0.07


@dataclass(frozen=True, repr=False)
class Array:
    """Antenna positions on a line, the calibrated antennas, and the tolerance of the rest.

    Immutable. Make one with `ula`, `shared`, `mimo` or `board`. Channel (t, r) has index
    ``t * n_rx + r`` and responds with
    ``g_tx[t] * g_rx[r] * exp(phase_sign * 2j * pi * (tx[t] + rx[r]) * sin(angle))``.
    """

    __module__ = "mimocal"

    _tx: tuple[float, ...]
    _rx: tuple[float, ...]
    _shared: bool
    _known: tuple[_Known, _Known]
    _tolerances: tuple[Tolerance, Tolerance]
    _phase_sign: int
    _board: str | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if not (isinstance(self._tx, tuple) and isinstance(self._shared, bool)):
            raise TypeError("make an Array with Array.ula, Array.shared, Array.mimo or Array.board")
        if isinstance(self._phase_sign, bool) or self._phase_sign not in (-1, 1):
            raise ValueError(f"phase_sign must be -1 or +1, not {self._phase_sign!r}")
        object.__setattr__(self, "_phase_sign", int(self._phase_sign))
        if self.n_channels > MAX_CHANNELS:
            raise ValueError(f"{self.n_channels:,} channels is past the limit of {MAX_CHANNELS:,}")
        aperture = float(np.ptp(self._tx) + np.ptp(self._rx))
        if aperture == 0:
            raise ValueError("an array needs antennas at two different positions at least")
        if aperture > MAX_APERTURE:
            raise ValueError(
                f"an aperture of {aperture:g} wavelengths is past the limit of {MAX_APERTURE:g} "
                "that bounds the search grid; positions are in wavelengths"
            )
        gaps = np.concatenate([np.diff(np.sort(side)) for side in (self._tx, self._rx)])
        if (spacing := float(np.median(gaps))) < _SMALLEST_SPACING:
            raise ValueError(
                f"the antennas are only {spacing:.3g} wavelengths apart, which looks like metres; "
                "divide the positions by the wavelength"
            )

    @classmethod
    def ula(
        cls,
        n: int,
        spacing: float = 0.5,
        *,
        calibrated: Calibrated = (0, 1),
        tolerance: Tolerance | None = None,
        phase_sign: int = -1,
    ) -> Array:
        """The paper's array: `n` antennas, `spacing` wavelengths apart, that send and receive."""
        count = _checks.integer(n, "n, the number of antennas,", 2, MAX_ANTENNAS)
        positions = np.arange(count) * _checks.real(spacing, "spacing", 0)
        return cls.shared(
            positions, calibrated=calibrated, tolerance=tolerance, phase_sign=phase_sign
        )

    @classmethod
    def shared(
        cls,
        positions: ArrayLike,
        *,
        calibrated: Calibrated = (0, 1),
        tolerance: Tolerance | None = None,
        phase_sign: int = -1,
    ) -> Array:
        """Antennas at `positions` (wavelengths) that both send and receive, with one gain each.

        calibrated: indices of antennas with gain 1, or {index: known complex gain}.
        """
        places = _positions(positions, "positions")
        known = _known_gains(calibrated, places, "calibrated")
        spread = _tolerance(tolerance)
        return cls(places, places, True, (known, known), (spread, spread), phase_sign)

    @classmethod
    def mimo(
        cls,
        tx: ArrayLike,
        rx: ArrayLike,
        *,
        calibrated_tx: Calibrated = (),
        calibrated_rx: Calibrated = (),
        tolerance: Tolerance | tuple[Tolerance | None, Tolerance | None] | None = None,
        phase_sign: int = -1,
    ) -> Array:
        """Separate transmitters and receivers, at positions in wavelengths.

        tolerance: one for all antennas, or a (tx, rx) pair.
        """
        senders, receivers = _positions(tx, "tx"), _positions(rx, "rx")
        known = (
            _known_gains(calibrated_tx, senders, "calibrated_tx"),
            _known_gains(calibrated_rx, receivers, "calibrated_rx"),
        )
        return cls(senders, receivers, False, known, tolerance_pair(tolerance), phase_sign)

    @classmethod
    def board(cls, name: str) -> Array:
        """The azimuth row of a TI board, with its sign and the tolerance of measured boards."""
        board = find_board(name)
        return cls(board.tx, board.rx, False, ((), ()), _BOARD_TOLERANCE, +1, board.name)

    @property
    def tx(self) -> Floats:
        """Transmitter positions in wavelengths."""
        return frozen(np.array(self._tx))

    @property
    def rx(self) -> Floats:
        """Receiver positions in wavelengths."""
        return frozen(np.array(self._rx))

    @property
    def positions(self) -> Floats:
        """The position of each channel, tx[t] + rx[r]."""
        return frozen(np.add.outer(self._tx, self._rx).ravel())

    @property
    def n_tx(self) -> int:
        return len(self._tx)

    @property
    def n_rx(self) -> int:
        return len(self._rx)

    @property
    def n_channels(self) -> int:
        return len(self._tx) * len(self._rx)

    @property
    def is_shared(self) -> bool:
        """Whether the same antennas send and receive."""
        return self._shared

    @property
    def calibrated_tx(self) -> dict[int, complex]:
        return dict(self._known[0])

    @property
    def calibrated_rx(self) -> dict[int, complex]:
        return dict(self._known[1])

    @property
    def tolerance(self) -> Tolerance | tuple[Tolerance, Tolerance] | None:
        """None, one Tolerance, or a (tx, rx) pair where the sides differ."""
        tx, rx = self._tolerances
        if tx != rx:
            return tx, rx
        return None if tx == Tolerance() else tx

    @property
    def phase_sign(self) -> int:
        return self._phase_sign

    # Antennas are numbered through: the shared ones, or the transmitters and then the receivers.

    @property
    def _n_antennas(self) -> int:
        return self.n_tx if self._shared else self.n_tx + self.n_rx

    @property
    def _sides(self) -> tuple[slice, ...]:
        tx = slice(0, self.n_tx)
        return (tx,) if self._shared else (tx, slice(self.n_tx, self._n_antennas))

    @property
    def _antenna_positions(self) -> Floats:
        return np.array(self._tx if self._shared else self._tx + self._rx)

    @property
    def _channel_antennas(self) -> tuple[Ints, Ints]:
        """Each channel's transmitting and receiving antenna."""
        t, r = np.divmod(np.arange(self.n_channels), self.n_rx)
        return t, r + self._sides[-1].start

    def _antenna_name(self, antenna: int) -> str:
        if self._shared:
            return f"antenna {antenna}"
        return f"tx {antenna}" if antenna < self.n_tx else f"rx {antenna - self.n_tx}"

    @cached_property
    def _antennas(self) -> Antennas:
        gains = np.ones(self._n_antennas, dtype=np.complex128)
        for side, known in zip(self._sides, self._known, strict=False):
            for index, gain in known:
                gains[side.start + index] = gain
        numbers = None
        if self._board:
            numbers = (*find_board(self._board).tx_numbers, *range(1, self.n_rx + 1))
        return Antennas(
            self._n_antennas,
            self._sides,
            frozen(self._antenna_positions),
            self._channel_antennas,
            self._known,
            self._tolerances,
            frozen(gains),
            self._board,
            numbers,
        )

    @property
    def _cache(self) -> dict[Any, Any]:
        return self._antennas.cache

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_antennas"}

    def __repr__(self) -> str:
        if self._board:
            return f"Array.board({self._board!r})"
        if self._shared:
            start = f"shared({list(self._tx)}, calibrated={self.calibrated_tx}"
        else:
            start = (
                f"mimo({list(self._tx)}, {list(self._rx)}, "
                f"calibrated_tx={self.calibrated_tx}, calibrated_rx={self.calibrated_rx}"
            )
        return f"Array.{start}, tolerance={self.tolerance}, phase_sign={self._phase_sign})"


@dataclass(frozen=True, eq=False)
class Antennas:
    """An array's antennas, numbered through: the shared ones, or transmitters then receivers."""

    count: int
    sides: tuple[slice, ...]  # one if shared; [0] sends and [-1] receives
    positions: Floats  # (count,) on a line, else (count, 3)
    of_channels: tuple[Ints, Ints]  # each channel's transmitting and receiving antenna
    known: tuple[_Known, _Known]  # for tx and rx: (index within the side, gain)
    tolerances: tuple[Tolerance, Tolerance]
    nominal_gains: Complexes  # the known gain, or a board's built-in flip, or 1
    board: str | None
    numbers: tuple[int, ...] | None  # as printed on the board
    cache: dict[Any, Any] = field(default_factory=dict)  # what is derived from the array

    def named(self, antenna: int) -> Antenna:
        """The antenna as a fact for a message."""
        number = self.numbers[antenna] if self.numbers else None
        first_rx = self.sides[-1].start
        if len(self.sides) == 1:
            return Antenna("antenna", antenna)
        if antenna < first_rx:
            return Antenna("tx", antenna, number)
        return Antenna("rx", antenna - first_rx, number)


def antennas_of(array: Array) -> Antennas:
    return array._antennas


def require_array(array: object) -> None:
    if not isinstance(array, Array):
        raise TypeError(
            f"array must be a mimocal.Array, such as Array.ula(10), not {type(array).__name__}"
        )


def tolerance_pair(tolerance: object, name: str = "tolerance") -> tuple[Tolerance, Tolerance]:
    if isinstance(tolerance, tuple | list) and len(tolerance) == 2:
        return _tolerance(tolerance[0], name), _tolerance(tolerance[1], name)
    return _tolerance(tolerance, name), _tolerance(tolerance, name)


def _tolerance(tolerance: object, name: str = "tolerance") -> Tolerance:
    if tolerance is None:
        return Tolerance()
    if not isinstance(tolerance, Tolerance):
        raise TypeError(
            f"{name} must be a Tolerance, such as Tolerance(gain_db=1, phase_deg=10), "
            f"not {tolerance!r}"
        )
    return tolerance


def _positions(values: ArrayLike, name: str) -> tuple[float, ...]:
    positions = _checks.real_vector(values, name)
    if not 1 <= positions.size <= MAX_ANTENNAS:
        raise ValueError(
            f"{name} must hold from 1 to the limit of {MAX_ANTENNAS} antennas, not {positions.size}"
        )
    if np.abs(positions).max() > 1e6:
        raise ValueError(f"{name} reach past the limit of a million wavelengths from the origin")
    if positions.size > 1 and np.diff(np.sort(positions)).min() < 1e-6:
        raise ValueError(
            f"{name} has two antennas at the same position; leave out any antenna that is "
            "raised above the row"
        )
    return tuple(positions.tolist())


def _known_gains(calibrated: Calibrated | None, positions: tuple[float, ...], name: str) -> _Known:
    if calibrated is None:
        return ()
    if isinstance(calibrated, str) or not isinstance(calibrated, Iterable):
        raise TypeError(f"{name} must be antenna indices or {{index: gain}}, not {calibrated!r}")
    pairs = calibrated.items() if isinstance(calibrated, Mapping) else ((i, 1) for i in calibrated)
    known: dict[int, complex] = {}
    for index, gain in pairs:
        antenna = _checks.integer(index, f"an index in {name}", 0, len(positions) - 1)
        if antenna in known:
            raise ValueError(f"{name} lists antenna {antenna} twice")
        known[antenna] = complex(_checks.complex_vector(gain, f"a gain in {name}", 1)[0])
        if not 1e-6 <= abs(known[antenna]) <= 1e6:
            raise ValueError(f"a gain in {name} must be of size 1e-6 to 1e6, not {gain}")
    return tuple(sorted(known.items()))
