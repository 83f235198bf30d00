import sys

import numpy as np
import pytest

from mimocal._studies import _paper_experiments
from mimocal.cli import main

NAMES = ["1-angle-vs-snr", "2-angle-vs-iteration", "3-gains-vs-iteration", "4-wide-spacing"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper") / "new" / "results"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_paper_experiments, "SNRS_DB", (-10, 20))
        assert main(["paper", "-o", str(folder), "--runs", "60"]) == 0
    return folder


def columns(folder, number):
    return np.genfromtxt(folder / f"{NAMES[number - 1]}.csv", delimiter=",", names=True)


def test_each_experiment_leaves_a_picture_and_a_table(folder):
    expected = [f"{name}.{kind}" for name in NAMES for kind in ("csv", "png")]
    assert sorted(path.name for path in folder.iterdir()) == expected


def test_angles_against_snr_match_a_numpy_model_of_the_method(folder):
    low, high = columns(folder, 1)
    assert (low["snr_db"], high["snr_db"]) == (-10, 20)
    for name, rmse in {"music": 0.3, "start": 0.066, "paper": 0.039, "ml": 0.0256}.items():
        assert high[name] == pytest.approx(rmse, rel=0.3), name
    assert high["bound"] == pytest.approx(0.0256, rel=0.03)
    assert low["paper"] > low["music"]


def test_iterating_improves_on_the_start_but_not_on_the_bound(folder):
    rows = columns(folder, 2)
    assert rows["iteration"].tolist() == list(range(11))
    assert rows["bound"][0] < rows["paper"][5] < 0.8 * rows["paper"][0]


def test_the_default_reaches_the_bounds_on_gain_and_phase(folder):
    last = columns(folder, 3)[-1]
    for part in ("gain", "phase"):
        assert last[f"{part}_ml"] == pytest.approx(last[f"{part}_bound"], rel=0.25)
        assert last[f"{part}_paper"] > last[f"{part}_ml"]


def test_wide_spacing_works_without_aliases_and_leaves_the_baselines_alone(folder):
    half, wide = columns(folder, 1)[1], columns(folder, 4)[1]
    assert wide["paper"] < 0.06
    assert wide["bound"] == pytest.approx(0.0252, rel=0.03)
    assert wide["music"] == half["music"]


def test_without_matplotlib_the_tables_are_still_written(command, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    status, _, err = command("paper", "-o", tmp_path, "--runs", 1)
    assert status == 0 and "pip install matplotlib" in err
    assert sorted(path.name for path in tmp_path.iterdir()) == [f"{name}.csv" for name in NAMES]
