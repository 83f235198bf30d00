"""Checks of plain arguments. Each names the argument in its error."""

import math
import operator
import warnings
from typing import Any

import numpy as np

from ._errors import ReliabilityWarning, callers_level
from ._types import Complexes, Floats
from ._words import InputError, Kind, Message, refusal


def argument(name: str) -> Message | str:
    """An argument's name as a fact for a message. A longer description stays as it is."""
    return Kind("argument", f"{{say.{name}}}")() if name.isidentifier() else name


def must_be(name: str, demand: str) -> InputError:
    return refusal("{name} must be {demand}", name=argument(name), demand=demand)


def integer(value: Any, name: str, low: int, high: int) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    number = operator.index(value)
    if not low <= number <= high:
        raise must_be(name, f"from {low} to the limit of {high:,}, not {number:,}")
    return number


def real(value: Any, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    if not (low <= value <= high and math.isfinite(value)):
        span = f"from {low:g} to {high:g}" if high < math.inf else f"at least {low:g}"
        raise must_be(name, f"finite and {span}, not {value}")
    return float(value)


def _vector(values: Any, name: str, kinds: str, what: str) -> Any:
    try:
        vector = np.atleast_1d(np.asarray(values))
    except ValueError:
        raise ValueError(f"{name} must be a flat list of {what}") from None
    if vector.dtype.kind not in kinds:
        raise TypeError(f"{name} must hold {what}, not {vector.dtype} values")
    if vector.ndim != 1:
        raise ValueError(f"{name} must be a flat list of {what}, not of shape {vector.shape}")
    if not np.isfinite(vector).all():
        raise ValueError(f"{name} holds NaN or infinity; every value must be finite")
    return vector


def real_vector(values: Any, name: str) -> Floats:
    return np.array(_vector(values, name, "iuf", "real numbers"), dtype=np.float64)


def complex_vector(values: Any, name: str, size: int) -> Complexes:
    vector = np.array(_vector(values, name, "iufc", "numbers"), dtype=np.complex128)
    if vector.size != size:
        raise ValueError(f"{name} must hold {size} values for this array, not {vector.size}")
    return vector


def angles(values: Any, name: str, limit: float = 90, origin: str = "broadside") -> Floats:
    degrees = real_vector(values, name)
    if np.any(np.abs(degrees) > limit):
        worst = degrees[np.argmax(np.abs(degrees))]
        raise ValueError(f"{name} are degrees from {origin}, within ±{limit:g}; got {worst:g}")
    return degrees


def radians_doubt(degrees: Floats, name: str) -> str | None:
    """A message if the angles look like radians.

    Small angles are legitimate, so they must also be odd as degrees, and either round once
    converted or several.
    """
    if degrees.size == 0 or np.abs(degrees).max() > math.pi / 2 + 1e-9:
        return None
    odd = np.unique(degrees[np.abs(degrees * 20 - np.round(degrees * 20)) > 1e-6])
    converted = np.degrees(odd)
    if odd.size == 0 or (odd.size == 1 and abs(converted[0] - round(converted[0])) > 4e-3):
        return None
    return (
        f"{name} all lie within ±1.57 and look like radians, but angles are in degrees; "
        "convert them with numpy.degrees"
    )


def warn_if_radians(degrees: Floats, name: str) -> None:
    if doubt := radians_doubt(degrees, name):
        warnings.warn(doubt, ReliabilityWarning, stacklevel=callers_level())
