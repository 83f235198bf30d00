"""What a study found for one method in one case."""

from dataclasses import dataclass, field

from ..._base._guarded import DERIVED, Guarded
from ..._base._types import Floats
from ._case import Case


@dataclass(frozen=True, eq=False)
class Result(Guarded):
    """Angles are in degrees, and targets go by ascending angle. NaN stands for "unknown".

    rmse, bound: root mean squares over the runs and the targets.
    bias: each target's mean error.
    gain_rmse, gain_bound: the same for the complex gains of the antennas that are not known.
    errors: estimated minus true angles, (runs, targets); NaN in a failed run.
    elevation_rmse, elevation_bound, elevation_errors: the same for elevations; 0 where held.
    warned: the runs whose estimate was doubtful. They count in the figures.
    failed: the runs in which the method gave no angles, and `failure` the first one's reason.
        They do not count in the figures.
    """

    __module__ = "mimocal.study"

    case: Case = field(repr=False)
    method: str
    rmse: float
    bias: Floats
    bound: float
    gain_rmse: float
    gain_bound: float
    errors: Floats = field(repr=False)
    runs: int
    warned: int
    failed: int
    failure: str | None = field(repr=False)
    elevation_rmse: float = 0.0
    elevation_bound: float = 0.0
    elevation_errors: Floats = field(default=DERIVED, repr=False)

    def __post_init__(self) -> None:
        self._default(elevation_errors=0 * abs(self.errors))
