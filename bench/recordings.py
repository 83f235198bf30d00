"""The figures on real recordings, for accuracy.py and the tests. docs/accuracy.md credits them."""

import json

import numpy as np

import mimocal
from mimocal import Array, Calibration
from scenes import phase_error, quietly

BOARD = Array.board("IWR1443")


def reflectors(folder):
    """By file name: its snapshots, and its reflectors' angles."""
    truth = json.loads((folder / "snapshots" / "truth_deg.json").read_text())
    return {name: (np.load(folder / "snapshots" / name), angles) for name, angles in truth.items()}


def errors_alone(folder):
    files = reflectors(folder).values()
    return np.concatenate(
        [quietly(mimocal.estimate, x, BOARD, len(a)).angles - a for x, a in files]
    )


def errors_uncalibrated(folder):
    """The control, under nominal gains: angle errors, and the mean misfit in dB."""
    files = reflectors(folder).values()
    return _judged([(x, angles, Calibration(BOARD)) for x, angles in files])


def errors_left_out(folder, known):
    """Each file under a calibration from the others: angle errors, and the mean misfit in dB."""
    files = list(reflectors(folder).values())
    trials = []
    for index, (x, truth) in enumerate(files):
        cells, angles = zip(*files[:index], *files[index + 1 :], strict=True)
        labels = [a if known and len(a) == 1 else None for a in angles]
        joint = mimocal.calibrate(cells, BOARD, [len(a) for a in angles], known_angles=labels)
        trials.append((x, truth, joint.calibration))
    return _judged(trials)


def _judged(trials):
    errors, misfits = [], []
    for x, truth, calibration in trials:
        result = quietly(mimocal.estimate, x, BOARD, len(truth), calibration=calibration)
        errors.extend(result.angles - truth)
        misfits.append(10 ** (result.misfit_db / 10))
    return np.array(errors), 10 * np.log10(np.mean(misfits))


def measured_gain_errors(folder, tolerance=None, seed=0):
    """Each board's channel phase error, from 50 simulated cells of which one has a known angle."""
    lines = (folder / "ti_calibration_lines.cfg").read_text().splitlines()
    rng = np.random.default_rng(seed)
    errors = []
    for title, line in zip(lines[::2], lines[1::2], strict=True):
        if "aop1843" in title:  # repeats that disagree with each other
            continue
        gains = 1 / (np.array(line.split()[2:], dtype=float).reshape(-1, 2) @ [1, 1j])
        array = Array.mimo(
            2 * np.arange(gains.size // 4), BOARD.rx, tolerance=tolerance, phase_sign=1
        )
        truth = Calibration(array, channel_gains=gains / np.abs(gains).mean())
        angles = rng.uniform(-50, 50, 50).round()
        cells = [
            mimocal.simulate(array, [a], snr_db=20, snapshots=16, gains=truth, seed=rng).x
            for a in angles
        ]
        joint = quietly(mimocal.calibrate, cells, array, 1, known_angles=[angles[0]] + [None] * 49)
        errors.append(phase_error(joint.calibration.channel_gains, gains))
    return errors
