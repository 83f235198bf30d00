"""The stochastic Cramér-Rao bound for angles and gains together."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._base import _checks
from .._base._types import Complexes, Floats
from .._estimation._plan import target_count
from .._native._knowledge import from_tolerance
from . import _response
from ._array import Array, require_array
from ._calibration import Calibration
from ._gains import Gains, given_gains
from ._response import PHASE, SIZE
from ._simulate import scene_angles, target_powers


@dataclass(frozen=True, eq=False)
class Bound:
    """The least standard deviations that an unbiased estimator can reach.

    angle_std: degrees, in the order of the angles given.
    gain_std: the RMS error of each antenna's complex gain (transmitters, then receivers, unless
        they are shared). It is 0 for a calibrated antenna, and for the first antenna of a side
        with none, to which that side's gains are relative.
    matrix: the covariance of the angles in degrees, then of the real and then of the imaginary
        parts of the remaining gains.
    """

    __module__ = "mimocal"

    angle_std: Floats
    gain_std: Floats
    matrix: Floats


def crb(
    array: Array,
    angles: ArrayLike,
    *,
    snr_db: ArrayLike,
    snapshots: int = 100,
    gains: Gains | None = None,
    source_covariance: ArrayLike | None = None,
) -> Bound:
    """The paper's bound, for any array. A tolerance enters as a prior, its mismatch as a floor.

    gains: the true ones, as `simulate` takes them; None for nominal gains.
    source_covariance: targets by targets, scaled by `snr_db`; None is the identity, for
        independent targets. For coherent ones with unit amplitudes b it is outer(b, conj(b)).
    """
    require_array(array)
    degrees = scene_angles(angles)
    _checks.warn_if_radians(degrees, "angles")
    k = target_count(degrees.size, array, "the number of angles")
    if k == 0 or np.unique(degrees).size < k:
        raise ValueError("angles must hold one angle at least, and none twice")
    count = _checks.integer(snapshots, "snapshots", 1, 10**12)
    truth = Calibration(array) if gains is None else given_gains(array, gains)
    knowledge = from_tolerance(array, array._tolerances)
    knowledge.require_settled()
    amplitudes = np.sqrt(target_powers(snr_db, k))
    sources = _sources(source_covariance, k) * np.outer(amplitudes, amplitudes)

    n = array._n_antennas
    unknown = np.concatenate([np.arange(k), k + knowledge.free])
    fisher = _fisher(array, truth, degrees, sources, count, knowledge.mismatch)[
        np.ix_(unknown, unknown)
    ]
    fisher[k:, k:] += knowledge.spread

    # Errors relative to the first antenna of any side that has no fixed one. The data is blind to
    # that side's common factor, so a term along it changes nothing but keeps the matrix regular.
    relative = np.eye(k + 3 * n)
    spreads = _response.spreads(array, array._tolerances)
    for side in array._sides:
        for part in (SIZE, PHASE):
            if spreads[part, side].all():
                entries = k + part * n + np.arange(side.start, side.stop)
                relative[entries, entries[0]] -= 1
                common = np.isin(unknown, entries)
                fisher[np.ix_(common, common)] += fisher.diagonal()[common].mean() + 1
    covariance = relative[:, unknown] @ _inverse(fisher) @ relative[:, unknown].T
    return _bound(covariance, degrees, truth._gains)


def _sources(source_covariance: ArrayLike | None, k: int) -> Complexes:
    if source_covariance is None:
        return np.eye(k, dtype=np.complex128)
    if np.shape(source_covariance) != (k, k):
        raise ValueError(
            f"source_covariance must be {k} by {k}, not of shape {np.shape(source_covariance)}"
        )
    matrix = _checks.complex_vector(
        np.ravel(source_covariance), "source_covariance", k * k
    ).reshape(k, k)
    rounding = 1e-6 * np.abs(matrix).max()
    if (
        np.abs(matrix - matrix.conj().T).max() > rounding
        or np.linalg.eigvalsh(matrix)[0] < -rounding
    ):
        raise ValueError("source_covariance must be Hermitian and positive semi-definite")
    return matrix


def _fisher(
    array: Array,
    truth: Calibration,
    degrees: Floats,
    sources: Complexes,
    snapshots: int,
    mismatch: float,
) -> Floats:
    """For the sines and all the antennas' errors, with noise of power 1.

    The paper's trace(W dA^H P dA), with W = B B^H, is an inner product of the changes of A B
    outside the span of A. An antenna changes its own rows only, so nothing is channels by channels.
    """
    a = _response.steering(array, truth._positions, truth.channel_gains, degrees)
    basis, triangle = np.linalg.qr(a)
    if np.linalg.cond(triangle) > 1e10:
        raise ValueError(
            "the bound does not exist: two of the angles are aliases, or too close to tell apart"
        )
    signal, vectors = np.linalg.eigh(triangle @ sources @ triangle.conj().T)
    weights = snapshots * np.maximum(signal, 0) ** 2 / (np.maximum(signal, 0) + 1)
    weights /= 1 + mismatch * weights / len(a)
    b = np.linalg.solve(triangle, vectors * np.sqrt(weights))

    slopes = _response.slopes(array, truth._positions)
    by_sine = 1j * (slopes - slopes.mean())[:, None] * a
    by_sine -= basis @ (basis.conj().T @ by_sine)
    by_shift = 2j * np.pi * array.phase_sign * np.sin(np.radians(degrees))
    changes = [a @ b, 1j * a @ b, (a * by_shift) @ b]  # by size, phase and shift
    s = _response.incidence(array)
    absorbed = [np.hstack([s.T @ (q.conj()[:, None] * c) for q in basis.T]) for c in changes]
    cross = [s.T @ ((c.conj() @ b.T) * by_sine) for c in changes]
    rows = [[(by_sine.conj().T @ by_sine) * (b.conj() @ b.T), *(c.conj().T for c in cross)]]
    for left, left_absorbed, with_sines in zip(changes, absorbed, cross, strict=True):
        direct = [(s.T * np.sum(left.conj() * right, axis=1).real) @ s for right in changes]
        rows.append(
            [
                with_sines,
                *(
                    d - left_absorbed.conj() @ other.T
                    for d, other in zip(direct, absorbed, strict=True)
                ),
            ]
        )
    fisher: Floats = 2 * np.block(rows).real
    return fisher


def _inverse(fisher: Floats) -> Floats:
    scale = np.sqrt(np.maximum(fisher.diagonal(), 1e-300))
    values, vectors = np.linalg.eigh(fisher / np.outer(scale, scale))
    if not values[0] > 1e-15 * len(values):
        raise ValueError(
            "the bound does not exist: this scene does not determine all angles and gains; "
            "use fewer targets, more calibrated antennas or a tolerance"
        )
    inverse: Floats = (vectors / values) @ vectors.T / np.outer(scale, scale)
    return inverse


def _bound(covariance: Floats, degrees: Floats, gains: Complexes) -> Bound:
    """From sines and log gains to degrees and the gains' real and imaginary parts."""
    k, n = degrees.size, gains.size
    jacobian = np.zeros((k + 2 * n, len(covariance)))
    jacobian[:k, :k] = np.diag(np.degrees(1 / np.cos(np.radians(degrees))))
    re, im = np.diag(gains.real), np.diag(gains.imag)
    jacobian[k:, k : k + 2 * n] = np.block([[re, -im], [im, re]])
    matrix = jacobian @ covariance @ jacobian.T
    variances = np.maximum(matrix.diagonal(), 0)
    gain_std = np.sqrt(variances[k : k + n] + variances[k + n :])
    kept = np.concatenate([np.ones(k, dtype=bool), gain_std > 0, gain_std > 0])
    return Bound(np.sqrt(variances[:k]), gain_std, matrix[np.ix_(kept, kept)])
