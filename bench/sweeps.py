"""Two real arrays, a plane and a ring, measured at known directions and calibrated on some."""

import numpy as np

import mimocal
from mimocal import Array
from scenes import quietly, rms

RANGES = {
    "planar": {"azimuth_range": (-48, 48), "elevation_range": (-48, 48)},
    "ring": {"elevation_range": 16.7},
}
EVERY = {"planar": 11, "ring": 4}  # of the directions, these train


def load(folder, name):
    """The array, the cells (directions by elements), and their azimuths and elevations."""
    file = np.load(folder / "sweeps" / f"{name}.npz")
    array = Array.receiving(file["positions"], phase_sign=1, **RANGES[name])
    return array, file["x"], np.column_stack([file["azimuth"], file["elevation"]])


def unit_vectors(directions):
    azimuth, elevation = np.radians(directions).T
    level = np.cos(elevation)
    return np.column_stack([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)])


def separations(found, true):
    """In degrees."""
    chords = np.linalg.norm(unit_vectors(found) - unit_vectors(true), axis=1)
    return np.degrees(2 * np.arcsin(chords / 2))


def judged(array, cells, labels, calibration):
    """The RMS angle from the labels in degrees, and the mean misfit in dB."""
    found = quietly(mimocal.estimate_batch, cells[..., None], array, 1, calibration=calibration)
    errors = separations(np.column_stack([found.angles, found.elevations]), labels)
    return rms(errors), 10 * np.log10(np.mean(10 ** (found.misfit_db / 10)))


def held_out(folder, name, known=slice(None), **options):
    """Trains on every so many directions, of which `known` are given, and judges on the rest."""
    array, cells, labels = load(folder, name)
    trains = np.arange(len(cells)) % EVERY[name] == 0
    given = np.full(labels[trains].shape, None)
    given[known] = labels[trains][known]
    joint = quietly(
        mimocal.calibrate,
        cells[trains, :, None],
        array,
        1,
        known_angles=given[:, 0],
        known_elevations=given[:, 1],
        **options,
    )
    return judged(array, cells[~trains], labels[~trains], joint.calibration)
