"""Pictures of results. They need matplotlib, the `plot` extra.

Each function draws on the axes it is given, or else on a new figure, and returns the figure.
"""

from ._studies._figures import save
from ._studies._map import detections
from ._studies._plots import gains, spectrum

__all__ = ["detections", "gains", "save", "spectrum"]
