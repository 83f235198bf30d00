"""Loads the build of the core that suits this processor."""

import importlib
import importlib.util
import os
from typing import TYPE_CHECKING, Any

_ISAS = ("baseline", "avx2", "avx512")  # each includes those before it


def _usable() -> list[str]:
    try:
        probe = importlib.import_module("mimocal._probe")
    except ModuleNotFoundError:
        raise ImportError(
            "mimocal's core is not compiled; install it with `pip install .`"
        ) from None
    return [
        isa
        for isa in _ISAS
        if getattr(probe, isa, True) and importlib.util.find_spec(f"mimocal._core_{isa}")
    ]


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


_USABLE = _usable()
_ISA = _choose(_USABLE)

if TYPE_CHECKING:
    from .. import _core as core
else:
    core = importlib.import_module(f"mimocal._core_{_ISA}")

__all__ = ["build_info", "core"]


def build_info() -> dict[str, Any]:
    """How the core in use was built.

    "isa" is its instruction set, and "available" lists those that this processor could use.
    The environment variable MIMOCAL_ISA caps the choice.
    """
    from .. import __version__

    return {
        "version": __version__,
        "isa": _ISA,
        "available": list(_USABLE),
        "simd": core.simd,
        "compiler": core.compiler,
        "eigen": ".".join(map(str, core.eigen)),
    }
