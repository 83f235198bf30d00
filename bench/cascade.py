"""TI's cascade board, calibrated from the clutter in two real range profiles."""

import os
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from scipy.signal import find_peaks

import mimocal
from mimocal import Array, Tolerance
from scenes import quietly

REFLECTOR_BINS = {"rich_clutter": 424, "weak_clutter": 400}  # counted from 1
# In half wavelengths, by TI's antenna numbers.
TX = np.array([11, 10, 9, 32, 28, 24, 20, 16, 12, 8, 4, 0])
RX = np.array([11, 12, 13, 14, 50, 51, 52, 53, 46, 47, 48, 49, 0, 1, 2, 3])
RAISED = 3  # the first transmitters, which are not in the row
ROW = Array.mimo(TX[RAISED:] / 2, RX / 2, tolerance=Tolerance(gain_db=2, phase_deg=104))


def cells(folder, name, first_tx=RAISED):
    """The 20 cells that train, strongest first, 20 others, and the reflector's."""
    file = loadmat(folder / "cascade" / f"{name}.mat", simplify_cells=True)
    profile = file["calibResult"]["Rx_fft"].transpose(0, 2, 1)
    power = np.sum(np.abs(profile[:, RAISED:]) ** 2, axis=(1, 2))
    reflector, bins = REFLECTOR_BINS[name] - 1, len(profile)
    peaks = find_peaks(power, distance=8)[0]
    peaks = peaks[(np.abs(peaks - bins / 2) < 0.4 * bins) & (np.abs(peaks - reflector) > 25)]
    peaks = peaks[np.argsort(-power[peaks])][:40]
    rows = profile[:, first_tx:].reshape(bins, -1)
    return rows[peaks[::2]], rows[peaks[1::2]], rows[reflector]


def focus(x, gains):
    """The share of each cell's energy in its best plane wave, along the row."""
    waves = np.exp(2j * np.pi * np.outer(ROW.positions, np.linspace(-1, 1, 4096)))
    row = np.atleast_2d(x / gains)[:, -ROW.n_channels :]
    return np.max(np.abs(row @ waves) ** 2, axis=1) / np.sum(np.abs(row) ** 2, axis=1) / len(waves)


def focus_figures(others, reflector, gains):
    """The mean focus of the five sharpest other cells, and the reflector's."""
    return np.sort(focus(others, gains))[-5:].mean(), focus(reflector, gains)[0]


def from_clutter(folder, name, n_targets=None, train=slice(None), array=ROW):
    training, others, reflector = cells(folder, name, len(TX) - array.n_tx)
    joint = quietly(mimocal.calibrate, training[train], array, n_targets)
    return focus_figures(others, reflector, joint.calibration.channel_gains)


def tables(runs):
    folder = Path(os.environ["MIMOCAL_DATA"])
    whole = Array.board("MMWCAS", elevation=True)
    print(
        "| calibration | " + " | ".join(f"{n}: others | reflector" for n in REFLECTOR_BINS) + " |"
    )
    print("|---" * 5 + "|")
    files = {name: cells(folder, name) for name in REFLECTOR_BINS}
    rows = {
        "none": lambda n: focus_figures(*files[n][1:], 1),
        "from the corner reflector": lambda n: focus_figures(*files[n][1:], files[n][2]),
        "20 cells of clutter, counted": lambda n: from_clutter(folder, n),
        "the same, all 192 channels": lambda n: from_clutter(folder, n, array=whole),
        "20 cells, one target each": lambda n: from_clutter(folder, n, 1),
        "8 cells, counted": lambda n: from_clutter(folder, n, train=slice(8)),
        "8 cells, one target each": lambda n: from_clutter(folder, n, 1, slice(8)),
    }
    for title, figures in rows.items():
        print(f"| {title} | " + " | ".join(f"{f:.3f}" for n in files for f in figures(n)) + " |")
