import functools
import multiprocessing
import os
import pickle
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import mimocal
from mimocal import Array, ReliabilityWarning, study
from mimocal.study import Case

ARRAY = Array.ula(5)
CASES = [Case(ARRAY, [20, -10], snr_db=snr_db, snapshots=40) for snr_db in (0, 20)]
METHODS = {"ml": "ml", "music": functools.partial(mimocal.estimate, method="music")}


def numbers(results):
    return [
        (r.method, r.errors.tolist(), r.rmse, r.bound, r.gain_rmse, r.gain_bound, r.warned)
        for r in results
    ]


@pytest.fixture(scope="module")
def serial():
    return study.run(CASES, METHODS, runs=60)


def test_results_go_case_by_case(serial):
    assert [(r.case, r.method) for r in serial] == [(c, m) for c in CASES for m in METHODS]


def test_rmse_and_bias_of_a_method_with_known_errors():
    (result,) = study.run(CASES[0], {"fixed": lambda x, array, k: [24, -13]}, runs=3)
    assert result.bias.tolist() == [-3, 4]
    assert result.rmse == pytest.approx(np.sqrt(12.5))
    assert np.isnan(result.gain_rmse)


def test_the_bound_is_the_textbook_one_for_a_calibrated_array():
    n, snapshots, snr = 8, 50, 10
    array = Array.mimo([0], np.arange(n) / 2, calibrated_rx=range(n))
    (result,) = study.run(Case(array, [0], snr_db=10, snapshots=snapshots), runs=2)
    variance = 6 * (1 + 1 / (n * snr)) / (snapshots * snr * n * (n**2 - 1) * np.pi**2)
    assert result.bound == pytest.approx(np.degrees(np.sqrt(variance)))


@pytest.mark.parametrize(
    "case",
    [
        CASES[1],
        Case(Array.ula(6), [8, 0], snr_db=[25, 20], coherent=True),
        Case(
            Array.mimo([0, 2], [0, 0.5, 1, 1.5], calibrated_rx=(0, 1)),
            [5],
            snr_db=20,
            gains=([2j, 1], [1, 1, 1j, -1]),
        ),
    ],
)
def test_an_efficient_method_meets_its_bounds(case):
    (result,) = study.run(case, runs=150)
    assert result.rmse == pytest.approx(result.bound, rel=0.2)
    assert result.gain_rmse == pytest.approx(result.gain_bound, rel=0.2)


def test_doubtful_runs_are_counted_not_raised(serial):
    assert serial[2].warned <= 2 and serial[3].warned > 50


def test_a_result_depends_on_the_seed_but_not_on_the_rest_of_the_study(serial):
    np.testing.assert_array_equal(study.run(CASES[1], runs=30)[0].errors, serial[2].errors[:30])
    assert not np.any(study.run(CASES[1], runs=30, seed=1)[0].errors == serial[2].errors[:30])


def test_a_method_cannot_spoil_the_scene_for_the_next(serial):
    def spoil(x, array, k):
        x[:] = 0
        return [0, 0]

    result = study.run(CASES[0], {"spoil": spoil, "ml": "ml"}, runs=5)[1]
    np.testing.assert_array_equal(result.errors, serial[0].errors[:5])


def test_failed_runs_are_reported_and_lose_no_others():
    def moody(x, array, k):
        return [-9, 21] if x[0, 0].real > 0 else [0]

    with pytest.warns(ReliabilityWarning, match="found 1 targets, not 2"):
        (result,) = study.run(CASES[0], {"moody": moody}, runs=30)
    assert 0 < result.failed == np.isnan(result.errors[:, 0]).sum() < 30
    assert result.rmse == 1


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: study.run([]), ValueError, "cases is empty"),
        (lambda: study.run([mimocal.simulate(ARRAY, [0], snr_db=0)]), TypeError, "Case"),
        (lambda: study.run(CASES, "capon"), ValueError, "capon"),
        (lambda: study.run(CASES, [mimocal.estimate]), TypeError, "a dict"),
        (lambda: study.run(CASES, runs=0), ValueError, "runs"),
        (lambda: study.run(CASES, executor=2), TypeError, "executor"),
        (lambda: Case(ARRAY, [100], snr_db=0), ValueError, "±90"),
        (lambda: Case(ARRAY, [], snr_db=0), ValueError, "at least one target"),
        (lambda: study.run(Case(Array.ula(4, calibrated=()), 0, snr_db=0)), ValueError, "ramp"),
    ],
)
def test_bad_input_is_named(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


def test_results_pickle(serial):
    assert numbers(pickle.loads(pickle.dumps(serial))) == numbers(serial)


@pytest.mark.parametrize(
    "pool",
    [
        ThreadPoolExecutor,
        functools.partial(ProcessPoolExecutor, mp_context=multiprocessing.get_context("spawn")),
    ],
)
def test_a_pool_gives_the_serial_numbers_and_leaves_the_warning_filters(serial, pool):
    filters = list(warnings.filters)
    with pool(2) as executor:
        assert numbers(study.run(CASES, METHODS, runs=60, executor=executor)) == numbers(serial)
    assert warnings.filters == filters


def test_dask_gives_the_serial_numbers(serial, dask_client):
    results = study.run(CASES, METHODS, runs=60, executor=dask_client.get_executor())
    assert numbers(results) == numbers(serial)


def test_dask_gives_the_serial_numbers_when_a_worker_is_lost(serial, dask_client, tmp_path):
    calls, mark = tmp_path / "calls", tmp_path / "lost"

    def ml_that_takes_its_worker_down_once(x, array, k):
        with calls.open("ab") as file:
            file.write(b".")
        if calls.stat().st_size > 60:
            try:
                mark.touch(exist_ok=False)
                os._exit(1)
            except FileExistsError:
                pass
        return mimocal.estimate(x, array, k)

    methods = METHODS | {"ml": ml_that_takes_its_worker_down_once}
    results = study.run(CASES, methods, runs=60, executor=dask_client.get_executor())
    assert mark.exists() and calls.stat().st_size > 120
    assert numbers(results) == numbers(serial)
