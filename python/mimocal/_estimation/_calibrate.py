"""One set of gains from many cells."""

import warnings
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._base._errors import ReliabilityWarning, callers_level
from .._base._types import Floats
from .._model import _response
from .._model._array import Array, require_array
from .._model._calibration import Calibration
from .._native._joint import Cells
from .._native._knowledge import Drift
from . import _samples
from ._joint import _input
from ._joint._result import JointEstimate
from ._joint._steps import Outcome, calibrated

_Counts = int | Sequence[int | None] | None
_PerCell = Sequence[ArrayLike | None] | None


def calibrate(
    cells: Iterable[ArrayLike],
    array: Array,
    n_targets: _Counts = None,
    *,
    known_angles: _PerCell = None,
    calibration: Calibration | None = None,
    drift: Drift | None = None,
    noise_power: ArrayLike | None = None,
    noise_covariance: ArrayLike | None = None,
    known_elevations: _PerCell = None,
    distances: ArrayLike | None = None,
    patterns: bool = False,
) -> JointEstimate:
    """Fit one set of gains to many cells, each with its own targets and snapshots.

    Cells that do not fit the others are given less weight or none. With known directions, each is
    also left out in turn: that gives the error in degrees, and widens later error bars to match.

    Parameters
    ----------
    cells : iterable of array_like
        Each as `estimate` takes it: complex, (channels, snapshots), (tx, rx, snapshots) or
        (channels,).
    array : Array
        The antennas, and what is known of their gains.
    n_targets : int, or sequence of int or None, optional
        One count for all cells, or one for each. None counts the targets.
    known_angles : sequence of array_like or None, optional
        For each cell the azimuths of all its targets in degrees, or None. They settle the phase
        ramp, and outrank the array's tolerance: that is widened tenfold for the fit, and a warning
        follows if the gains end up far outside it.
    calibration : Calibration, optional
        An earlier one to update. Without a `drift` it is held, and the cells only test it.
    drift : Tolerance, or (Tolerance, Tolerance), optional
        How far the gains may have moved since `calibration`; a pair is for tx and rx.
    noise_power : float or array_like, optional
        Per channel and snapshot, if it is known: one number, or one for each cell.
    noise_covariance : array_like, optional
        For all cells: (channels, channels), or one power for each channel. With `noise_power` it
        gives only the shape.
    known_elevations : sequence of array_like or None, optional
        As `known_angles`. Where left out they are the elevation that the array holds, or 0.
    distances : float or array_like, optional
        Of the targets in wavelengths: one number, or one for each cell. None is far away.
    patterns : bool, default False
        Also learn how each antenna's gain changes with the direction.

    Returns
    -------
    JointEstimate
        The calibration, how well it does on what was left out, and every cell's targets.

    Warns
    -----
    ReliabilityWarning
        If the result is doubtful, or if patterns or fitted positions would do clearly better.
        Doubts about the gains stay with the calibration, as `Calibration.warnings`.

    See Also
    --------
    calibrate_covariance : The same from covariance matrices.

    References
    ----------
    The model and the equations (J1) to (J15) are in the manual's theory page, docs/theory.md.

    Examples
    --------
    >>> import mimocal
    >>> array = mimocal.Array.board("IWR1843")
    >>> board = mimocal.simulate(array, [], snr_db=0, seed=1).calibration
    >>> angles = [-40, -15, 10, 35]
    >>> cells = [mimocal.simulate(array, [a], snr_db=30, gains=board, seed=2).x for a in angles]
    >>> result = mimocal.calibrate(cells, array, known_angles=angles)
    >>> result.held_out_deg < 0.1, result.calibration.warnings
    (True, ())
    """
    return _announced(
        calibrate_quietly(
            cells,
            array,
            n_targets,
            known_angles=known_angles,
            calibration=calibration,
            drift=drift,
            noise_power=noise_power,
            noise_covariance=noise_covariance,
            known_elevations=known_elevations,
            distances=distances,
            patterns=patterns,
        )
    )


def calibrate_covariance(
    rs: Iterable[ArrayLike],
    array: Array,
    n_targets: _Counts = None,
    *,
    snapshots: int | Sequence[int],
    known_angles: _PerCell = None,
    calibration: Calibration | None = None,
    drift: Drift | None = None,
    noise_power: ArrayLike | None = None,
    noise_covariance: ArrayLike | None = None,
    known_elevations: _PerCell = None,
    distances: ArrayLike | None = None,
    patterns: bool = False,
) -> JointEstimate:
    """Fit one set of gains as `calibrate` does, from each cell's sample covariance.

    Parameters
    ----------
    rs : iterable of array_like, each of shape (channels, channels)
        For each cell ``x @ x.conj().T / snapshots``.
    array : Array
        The antennas, and what is known of their gains.
    n_targets : int, or sequence of int or None, optional
        One count for all cells, or one for each. None counts the targets.
    snapshots : int or sequence of int
        How many snapshots went into the covariances: one number, or one for each cell.
    known_angles, calibration, drift, noise_power, noise_covariance : optional
        As in `calibrate`.
    known_elevations, distances, patterns : optional
        As in `calibrate`.

    Returns
    -------
    JointEstimate
        The same as `calibrate` gives for the snapshots themselves.

    References
    ----------
    The joint fit is derived in docs/theory.md.

    Examples
    --------
    >>> import mimocal
    >>> array = mimocal.Array.ula(4)
    >>> board = mimocal.simulate(array, [], snr_db=0, seed=1).calibration
    >>> xs = [mimocal.simulate(array, [a], snr_db=30, gains=board, seed=2).x for a in (-30, 5, 40)]
    >>> rs = [x @ x.conj().T / 100 for x in xs]
    >>> result = mimocal.calibrate_covariance(rs, array, 1, snapshots=100)
    >>> [round(cell.angles[0]) for cell in result.estimates]
    [-30, 5, 40]
    """
    if snapshots is None:
        raise TypeError("snapshots must say how many went into each covariance, not None")
    return _announced(
        calibrate_quietly(
            rs,
            array,
            n_targets,
            snapshots=snapshots,
            known_angles=known_angles,
            calibration=calibration,
            drift=drift,
            noise_power=noise_power,
            noise_covariance=noise_covariance,
            known_elevations=known_elevations,
            distances=distances,
            patterns=patterns,
        )
    )


def calibrate_quietly(
    cells: Iterable[ArrayLike],
    array: Array,
    n_targets: _Counts = None,
    *,
    snapshots: int | Sequence[int] | None = None,
    known_angles: _PerCell = None,
    known_elevations: _PerCell = None,
    distances: ArrayLike | None = None,
    inverse_range: Floats | None = None,
    calibration: Calibration | None = None,
    drift: Drift | None = None,
    noise_power: ArrayLike | None = None,
    noise_covariance: ArrayLike | None = None,
    patterns: bool = False,
) -> Outcome:
    """`calibrate`, with its doubts returned. With `snapshots` the cells are covariances.

    The core's `inverse_range` may replace the distances.
    """
    require_array(array)
    if not isinstance(patterns, bool | np.bool_):
        raise TypeError(f"patterns must be True or False, not {patterns!r}")
    data = (_input.cells_of if snapshots is None else _input.covariances_of)(cells, array)
    known = _input.known_directions(known_angles, known_elevations, len(data), array)
    if inverse_range is None:
        inverse_range = _response.inverse_range(array, distances, len(data), "distances")
    noise_shape, noise_level = _samples.noise_shape(noise_covariance, array)
    given = Cells(
        data,
        _input.snapshot_counts(snapshots, len(data)),
        _input.counts_of(n_targets, known, len(data), array),
        known,
        inverse_range,
        _samples.noise_powers(noise_power, len(data), noise_level),
        noise_shape,
    )
    return calibrated(given, array, calibration, drift, patterns)


def _announced(outcome: Outcome) -> JointEstimate:
    result, doubts = outcome
    if doubts:
        warnings.warn(ReliabilityWarning(*doubts), stacklevel=callers_level())
    return result
