"""The instruction sets, and what importing loads."""

import json
import os
import subprocess
import sys
from importlib import metadata

import numpy as np
import pytest

import mimocal

SCRIPT = """
import json, mimocal
array = mimocal.Array.ula(7)
x = mimocal.simulate(array, [10, 20, 30], snr_db=10, snapshots=51, gains=1, seed=0).x
results = [mimocal.estimate(x, array, 3, method=m) for m in ("ml", "paper", "music", "esprit")]
results += mimocal.calibrate([x, x[:, :5]], array, 3).estimates
print(json.dumps([mimocal.build_info(), [[*r.angles, *r.angle_std] for r in results]]))
"""


def run(script, **environment):
    return subprocess.run(
        [sys.executable, "-c", script], env=os.environ | environment, capture_output=True, text=True
    )


def test_every_instruction_set_gives_the_same_answers():
    answers = []
    for isa in mimocal.build_info()["available"]:
        info, numbers = json.loads(run(SCRIPT, MIMOCAL_ISA=isa).stdout)
        assert info["isa"] == isa
        assert ("AVX" in info["simd"]) == (isa != "baseline")
        answers.append(numbers)
    np.testing.assert_allclose(answers, [answers[0]] * len(answers), atol=1e-7)


def test_the_best_instruction_set_is_the_default_and_a_typo_is_named():
    info = json.loads(run(SCRIPT, MIMOCAL_ISA="").stdout)[0]
    assert info["isa"] == info["available"][-1]
    assert "MIMOCAL_ISA is 'avx9'" in run("import mimocal", MIMOCAL_ISA="avx9").stderr


def test_importing_loads_numpy_and_the_core_only():
    loaded = set(run("import sys, mimocal; print(*sys.modules)").stdout.split())
    assert "numpy" in loaded
    assert not loaded & {"scipy", "typer", "rich", "matplotlib", "h5py", "dask"}


def test_the_version_is_the_distributions():
    try:
        assert mimocal.__version__ == metadata.version("mimocal")
    except metadata.PackageNotFoundError:
        pytest.skip("mimocal is not installed")
