"""Calibration files. docs/calibration-file.md describes the format."""

import dataclasses
import json
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from .._base._atomic import write_atomically
from .._base._text import read_text
from .._base._types import Complexes, Floats
from .._model._array import Array
from .._model._calibration import Calibration, checked_gains
from .._model._tolerance import Tolerance

_FORMAT = "mimocal calibration"
_VERSION = 1
_RESPONSE = "channel t * n_rx + r: gain * exp(phase_sign * 2j * pi * (tx[t] + rx[r]) * sin(angle))"


def save(calibration: Calibration, path: str | os.PathLike[str]) -> None:
    array = calibration.array
    sides = {
        name: {
            "positions": list(positions),
            "calibrated": {str(index): [gain.real, gain.imag] for index, gain in known},
            "tolerance": dataclasses.asdict(tolerance),
        }
        for name, positions, known, tolerance in zip(
            ("tx", "rx"), (array._tx, array._rx), array._known, array._tolerances, strict=True
        )
    }
    document = {
        "format": _FORMAT,
        "version": _VERSION,
        "response": _RESPONSE,
        "array": {
            "board": array._board,
            "shared": array.is_shared,
            "phase_sign": array.phase_sign,
            **sides,
        },
        "settled_by": calibration.settled_by,
        "tx_gains": _pairs(calibration.tx_gains),
        "rx_gains": _pairs(calibration.rx_gains),
        "channel_gains": _pairs(calibration.channel_gains),
        "tx_positions": calibration.tx_positions.tolist(),
        "rx_positions": calibration.rx_positions.tolist(),
        "covariance": calibration._covariance.tolist(),
    }
    text = json.dumps(document, indent=1, allow_nan=False)
    # One line for each list of plain numbers.
    text = re.sub(r"\[\n([-+.,\de\s]+)\]", lambda row: f"[{' '.join(row[1].split())}]", text)
    write_atomically(path, (text + "\n").encode())


def load(path: str | os.PathLike[str]) -> Calibration:
    name = Path(path).name
    try:
        document = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(
            f"{name} is damaged or not a calibration file: it is not valid JSON ({error}); "
            "restore it, or calibrate again"
        ) from None
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise ValueError(f'{name} is not a calibration file: it lacks "format": "{_FORMAT}"')
    version = document.get("version")
    if isinstance(version, float) and version.is_integer():  # some JSON tools write 1 as 1.0
        version = int(version)
    if type(version) is int and version > _VERSION:
        raise ValueError(
            f"{name} has format version {version}, newer than the version {_VERSION} that this "
            "release reads; upgrade mimocal"
        )
    try:
        if type(version) is not int or version < 1:
            raise ValueError(f"its version is {version!r}")
        return _from_version_1(document)
    except KeyError as error:
        cause = f"it lacks {error}"
    except (ValueError, TypeError, AttributeError, IndexError, OverflowError) as error:
        cause = str(error)
    raise ValueError(f"{name} is damaged: {cause}; restore it, or calibrate again")


def _from_version_1(document: dict[str, Any]) -> Calibration:
    array = _array(document["array"])
    gains = np.empty(array._n_antennas, dtype=np.complex128)
    positions = np.empty(array._n_antennas)
    for name, side in (("tx", array._sides[0]), ("rx", array._sides[-1])):
        size = side.stop - side.start
        gains[side] = _gains(document, f"{name}_gains", size)
        positions[side] = _numbers(document, f"{name}_positions", (size,))
    if array.is_shared and any(
        document[f"tx_{k}"] != document[f"rx_{k}"] for k in ("gains", "positions")
    ):
        raise ValueError("the tx and rx entries of a shared array differ")
    if np.abs(positions - array._antenna_positions).max() > 10:
        raise ValueError("the fitted positions are nowhere near the array's")
    settled_by = document["settled_by"]
    if not isinstance(settled_by, list) or not all(isinstance(word, str) for word in settled_by):
        raise ValueError("settled_by is not a list of words")
    return Calibration._blank()._set(
        array,
        gains,
        channel_gains=_gains(document, "channel_gains", array.n_channels),
        positions=positions,
        covariance=_covariance(document, array._n_antennas),
        settled_by=tuple(settled_by),
    )


def _array(entry: dict[str, Any]) -> Array:
    tx, rx = entry["tx"], entry["rx"]
    known = [
        {int(i): complex(*pair) for i, pair in side["calibrated"].items()} for side in (tx, rx)
    ]
    tolerances = Tolerance(**tx["tolerance"]), Tolerance(**rx["tolerance"])
    if not isinstance(entry["shared"], bool) or not isinstance(entry["board"], str | None):
        raise ValueError("the array's shared or board entry is of the wrong type")
    if entry["shared"] and tx != rx:
        raise ValueError("the tx and rx entries of a shared array differ")
    array = Array.mimo(
        tx["positions"],
        rx["positions"],
        calibrated_tx=known[0],
        calibrated_rx=known[1],
        tolerance=tolerances,
        phase_sign=entry["phase_sign"],
    )
    return dataclasses.replace(array, _shared=entry["shared"], _board=entry["board"])


def _pairs(values: Complexes) -> list[list[float]]:
    return [[value.real, value.imag] for value in values.tolist()]


def _numbers(document: dict[str, Any], key: str, shape: tuple[int, ...]) -> Floats:
    cells = np.array(document[key], dtype=object)
    if cells.shape != shape or not all(type(cell) in (int, float) for cell in cells.flat):
        raise ValueError(f"{key} is not {' by '.join(map(str, shape))} numbers")
    values = cells.astype(np.float64)
    if not np.isfinite(values).all():
        raise ValueError(f"{key} holds NaN or infinity")
    return values


def _gains(document: dict[str, Any], key: str, size: int) -> Complexes:
    return checked_gains(_numbers(document, key, (size, 2)).view(np.complex128), key, size)


def _covariance(document: dict[str, Any], antennas: int) -> Floats | None:
    if document["covariance"] == []:
        return None
    size = 3 * antennas if len(document["covariance"]) == 3 * antennas else 2 * antennas
    matrix = _numbers(document, "covariance", (size, size))
    rounding = 1e-9 * np.abs(matrix).max()
    if (
        rounding > 1
        or np.abs(matrix - matrix.T).max() > rounding
        or np.linalg.eigvalsh(matrix)[0] < -rounding - 1e-12
    ):
        raise ValueError("covariance is not a covariance matrix")
    return matrix
