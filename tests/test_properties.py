"""What must hold for every scene, and for every input at all."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import mimocal
import scenes
from mimocal import Array, Calibration, Tolerance
from scenes import quietly

seeds = st.integers(0, 2**32)
METHODS = ["ml", "paper", "music", "esprit"]


def ordinary_scene(seed):
    rng = np.random.default_rng(seed)
    array = [Array.ula(6), Array.mimo([0, 1.7, 4], [0, 0.5, 1.2, 1.5], calibrated_rx=(0, 1))][
        seed % 2
    ]
    angles = rng.uniform(10, 50) * np.array([-1, 0.8])
    return array, mimocal.simulate(array, angles, snr_db=rng.uniform(5, 30), snapshots=25, seed=rng)


@settings(max_examples=200)
@given(seeds, st.sampled_from([2, None]))
def test_an_ordinary_scene_is_right_and_raises_no_doubt(seed, count):
    array, scene = ordinary_scene(seed)
    result = mimocal.estimate(scene.x, array, count)
    assert not result.warnings
    assert result.angles.size == 2
    assert np.all(np.abs(result.angles - scene.angles) < 4.5 * result.angle_std)
    assert result.angle_std.max() < 3


@given(
    seeds,
    st.sampled_from(METHODS),
    st.floats(-170, 150),
    st.floats(0, 7),
    st.sampled_from([2, None]),
)
def test_scale_order_and_common_phase_change_nothing(seed, method, decades, phase, count):
    array, scene = ordinary_scene(seed)
    x = scene.x
    changed = np.random.default_rng(seed).permutation(x, axis=1) * 10**decades * np.exp(1j * phase)
    first, second = (
        quietly(mimocal.estimate, data, array, count, method=method) for data in (x, changed)
    )
    assert second.warnings == first.warnings
    np.testing.assert_allclose(second.angles, first.angles, atol=1e-6)
    np.testing.assert_allclose(second.angle_std, first.angle_std, rtol=1e-4)
    np.testing.assert_allclose(
        second.calibration.channel_gains, first.calibration.channel_gains, atol=1e-6
    )


@given(seeds, st.sampled_from(METHODS))
def test_conjugation_mirrors(seed, method):
    array, scene = ordinary_scene(seed)
    x = scene.x
    first, second = (
        quietly(mimocal.estimate, data, array, 2, method=method) for data in (x, x.conj())
    )
    np.testing.assert_allclose(second.angles, -first.angles[::-1], atol=1e-6)
    np.testing.assert_allclose(
        second.calibration.channel_gains, first.calibration.channel_gains.conj(), atol=1e-6
    )


SMALL_ARRAYS = [
    Array.ula(2),
    Array.ula(3, tolerance=Tolerance(gain_db=1, phase_deg=5, position=0.05)),
    Array.mimo([0], [0, 0.5], calibrated_rx=(0, 1)),
    Array.mimo([0, 0.3, 2], [7], calibrated_tx=(1, 2), tolerance=Tolerance(gain_db=0)),
    Array.board("IWR1443"),
]
VALUES = st.one_of(
    st.sampled_from([0, 1, 1j, -1 + 2j, 1e-300j, 1e300]), st.complex_numbers(max_magnitude=10)
)


def check_flagged_or_finite(result):
    """Only an error bar may be infinite, and then the result says that it is undetermined."""
    assert np.isfinite(np.r_[result.angles, result.calibration.channel_gains]).all()
    assert not np.isnan(np.r_[result.angle_std, result.powers]).any()
    if np.isnan(result.noise_power + result.misfit_db):  # a cell of a joint fit that was set aside
        assert result.warnings
        assert not result.angles.size
    assert np.isfinite(result.misfit_db) or result.warnings
    if not np.isfinite(result.angle_std).all():
        assert any("does not determine" in warning for warning in result.warnings)
    assert np.all(np.abs(result.angles) <= 90)
    assert np.all(np.diff(result.angles) >= 0)


@settings(max_examples=600)
@given(
    st.data(),
    st.sampled_from(SMALL_ARRAYS),
    st.sampled_from([None, 0, 1, 2, 3]),
    st.sampled_from(METHODS),
    st.booleans(),
)
def test_no_input_crashes_or_yields_nan_without_a_flag(data, array, count, method, per_target):
    x = data.draw(
        arrays(complex, (array.n_channels, data.draw(st.integers(1, 14))), elements=VALUES)
    )
    try:
        result = quietly(
            mimocal.estimate,
            x,
            array,
            count,
            method=method,
            per_target=per_target and method == "ml",
        )
    except ValueError:
        return
    assert count is None or result.angles.size == count
    check_flagged_or_finite(result)


@settings(max_examples=150)
@given(st.data(), st.sampled_from(SMALL_ARRAYS), st.sampled_from([None, 1, 2]), st.booleans())
def test_no_cells_crash_the_joint_fit(data, array, count, known):
    shape = (data.draw(st.integers(1, 5)), array.n_channels, data.draw(st.integers(1, 12)))
    cells = data.draw(arrays(complex, shape, elements=VALUES))
    angles = [20] + [None] * (len(cells) - 1) if known else None
    try:
        joint = quietly(mimocal.calibrate, cells, array, count, known_angles=angles)
    except ValueError:
        return
    assert np.isfinite(joint.calibration.channel_gains).all()
    for result in joint.estimates:
        check_flagged_or_finite(result)


def test_every_calibration_found_can_be_saved_held_and_followed(tmp_path):
    followed = 0
    for seed in range(40):
        array, scene, _ = scenes.random_scene(np.random.default_rng([1, seed]))
        given = scene.x, array, scene.angles.size
        first = quietly(mimocal.estimate, *given)
        first.calibration.save(tmp_path / "gains.json")
        loaded = Calibration.load(tmp_path / "gains.json")
        assert loaded == first.calibration
        for drift in (None, Tolerance(gain_db=0.1, phase_deg=1)):
            again = quietly(mimocal.estimate, *given, calibration=loaded, drift=drift)
            check_flagged_or_finite(again)
            if not first.warnings:
                assert np.all(np.abs(again.angles - first.angles) < 2 * first.angle_std)
        followed += not first.warnings
    assert followed >= 32  # a tenth of these scenes are rightly doubted


@pytest.mark.parametrize("snapshots", [1, 7, 64, 100])
@pytest.mark.parametrize(
    "options", [{"n_targets": 2}, {}, *({"n_targets": 2, "method": m} for m in ("paper", "music"))]
)
def test_no_bit_of_a_result_depends_on_where_the_data_lies(snapshots, options):
    array = Array.ula(7)
    x = mimocal.simulate(array, [-10, 20], snr_db=15, snapshots=snapshots, seed=0).x
    answers, clutter = set(), []
    for offset in range(8):
        clutter += [bytes(size + 16 * offset) for size in range(520, 3000, 40)]  # stirs the heap
        moved = np.empty(2 * x.size + 8)[offset:][: 2 * x.size].view(complex).reshape(x.shape)
        moved[:] = x
        result = quietly(mimocal.estimate, moved, array, **options)
        joint = quietly(mimocal.calibrate, [moved, x], array, 2)
        parts = result.angles, result.angle_std, joint.calibration.channel_gains
        answers.add(b"".join(part.tobytes() for part in parts))
    assert len(answers) == 1
