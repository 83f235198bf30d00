"""Scenes in the noise of real receivers, and the figures on them."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

import mimocal
import scenes
from markdown_table import row, table
from mimocal import Array, Tolerance
from scenes import quietly


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def _leaking(share):
    def colour(rng, white, gains):
        n = len(white)
        return (np.eye(n) + share * (np.eye(n, k=1) + np.eye(n, k=-1))) @ white

    return colour


def _unequal(rng, white, gains):
    return 10 ** (3 * rng.standard_normal((len(white), 1)) / 20) * white


def _averaged(rng, white, gains):
    return (white + np.roll(white, 1, axis=1) + np.roll(white, 2, axis=1)) / np.sqrt(3)


def _recursive(pole, axis):
    def colour(rng, white, gains):
        driven = np.sqrt(1 - pole**2) * white
        np.moveaxis(driven, axis, 0)[0] /= np.sqrt(1 - pole**2)
        return lfilter([1], [1, -pole], driven, axis=axis)

    return colour


def _one_loud(rng, white, gains):
    return white * np.where(np.arange(len(white)) == rng.integers(len(white)), 10, 1)[:, None]


def _rotated(rng, white, gains):
    return np.linalg.qr(gaussian(rng, len(white), len(white)))[0] @ _unequal(rng, white, gains)


def _bursts(rng, white, gains):
    return white * np.where(rng.random(white.shape[1]) < 0.05, 10, 1) / np.sqrt(5.95)


def _all_at_once(rng, white, gains):
    return _unequal(rng, _leaking(0.1)(rng, _averaged(rng, white, gains), gains), gains)


# Each turns white noise of power 1, channels by snapshots, into its colour.
COLOURS = {
    "white": lambda rng, white, gains: white,
    "through the gains": lambda rng, white, gains: gains[:, None] * white,
    "unequal by 3 dB": _unequal,
    "0.1 leaks to neighbours": _leaking(0.1),
    "averaged over 3 snapshots": _averaged,
    "0.3 leaks to neighbours": _leaking(0.3),
    "correlated by 0.6 per channel": _recursive(0.6, 0),
    "correlated by 0.9 per snapshot": _recursive(0.9, 1),
    "one channel 20 dB up": _one_loud,
    "any covariance, spread by 3 dB": _rotated,
    "bursts of 20 dB": _bursts,
    "unequal, leaking and averaged": _all_at_once,
}

_TOLERANCE = Tolerance(gain_db=1, phase_deg=10)
SMALL_ARRAYS = [
    Array.mimo(tx, 0.5 * np.arange(n_rx), calibrated_rx=(0, 1), tolerance=_TOLERANCE)
    for tx, n_rx in [([0], 7), ([0], 8), ([0, 2], 4), ([0, 2.5], 5), ([0, 2, 4], 4), ([0, 3], 6)]
]


def coloured(rng, array, angles, colour, snr_db, snapshots, gains=None, mismatch_db=None, **signal):
    """Snapshots of the targets in noise of that colour.

    mismatch_db: the power of an error that each target has in each channel, in all its snapshots.
    """
    levels = np.broadcast_to(snr_db, len(angles))
    truth = mimocal.simulate(array, [], snr_db=0, snapshots=snapshots, gains=gains, seed=rng)
    x = COLOURS[colour](rng, truth.x, truth.calibration.channel_gains)
    if signal.pop("coherent", False):
        signal["dopplers"] = rng.uniform(-0.5, 0.5)
    for angle, level in zip(angles, levels, strict=True):
        scene = {"snapshots": snapshots, "gains": truth.calibration, "seed": rng} | signal
        echo = quietly(mimocal.simulate, array, [angle], snr_db=np.inf, **scene).x
        if mismatch_db is not None:
            echo = echo * (1 + 10 ** (mismatch_db / 20) * gaussian(rng, len(echo), 1))
        x = x + 10 ** (level / 20) * echo
    return x


def spaced_angles(rng, targets, gap=20):
    while True:
        angles = np.sort(rng.uniform(-50, 50, targets))
        if np.all(np.diff(angles) > gap):
            return angles


def estimated(x, array, count=None, covariance=False, **options):
    if not covariance:
        return quietly(mimocal.estimate, x, array, count, **options)
    n = x.shape[1]
    r = x @ x.conj().T / n
    return quietly(mimocal.estimate_covariance, r, array, count, snapshots=n, **options)


@dataclass
class Shares:
    right: float  # the count, and every angle within 1° or 4 standard deviations
    silently_wrong: float
    warned: float
    coverage: float  # of the truth by ±1.96 angle_std, where the count is right


def in_colour(
    colour,
    runs,
    seed=0,
    arrays=SMALL_ARRAYS,
    snapshots=(200, 2000),
    snr_db=(20, 20),
    given=False,
    signal=None,
    **options,
):
    """Targets at least 20° apart, counted unless `given`."""
    outcomes, covered = [], []
    for run in range(runs):
        rng = np.random.default_rng([seed, run])
        array, angles = arrays[rng.integers(len(arrays))], spaced_angles(rng, len(snr_db))
        length = snapshots[run % len(snapshots)]
        x = coloured(rng, array, angles, colour, rng.permutation(snr_db), length, **signal or {})
        result = estimated(x, array, len(angles) if given else None, **options)
        right = result.angles.size == len(angles)
        if right:
            errors = np.abs(result.angles - angles)
            covered.extend(errors <= 1.96 * result.angle_std)
            right = np.all(
                errors < np.maximum(1, 4 * result.angle_std * (min(snr_db, default=0) < 20))
            )
        outcomes.append((right, not (right or result.warnings), bool(result.warnings)))
    return Shares(*np.mean(outcomes, axis=0), np.mean(covered) if covered else np.nan)


def random_scene(rng, colours=tuple(COLOURS), mismatch=None):
    """An array, its snapshots in one of these noises, and the angles.

    mismatch: "stated" or "unstated", for one drawn from -35 to -20 dB.
    """
    level = rng.uniform(-35, -20) if mismatch else None
    array, scene, kind = scenes.random_scene(rng, level if mismatch == "stated" else None)
    del kind["wild"]
    options = kind | {"gains": scene.calibration, "mismatch_db": level}
    return array, coloured(rng, array, scene.angles, rng.choice(colours), **options), scene.angles


def sweep(runs, seed=0, colours=tuple(COLOURS), mismatch=None, counted=False):
    """The random scenes, each in a noise of its own. The shares that have no warning, and an angle
    over five error bars from every target; or that, or too few targets; the share that warns; and
    the coverage of the others."""
    outcomes, covered = [], []
    for run in range(runs):
        array, x, angles = random_scene(np.random.default_rng([seed, run]), colours, mismatch)
        result = estimated(x, array, None if counted else angles.size)
        misses = np.abs(result.angles[:, None] - angles).min(axis=1)
        wrong = np.any(misses > 5 * result.angle_std)
        missing, silent = result.angles.size < angles.size, not result.warnings
        outcomes.append((wrong and silent, (wrong or missing) and silent, not silent))
        if not result.warnings:
            covered.extend(misses <= 1.96 * result.angle_std)
    return (*np.mean(outcomes, axis=0), np.mean(covered))


def sweep_table(runs):
    silent = "over 5 σ off, no warning", "or a target missing"
    table("random scenes", "count", *silent, "warned", "others within 1.96 σ")
    for name, options in [
        ("white noise, exact model", {"colours": ["white"]}),
        ("any of the noises", {}),
        ("any, with mismatch", {"mismatch": "stated"}),
        ("any, with mismatch that is not stated", {"mismatch": "unstated"}),
    ]:
        for counted in (False, True):
            wrong, either, warned, covered = sweep(5 * runs, 6, counted=counted, **options)
            count = "counted" if counted else "given"
            row(name, count, f"{wrong:.2%}", f"{either:.2%}", f"{warned:.1%}", f"{covered:.1%}")


def colour_table(runs):
    table("noise", "right", "wrong, no warning", "warned", "within 1.96 σ, count given", "false")
    for colour in COLOURS:
        found, given = (in_colour(colour, runs, 1, given=given) for given in (False, True))
        shares = found.right, found.silently_wrong, found.warned, given.coverage
        shares += (1 - in_colour(colour, runs, 1, snr_db=()).right,)
        row(colour, *(f"{share:.1%}" for share in shares))
