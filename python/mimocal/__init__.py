"""Directions of radar targets and the calibration of the MIMO array, from the same data."""

from ._array import Array
from ._errors import ReliabilityWarning
from ._tolerance import Tolerance

__all__ = ["Array", "ReliabilityWarning", "Tolerance"]
