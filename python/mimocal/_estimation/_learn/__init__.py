"""Learning how each antenna's gain changes with the direction."""

from typing import Any

import numpy as np

from ..._native._joint import Cells
from ._learn import learned_patterns

__all__ = ["learned", "learned_patterns"]


def learned(plain: Any, data: Any, *, known: Any, counted: Any, nearness: Any, refit: Any) -> Any:
    counts = [-1 if cell in counted else 1 for cell in range(len(data))]
    cells = Cells(data, counts, known, nearness, np.full(len(data), np.nan), None)
    return learned_patterns(cells, plain, refit)
