import csv
import re
import sys

import numpy as np
import pytest


@pytest.mark.parametrize("seed", range(5))
def test_self_calibration_finds_the_true_angles(command, seed):
    status, out, err = command("demo", "--seed", seed)
    assert (status, err) == (0, "")
    rows = np.array([line.split() for line in out.splitlines() if re.match(r" +\d ", line)], float)
    _, true, uncalibrated, calibrated, std = rows.T
    assert true.tolist() == [10, 20, 30]
    assert np.all(abs(calibrated - true) < np.minimum(4 * std, 0.15))
    printed = [float(value) for value in re.search(r"RMS error +(\S+) +(\S+)", out).groups()]
    errors = [np.sqrt(np.mean((angles - true) ** 2)) for angles in (uncalibrated, calibrated)]
    assert printed == pytest.approx(errors, abs=0.002)


def test_it_leaves_a_picture(command, tmp_path):
    assert command("demo", "--plot", tmp_path / "demo.png").status == 0
    assert [path.read_bytes()[:4] for path in tmp_path.iterdir()] == [b"\x89PNG"]


def test_a_picture_without_matplotlib_names_the_cure(command, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    status, out, err = command("demo", "--plot", tmp_path / "demo.png")
    assert (status, out) == (1, "")
    assert "pip install matplotlib" in err


def test_captures_never_replace_other_files(command, tmp_path):
    assert command("demo", "--capture", tmp_path / "new/demo").status == 0
    assert command("demo", "--capture", tmp_path / "new/demo").status == 0
    (tmp_path / "walk.bin").write_bytes(b"mine")
    status, _, err = command("demo", "--capture", tmp_path)
    assert (status, (tmp_path / "walk.bin").read_bytes()) == (1, b"mine")
    assert "would be lost" in err
    assert not (tmp_path / "profile.cfg").exists()


def test_the_printed_commands_lead_to_the_printed_targets(command, tmp_path, monkeypatch):
    out = command("demo", "--capture", tmp_path).out
    truth = np.array([row.split() for row in re.findall(r"adc_data.bin +([\d. -]+)\n", out)], float)
    monkeypatch.chdir(tmp_path)
    *steps, last = (step.split() for step in re.findall(r"  mimocal (.*)", out))
    for step in steps:
        status, _, err = command(*step)
        assert (status, "warning" in err) == (0, False)
    rows = list(csv.DictReader(command(*last, "--csv").out.splitlines()))[:3]
    found = [[float(row[k]) for k in ("range", "velocity", "angle", "elevation")] for row in rows]
    assert found == pytest.approx(truth, abs=0.6)
