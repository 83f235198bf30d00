"""Directions and gains from your own NumPy array of snapshots."""

import numpy as np

import mimocal

# Three transmitters and four receivers, in wavelengths. The first two receivers are calibrated.
tx, rx = np.array([0, 2, 4]), np.array([0, 0.5, 1, 1.5])
array = mimocal.Array.mimo(tx, rx, calibrated_rx=(0, 1))

# In place of your data: complex (channels, snapshots), where channel = t * n_rx + r.
rng = np.random.default_rng(0)
rx_gains = np.array([1, 1, 1.2 * np.exp(0.4j), 0.8 * np.exp(-0.3j)])
gains = np.kron([1, 0.9 * np.exp(0.5j), 1.1 * np.exp(-0.2j)], rx_gains)
sines = np.sin(np.radians([-20, 15]))
steering = np.exp(-2j * np.pi * np.outer(np.add.outer(tx, rx), sines))
echoes, noise = (rng.normal(size=(n, 200)) + 1j * rng.normal(size=(n, 200)) for n in (2, 12))
x = gains[:, None] * steering @ echoes + 0.05 * noise

result = mimocal.estimate(x, array)
print(result)

# The calibration serves later data, even a single snapshot.
later = mimocal.estimate(x[:, 0], array, 2, calibration=result.calibration)
print("From one snapshot:", later.angles.round(1))
