"""What a file says about each of its arrays, before any of them is loaded."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_FILE_BYTES = 4 * 2**30
MAX_VALUES = 2**26  # in the array that is read: 1 GiB as complex128
MAX_VARIABLES = 10_000
DEFLATE_RATIO = 1032  # no deflate stream expands by more

_PART_NAMES = (("real", "imag"), ("re", "im"), ("r", "i"))
_MOST_LISTED = 12
_CURES = {
    "real": "only real numbers, but angles need complex (I/Q) samples; save I + 1j*Q",
    "objects": "pickled Python objects, which could run code if loaded; save a complex array",
    "struct": "a struct; save its fields as variables with save(file, '-struct', name)",
}


class SnapshotFileError(ValueError):
    """What is wrong with a file, worded to follow its name."""


def damaged(reason: str) -> SnapshotFileError:
    return SnapshotFileError(f"is damaged or cut off ({reason}); save or copy it again")


@contextmanager
def decoder_errors_as_damage() -> Iterator[None]:
    """The decoders meet a damaged file with warnings, and exceptions of almost every type."""
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            yield
    except (SnapshotFileError, ImportError, MemoryError):
        raise
    except Exception as error:
        reason = str(error).partition("\n")[0][:120]
        raise damaged(reason or "it ends too soon") from error


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...]
    kind: str  # "complex", "real", or a word for whatever else it is
    load: Callable[[], NDArray[Any]]

    def __str__(self) -> str:
        return f"{self.name} ({f'{shape_text(self.shape)} {self.kind}'.strip()})"


def shape_text(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, shape))


def kind_of(dtype: np.dtype[Any]) -> str:
    if dtype.hasobject:
        return "objects"
    if dtype.kind == "c" or _part_names(dtype):
        return "complex"
    return "real" if dtype.kind in "iufb" else "text" if dtype.kind in "SU" else "records"


def as_complex(values: NDArray[Any]) -> NDArray[np.complex128]:
    names = _part_names(values.dtype)
    if not names:
        return values.astype(np.complex128, copy=False)
    joined = np.empty(values.shape, np.complex128)
    joined.real, joined.imag = values[names[0]], values[names[1]]
    return joined


def require_stored(shape: tuple[int, ...], bytes_each: int, capacity: int) -> None:
    """Refuse a header that claims more than the `capacity` bytes that the file can supply."""
    if math.prod(shape) * bytes_each > capacity:
        raise damaged(f"its header claims {shape_text(shape)} values, more than it holds")


def choose(found: Iterable[Variable], name: str | None) -> Variable:
    """The variable of that name, or the only one, if it is complex and within the limit."""
    variable = _named(found, name)
    if min(variable.shape, default=1) < 0:
        raise damaged(f"its header claims a shape of {shape_text(variable.shape)}")
    if math.prod(variable.shape) > MAX_VALUES:
        raise SnapshotFileError(
            f"claims an array of {shape_text(variable.shape)} values, past the limit of "
            f"{MAX_VALUES:,}; if that is no damage, save fewer snapshots"
        )
    if variable.kind != "complex":
        cure = _CURES.get(variable.kind, f"{variable.kind} data, not an array of complex numbers")
        subject = f"has a variable {variable.name} that " if variable.name else ""
        raise SnapshotFileError(f"{subject}holds {cure}")
    return variable


def _named(found: Iterable[Variable], name: str | None) -> Variable:
    variables = list(itertools.islice(found, MAX_VARIABLES + 1))
    if len(variables) > MAX_VARIABLES:
        raise SnapshotFileError(
            f"holds more than the limit of {MAX_VARIABLES:,} variables; save the snapshots alone"
        )
    if not variables:
        raise SnapshotFileError("holds no variables")
    if name is None and len(variables) == 1:
        return variables[0]
    if name is not None and not variables[0].name and len(variables) == 1:
        raise SnapshotFileError("holds one array, which has no name; leave out --variable")
    for variable in variables:
        if name is not None and variable.name == name.lstrip("/"):
            return variable
    variables.sort(key=lambda variable: variable.kind != "complex")
    listed = ", ".join(map(str, variables[:_MOST_LISTED]))
    if len(variables) > _MOST_LISTED:
        listed += f" and {len(variables) - _MOST_LISTED} more"
    problem = "holds several variables" if name is None else f"has no variable {name!r}"
    raise SnapshotFileError(f"{problem}; choose with --variable from {listed}")


def _part_names(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    """The fields of a record that spells a complex number, as in MATLAB's HDF5 files."""
    for names in _PART_NAMES:
        if set(dtype.names or ()) == set(names) and all(dtype[n].kind in "iuf" for n in names):
            return names
    return None
