"""Results keep their values: through a pickle, one of an earlier release too, and a stray write."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mimocal
from mimocal import Array

# Written at commit 1b1bcc8: the objects, and their public fields as plain lists.
SAMPLE = Path(__file__).parent / "data" / "results-0.1.0.pickle"
NAMES = """array ula board tolerance scene estimate calibration given estimates joint cell bound
study detection config"""


@pytest.fixture(scope="module")
def sample():
    loaded = pickle.loads(SAMPLE.read_bytes())
    loaded["objects"]["cell"] = loaded["objects"]["joint"].estimates[2]
    return loaded


@pytest.mark.parametrize("name", NAMES.split())
def test_an_old_pickle_keeps_every_field_also_when_pickled_again(sample, name):
    old = sample["objects"][name]
    for loaded in (old, pickle.loads(pickle.dumps(old))):
        assert repr(loaded)
        for field, value in sample["fields"][name].items():
            if isinstance(value, list | float):
                np.testing.assert_allclose(getattr(loaded, field), value, rtol=1e-12)
            else:
                assert getattr(loaded, field) == value


def test_old_objects_work_and_have_the_new_fields(sample):
    old = sample["objects"]
    assert old["board"] == Array.board("IWR1843") and hash(old["ula"]) == hash(Array.ula(4))
    np.testing.assert_allclose(old["estimate"].spectrum([-20, 0, 35]), sample["spectrum"])
    assert len(old["estimate"].history[0].angles) == 2
    again = mimocal.estimate(old["scene"].x, old["array"], 2, calibration=old["calibration"])
    np.testing.assert_allclose(again.angles, old["estimate"].angles, atol=0.05)
    for name in ("estimate", "cell", "bound"):
        assert old[name].elevation_std.tolist() == [0] * len(old[name].angle_std)
    assert old["scene"].elevations.tolist() == [0, 0]
    assert old["estimates"].counts.tolist() == [1, 1, 1, 0]
    assert old["study"].elevation_errors.tolist() == [[0], [0]]


def test_an_old_pickle_loads_before_anything_is_imported():
    script = "import pickle, sys; pickle.load(open(sys.argv[1], 'rb'))"
    assert subprocess.run([sys.executable, "-c", script, SAMPLE]).returncode == 0


@pytest.mark.parametrize("cells", [3, 700])
def test_writing_to_a_result_leaves_it_as_it_was(cells):
    array = Array.ula(3)
    x = mimocal.simulate(array, [10], snr_db=30, snapshots=20, seed=0).x
    batch = mimocal.estimate_batch([x] * cells, array, 1)
    for result in (batch, mimocal.crb(array, [10], snr_db=30)):
        for name, value in list(vars(result).items()):
            if isinstance(value, np.ndarray):
                before, mine = value.copy(), getattr(result, name)
                mine[...] = 7
                assert np.all(mine == mine.dtype.type(7))
                np.testing.assert_array_equal(getattr(result, name), before)


def test_keeping_every_row_of_a_large_batch_keeps_one_copy_of_it():
    array = Array.ula(3)
    x = mimocal.simulate(array, [10], snr_db=30, snapshots=20, seed=0).x
    batch = mimocal.estimate_batch([x] * 700, array, 1)
    rows = [batch.angles[cell] for cell in range(len(batch))]
    assert len({id(row.base) for row in rows}) == 1
