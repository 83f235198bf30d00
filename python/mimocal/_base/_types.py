"""Array type aliases."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_A = TypeVar("_A", bound=NDArray[Any])


def frozen(values: _A) -> _A:
    """Make an array read-only, in place."""
    values.setflags(write=False)
    return values
