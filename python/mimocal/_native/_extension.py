"""Loads the build of the core that suits this processor."""

import functools
import importlib
import importlib.util
import os
from collections.abc import Callable
from typing import Any

_ISAS = ("baseline", "avx2", "avx512")  # each includes those before it; the last is only a cap

try:
    _bindings = importlib.import_module("mimocal._bindings")
except ModuleNotFoundError:
    raise ImportError("mimocal's core is not compiled; install it with `pip install .`") from None


def _choose(usable: list[str]) -> str:
    cap = os.environ.get("MIMOCAL_ISA", "").strip().lower() or _ISAS[-1]
    if cap not in _ISAS:
        raise ImportError(
            f"MIMOCAL_ISA is {cap!r}; set it to one of {', '.join(_ISAS)}, or unset it"
        )
    allowed = [isa for isa in usable if _ISAS.index(isa) <= _ISAS.index(cap)]
    if not allowed:
        raise ImportError(f"this build of mimocal has no core for this processor up to {cap}")
    return allowed[-1]


USABLE = [
    isa
    for isa, runs in (("baseline", True), ("avx2", _bindings.avx2))
    if runs and importlib.util.find_spec(f"mimocal._core_{isa}")
]
ISA = _choose(USABLE)
COMPILER: str = _bindings.compiler

# call(name, **arguments) runs a function of cpp/api/ without the GIL. Arguments are numbers,
# arrays, lists of arrays, None, or records that earlier calls returned. It returns a record, whose
# attributes are read-only fields.
call: Callable[..., Any] = functools.partial(
    _bindings.call, importlib.import_module(f"mimocal._core_{ISA}").entry
)
