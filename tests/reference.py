"""The paper's equations in plain NumPy, as an independent answer for tests and benchmarks.

Zhang, Liu, Wu and Wang, "Joint DOA and Array Manifold Estimation for a MIMO Array Using Two
Calibrated Antennas". Nothing here imports mimocal.
"""

import numpy as np

PAPER_ANGLES = np.array([10.0, 20.0, 30.0])
PAPER_POSITIONS = 0.5 * np.arange(10)


def steering(tx, rx, degrees, sign=-1):
    """Channels by angles, for a perfect array."""
    positions = np.add.outer(tx, rx).ravel()
    return np.exp(sign * 2j * np.pi * np.outer(positions, np.sin(np.radians(degrees))))


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def random_gains(rng, n, size=0.2, phase_deg=18, calibrated=(0, 1)):
    gains = rng.uniform(1 - size, 1 + size, n) * np.exp(
        1j * np.radians(rng.uniform(-phase_deg, phase_deg, n))
    )
    gains[list(calibrated)] = 1
    return gains


def paper_scene(rng, snr_db=20, snapshots=100, positions=PAPER_POSITIONS, angles=PAPER_ANGLES):
    """Snapshots of independent targets, and the antennas' gains."""
    gains = random_gains(rng, len(positions))
    response = np.kron(gains, gains)[:, None] * steering(positions, positions, angles)
    x = response @ gaussian(rng, len(angles), snapshots)
    return x + 10 ** (-snr_db / 20) * gaussian(rng, *x.shape), gains


def subspaces(x, targets):
    _, vectors = np.linalg.eigh(x @ x.conj().T / x.shape[1])
    return vectors[:, -targets:], vectors[:, :-targets]


def rotation_angles(first, second, spacing, sign=-1):
    values = np.linalg.eigvals(np.linalg.solve(first.conj().T @ first, first.conj().T @ second))
    return np.sort(np.degrees(np.arcsin(np.angle(values) / (sign * 2 * np.pi * spacing))))


def manifold(noise, positions, degrees):
    """delta = Z^-1 e (e^H Z^-1 e)^-1 f"""
    projector = noise @ noise.conj().T
    z = sum(a.conj()[:, None] * projector * a for a in steering(positions, positions, degrees).T)
    z_inverse_e = np.linalg.solve(z, np.eye(len(z), 2))
    return z_inverse_e @ np.linalg.solve(z_inverse_e[:2], np.ones(2))


def null_spectrum(noise, positions, delta, grid):
    response = delta[:, None] * steering(positions, positions, grid)
    return np.sum(np.abs(noise.conj().T @ response) ** 2, axis=0)


def paper_method(x, positions, targets, iterations=5, step=0.01):
    """The angles from the start on, and delta after each iteration. Searches ±1° in `step`s."""
    m = len(positions)
    signal, noise = subspaces(x, targets)
    angles = [rotation_angles(signal[:m], signal[m : 2 * m], positions[1] - positions[0])]
    deltas = []
    offsets = np.linspace(-1, 1, round(2 / step) + 1)
    for _ in range(iterations):
        deltas.append(manifold(noise, positions, angles[-1]))
        grids = angles[-1][:, None] + offsets
        values = null_spectrum(noise, positions, deltas[-1], grids.ravel()).reshape(grids.shape)
        angles.append(grids[np.arange(targets), values.argmin(axis=1)])
    return angles, deltas


def music(x, positions, targets, grid):
    values = null_spectrum(subspaces(x, targets)[1], positions, np.ones(len(x)), grid)
    dips = 1 + np.flatnonzero((values[1:-1] < values[:-2]) & (values[1:-1] <= values[2:]))
    return np.sort(grid[dips[np.argsort(values[dips])[:targets]]])


def esprit(x, positions, targets):
    signal, m = subspaces(x, targets)[0], len(positions)
    return rotation_angles(signal[:-m], signal[m:], positions[1] - positions[0])
