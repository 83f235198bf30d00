"""How the core in use was built."""

from typing import Any

from .._base._version import VERSION
from . import _core as core
from ._extension import COMPILER, ISA, USABLE, call

__all__ = ["build_info", "core"]


def build_info() -> dict[str, Any]:
    """How the core in use was built.

    "isa" is its instruction set, and "available" lists those that this processor could use.
    The environment variable MIMOCAL_ISA caps the choice.
    """
    build = call("build")
    return {
        "version": VERSION,
        "isa": ISA,
        "available": list(USABLE),
        "simd": build.simd,
        "compiler": COMPILER,
        "eigen": ".".join(map(str, build.eigen)),
    }
