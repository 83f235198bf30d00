"""Learn each antenna's pattern from a turntable sweep, and judge it at other angles."""

import warnings

import numpy as np

import mimocal

array = mimocal.Array.receiving(0.5 * np.arange(8), azimuth_range=(-60, 60))

# In place of your data: antennas whose gains change with direction.
hardware = mimocal.simulate(array, [0], snr_db=30, patterns_db=-20, seed=0).calibration


def record(angles, seed):
    rng = np.random.default_rng(seed)
    return [mimocal.simulate(array, [a], snr_db=30, gains=hardware, seed=rng).x for a in angles]


swept, others = np.linspace(-55, 55, 23), np.linspace(-51, 52, 15)
sweep, trial = record(swept, 1), np.array(record(others, 2))

errors = {}
for patterns in (False, True):
    with warnings.catch_warnings():
        if not patterns:  # gains alone do not fit such antennas, and mimocal says so
            warnings.simplefilter("ignore", mimocal.ReliabilityWarning)
        fit = mimocal.calibrate(sweep, array, known_angles=swept[:, None], patterns=patterns)
        found = mimocal.estimate_batch(trial, array, 1, calibration=fit.calibration)
    errors[patterns] = np.sqrt(np.mean((found.angles[:, 0] - others) ** 2))
    print(f"patterns={patterns}: RMS error {errors[patterns]:.3f} degrees")
