"""From the flags that describe the hardware to an Array."""

import dataclasses
import re
from typing import Any

from .._base import _checks
from .._base._limits import MAX_ANTENNAS
from .._model._array import Array
from .._model._tolerance import Tolerance

_ANTENNA = re.compile(r"(tx|rx)? *(\d{1,9}) *(?:[=:](.+))?")
_CHOICES = "--ula N, --shared POSITIONS, --tx and --rx POSITIONS, or --board NAME"


def geometry(
    ula: int | None,
    spacing: float | None,
    shared: str | None,
    tx: str | None,
    rx: str | None,
    board: str | None,
) -> Array | None:
    """The array as the library makes it by default, or None if no flag describes one."""
    if sum(flag is not None for flag in (ula, shared, rx if tx is None else tx, board)) > 1:
        raise ValueError(f"describe the array in one way only: {_CHOICES}")
    if spacing is not None and ula is None:
        raise ValueError("--spacing goes with --ula; other arrays take their positions")
    if ula is not None:
        return Array.ula(
            _checks.integer(ula, "n", 2, MAX_ANTENNAS), 0.5 if spacing is None else spacing
        )
    if shared is not None:
        positions = _positions(shared, "--shared")
        return Array.shared(positions, calibrated=range(min(2, len(positions))))
    if board is not None:
        return Array.board(board)
    if tx is None and rx is None:
        return None
    if tx is None or rx is None:
        raise ValueError("--tx and --rx go together; for a single antenna on one side give 0")
    return Array.mimo(_positions(tx, "--tx"), _positions(rx, "--rx"))


def no_array() -> ValueError:
    return ValueError(f"describe the array with {_CHOICES}")


def amended(
    array: Array, calibrated: str | None, phase_sign: int | None, **spreads: float | None
) -> Array:
    """The array, with whatever the flags say replacing what it had. Spreads are Tolerance's."""
    changes: dict[str, Any] = {name: value for name, value in spreads.items() if value is not None}
    if calibrated is None and phase_sign is None and not changes:
        return array
    known_tx, known_rx = array.calibrated_tx, array.calibrated_rx
    if calibrated is not None:
        known_tx, known_rx = _known_gains(calibrated, array)
    sides = array.tolerance if isinstance(array.tolerance, tuple) else (array.tolerance,) * 2
    of_tx, of_rx = (dataclasses.replace(side or Tolerance(), **changes) for side in sides)
    sign = array.phase_sign if phase_sign is None else phase_sign
    if array.is_shared:
        return Array.shared(array.rx, calibrated=known_rx, tolerance=of_rx, phase_sign=sign)
    return Array.mimo(
        array.tx,
        array.rx,
        calibrated_tx=known_tx,
        calibrated_rx=known_rx,
        tolerance=(of_tx, of_rx),
        phase_sign=sign,
    )


def _positions(text: str, flag: str) -> list[float]:
    listed = text.strip(" []()")
    items = listed.replace(",", ".").split(";") if ";" in listed else re.split(r"[,\s]+", listed)
    try:
        return [float(item) for item in items]
    except ValueError:
        raise ValueError(
            f"{flag} takes positions in wavelengths, such as 0,0.5,1,1.5, not {text!r}"
        ) from None


def _known_gains(text: str, array: Array) -> tuple[dict[int, complex], dict[int, complex]]:
    """The calibrated transmitters and receivers. A shared array's antennas count as receivers."""
    known: dict[str, dict[int, complex]] = {"tx": {}, "rx": {}}
    for item in [] if text.strip().lower() in ("", "none") else text.lower().split(","):
        match = _ANTENNA.fullmatch(item.strip())
        gain = _gain(match[3] or "1") if match else None
        if match is None or gain is None:
            raise ValueError(
                f"--calibrated cannot read {item.strip()!r}; list antennas as in 0,1 or tx0,tx1, "
                "with known gains as in 0,1=0.89+0.13j, or give none"
            )
        side, index = "rx" if array.is_shared else match[1] or "rx", int(match[2])
        count = array.n_tx if side == "tx" else array.n_rx
        name = f"antenna {index}" if array.is_shared else f"{side} {index}"
        if index >= count:
            raise ValueError(f"--calibrated names {name}, but they count from 0 to {count - 1}")
        if index in known[side]:
            raise ValueError(f"--calibrated names {name} twice")
        known[side][index] = gain
    return known["tx"], known["rx"]


def _gain(text: str) -> complex | None:
    try:
        return complex(text.replace(" ", "").replace("i", "j"))
    except ValueError:
        return None
