"""The machinery behind `mimocal.study`."""

from ._case import Case
from ._result import Result
from ._runs import Method, run_seed, without_reliability_warnings
from ._study import Study

__all__ = ["Case", "Method", "Result", "Study", "run_seed", "without_reliability_warnings"]
