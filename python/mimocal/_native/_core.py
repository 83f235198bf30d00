"""The core's functions, with types. See cpp/api/."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from .._base._types import Complexes, Floats
from ._extension import call
from ._results import BatchResult, GainReport, Result, TargetReport

__all__ = ["BatchResult", "GainReport", "Result", "TargetReport"]

most_paper_targets: int = call("build").most_paper_targets


class Layout:
    """Antennas at `positions`, (n,) or (n, 3), in a frame as `_model/_geometry.py` gives it."""

    def __init__(
        self,
        positions: Floats,
        n_tx: int,
        n_rx: int,
        shared: bool,
        sign: int,
        axes: ArrayLike = ((1, 0, 0),),
        offset: ArrayLike = (0, 0, 0),
        normal: ArrayLike = (0, 1, 0),
        ranges: ArrayLike = (-90, 90, 0, 0),
    ) -> None:
        frame = {"axes": axes, "offset": offset, "normal": normal, "ranges": ranges}
        self.record = call(
            "layout", positions=positions, n_tx=n_tx, n_rx=n_rx, shared=shared, sign=sign, **frame
        )
        capacity = call("capacity", layout=self.record)
        self.most_targets: int = capacity.targets
        self.shifted_channels: int = capacity.shifted_channels


class Patterns:
    """Takes the arguments of cpp/api/patterns.cpp."""

    def __init__(self, **arguments: Any) -> None:
        self.record = call("patterns", **arguments)


class Hardware:
    def __init__(
        self,
        layout: Layout,
        channel_gains: Complexes,
        free: Sequence[int],
        spread: Floats,
        hold: bool,
        mismatch: float,
        slack: float,
        patterns: Patterns | None = None,
    ) -> None:
        self.record = call(
            "hardware",
            layout=layout.record,
            channel_gains=channel_gains,
            free=free,
            spread=spread,
            hold=hold,
            mismatch=mismatch,
            slack=slack,
            patterns=patterns and patterns.record,
        )


class Options:
    def __init__(
        self,
        method: int,
        targets: int,
        max_iterations: int,
        tolerance: float,
        per_target: bool,
        pair: tuple[bool, int, int],
        fixed_channels: Sequence[int],
        light: bool = False,
    ) -> None:
        self.record = call(
            "options",
            method=method,
            targets=targets,
            max_iterations=max_iterations,
            tolerance=tolerance,
            per_target=per_target,
            pair=pair,
            fixed_channels=fixed_channels,
            light=light,
        )


def estimate(
    hardware: Hardware,
    options: Options,
    x: Complexes,
    covariance_snapshots: float,
    noise_power: float,
    nearness: float | None = None,
    noise_covariance: Complexes | Floats | None = None,
) -> Result:
    result: Result = call(
        "estimate",
        hardware=hardware.record,
        options=options.record,
        x=x,
        covariance_snapshots=covariance_snapshots,
        noise_power=noise_power,
        nearness=nearness,
        noise_covariance=noise_covariance,
    )
    return result


def estimate_batch(
    hardware: Hardware,
    options: Options,
    xs: Complexes,
    noise_powers: Floats,
    threads: int,
    nearness: Floats | None = None,
    noise_covariance: Complexes | Floats | None = None,
) -> BatchResult:
    result: BatchResult = call(
        "estimate_batch",
        hardware=hardware.record,
        options=options.record,
        xs=xs,
        noise_power=noise_powers,
        threads=threads,
        nearness=nearness,
        noise_covariance=noise_covariance,
    )
    return result


def subspace(x: Complexes, dimensions: int, route: int) -> tuple[Floats, Complexes]:
    found = call("subspace", x=x, dimensions=dimensions, route=route)
    return found.values, found.basis


def manifold(
    layout: Layout, subspace: Complexes, sines: Floats, fixed: Sequence[int], route: int
) -> Complexes:
    delta: Complexes = call(
        "manifold", layout=layout.record, subspace=subspace, sines=sines, fixed=fixed, route=route
    ).value
    return delta
