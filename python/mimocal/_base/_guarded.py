"""Results whose arrays can be written to without changing the result."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_SMALL_BYTES = 4096  # copying so little costs no more than the call
# A loop that reads a huge field once per row would compare it once per row. After this much, a
# tenth of a second's work, the copy is handed out as it is.
_MOST_BYTES_COMPARED = 2**29

DERIVED: Any = None  # the default of a field that follows from the others


class Guarded:
    """Hands out copies of its arrays. A large copy is used again while nobody has written to it."""

    def __getattribute__(self, name: str) -> Any:
        value = object.__getattribute__(self, name)
        if type(value) is not np.ndarray:
            return value
        if value.nbytes <= _SMALL_BYTES:
            return value.copy()
        lent = vars(self).setdefault("_lent", {})
        copy, compared = lent.get(name, (None, 0))
        if copy is None or (compared < _MOST_BYTES_COMPARED and not _same(copy, value)):
            copy = value.copy()
        lent[name] = copy, compared + value.nbytes
        return copy

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lent"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def __post_init__(self) -> None:
        """Fills in the fields that earlier releases, and so their pickles, did not have."""

    def _default(self, **fields: Any) -> None:
        vars(self).update({k: v for k, v in fields.items() if vars(self).get(k) is DERIVED})


def _same(copy: NDArray[Any], value: NDArray[Any]) -> bool:
    return copy.shape == value.shape and copy.tobytes() == value.tobytes()  # NaN equals NaN
