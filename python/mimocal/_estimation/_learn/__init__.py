"""Learning how each antenna's gain changes with the direction."""

from ._learn import learned

__all__ = ["learned"]
