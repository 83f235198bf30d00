import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import mimocal
from mimocal import Array, Calibration, ReliabilityWarning, plot

ARRAY = Array.ula(6)
GAINS = np.array([1, 1, 2, 1j, 0.5, np.exp(-1j)])


@pytest.fixture(scope="module")
def scene():
    return mimocal.simulate(ARRAY, [-12.34, 40], snr_db=30, gains=GAINS, seed=0)


@pytest.fixture(scope="module")
def result(scene):
    return mimocal.estimate(scene.x, ARRAY, 2)


def test_the_spectrum_peaks_at_the_targets_only_after_calibration(scene, result):
    with pytest.warns(ReliabilityWarning):
        before = mimocal.estimate(scene.x, ARRAY, 2, method="music")
    (ax,) = plot.spectrum(result, before, truth=scene.angles).axes
    lines = {line.get_label(): line.get_xydata() for line in ax.lines}
    after = lines["after calibration"]
    for angle in scene.angles:
        assert after[abs(after[:, 0] - angle) < 0.1, 1].max() > 35
    assert lines["before calibration"][:, 1].max() < 15
    assert lines["true angle"][0, 0] == -12.34


def test_gains_are_drawn_in_decibels_and_degrees_with_their_error_bars(result):
    found = result.calibration
    expected = (
        ([0, 0, 6.02, 0, -6.02, 0], found.rx_std_db),
        ([0, 0, 0, 90, 0, -57.3], found.rx_std_deg),
    )
    for ax, (values, std) in zip(plot.gains(found).axes, expected, strict=True):
        points, _, (bars,) = ax.containers[0]
        assert list(points.get_ydata()) == pytest.approx(values, abs=1)
        assert [np.ptp(bar[:, 1]) / 2 for bar in bars.get_segments()] == pytest.approx(std)


def test_separate_sides_are_labelled():
    figure = plot.gains(Calibration(Array.board("IWR1443"), [1, 1j], [1, 1, -1, 1e-9]))
    labels = [label.get_text() for label in figure.axes[1].get_xticklabels()]
    assert labels == ["tx 0", "tx 1", "rx 0", "rx 1", "rx 2", "rx 3"]


def test_the_map_has_positive_angles_on_the_right():
    figure = Figure()
    ax = figure.subplots()
    drawn = plot.detections([2, 4], [30, -90], angle_std=[1, np.inf], velocities=[1, -2], ax=ax)
    assert drawn is figure
    np.testing.assert_allclose(ax.collections[0].get_offsets(), [[1, 3**0.5], [-4, 0]], atol=1e-12)


def test_an_empty_map_can_be_saved(tmp_path):
    plot.save(plot.detections([], [], angle_std=[], velocities=[], snr_db=[]), tmp_path / "a.PDF")
    assert (tmp_path / "a.PDF").read_bytes().startswith(b"%PDF")


def test_an_interrupted_save_keeps_the_old_file(tmp_path):
    class Interrupted(Figure):
        def savefig(self, file, **_):
            file.write(b"half")
            raise KeyboardInterrupt

    (tmp_path / "a.png").write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt):
        plot.save(Interrupted(), tmp_path / "a.png")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_bad_input_is_named(result, tmp_path):
    with pytest.raises(TypeError, match=r"\.calibration"):
        plot.gains(result)
    with pytest.raises(TypeError, match=r"mimocal\.estimate"):
        plot.spectrum(result.calibration)
    with pytest.raises(ValueError, match="one value per range"):
        plot.detections([1, 2], [0])
    with pytest.raises(ValueError, match=r"\.png"):
        plot.save(Figure(), tmp_path / "picture")


def test_without_matplotlib_the_error_names_the_cure(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        plot.detections([1], [0])
