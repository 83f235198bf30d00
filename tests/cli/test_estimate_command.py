import csv
import io
import json

import numpy as np
import pytest
import scipy.io

TX, RX = [0, 2], [0, 0.5, 1, 1.5]
BOARD_FLAGS = ["--tx", "0,2", "--rx", "0,0.5,1,1.5", "--phase-sign", "1"]
ANGLES = [-20, 15]


def snapshots(tx, rx, tx_gains, rx_gains, *, sign, count=60):
    """Two targets at 40 dB, from the model as the manual states it."""
    rng = np.random.default_rng(1)
    phases = np.outer(np.add.outer(tx, rx).ravel(), np.sin(np.radians(ANGLES)))
    response = np.kron(tx_gains, rx_gains)[:, None] * np.exp(sign * 2j * np.pi * phases)
    signals, noise = (rng.normal(size=(n, count, 2)) @ [1, 1j] for n in (2, len(response)))
    return response @ signals + 0.01 * noise


@pytest.fixture
def saved(tmp_path):
    def save(x, name="x.npy"):
        np.save(tmp_path / name, x)
        return tmp_path / name

    return save


@pytest.fixture
def answer(command):
    def run(*arguments):
        status, out, err = command("estimate", *arguments, "--json")
        assert status == 0, err
        return json.loads(out, parse_constant=pytest.fail)

    return run


ULA_GAINS = np.array([1, 1, 1.2j, -0.8, 0.9 - 0.3j])
ULA = snapshots(np.arange(5) / 2, np.arange(5) / 2, ULA_GAINS, ULA_GAINS, sign=-1)


@pytest.mark.parametrize("flags", [[], ["--targets", 2], ["--method", "paper", "--targets", 2]])
def test_json_holds_the_angles_and_gains(answer, saved, flags):
    result = answer(saved(ULA), "--ula", 5, *flags)
    assert result["angles"] == pytest.approx(ANGLES, abs=0.05)
    assert np.array(result["calibration"]["rx_gains"]) @ [1, 1j] == pytest.approx(
        ULA_GAINS, abs=0.02
    )
    assert result["snr_db"] == pytest.approx([40, 40], abs=2)
    assert result["warnings"] == []


def test_table_csv_and_json_agree(command, answer, saved):
    path = saved(ULA, "[red]x.npy")
    angles = answer(path, "--ula", 5)["angles"]
    status, out, err = command("estimate", path, "--ula", 5, "--csv")
    assert (status, err) == (0, "")
    assert [float(row["angle"]) for row in csv.DictReader(io.StringIO(out))] == angles
    out = command("estimate", path, "--ula", 5).out
    assert "[red]x.npy: 25 channels, 60 snapshots" in out
    assert all(f" {angle:.3f} " in out for angle in angles)


def test_a_file_may_be_named_after_a_negative_angle(answer, saved, monkeypatch):
    monkeypatch.chdir(saved(ULA, "-20.npy").parent)
    result = answer("-20.npy", "--ula", 5, "--phase-sign", "-1", "--mismatch-db", "-60.0")
    assert result["angles"] == pytest.approx(ANGLES, abs=0.05)


def test_mat_and_text_files_give_what_npy_gives(answer, saved, tmp_path):
    scipy.io.savemat(tmp_path / "x.mat", {"x": ULA.T, "fs": 1e6})
    np.savetxt(tmp_path / "x.csv", ULA, delimiter=",")
    expected = pytest.approx(answer(saved(ULA), "--ula", 5)["angles"], abs=1e-9)
    assert answer(tmp_path / "x.mat", "--ula", 5, "--variable", "x")["angles"] == expected
    assert answer(tmp_path / "x.csv", "--shared", "0,.5,1,1.5,2")["angles"] == expected


def test_a_square_file_the_wrong_way_round_points_to_its_flag(answer, saved):
    path = saved(ULA[:, :25].T)
    assert "--snapshots-first" in answer(path, "--ula", 5, "--targets", 2)["warnings"][0]
    assert answer(path, "--ula", 5, "--snapshots-first")["angles"] == pytest.approx(ANGLES, abs=0.1)


@pytest.mark.parametrize(
    ("calibrated", "tx_gains", "rx_gains"),
    [
        ("0,1", [1, 1j], [1, 1, -1, 0.8j]),
        ("rx2,RX3", [1, 1j], [-1j, 0.8j, 1, 1]),
        ("0, 1=0.8+0.6j", [1, -1], [1, 0.8 + 0.6j, -1, 1j]),
        ("rx1:2,rx2=-0.5i,tx1=1j", [1.2, 1j], [1j, 2, -0.5j, 1]),
    ],
)
def test_calibrated_receivers_and_their_known_gains(answer, saved, calibrated, tx_gains, rx_gains):
    path = saved(snapshots(TX, RX, tx_gains, rx_gains, sign=1))
    result = answer(path, *BOARD_FLAGS, "--calibrated", calibrated)
    assert result["angles"] == pytest.approx(ANGLES, abs=0.2)


def test_calibrated_transmitters(answer, saved):
    path = saved(snapshots(RX, TX, [1, 1j, -1, 0.8], [1, -1j], sign=-1))
    result = answer(path, "--tx", "0 0.5 1 1.5", "--rx", "0,2", "--calibrated", "tx0,tx1=1j")
    assert result["angles"] == pytest.approx(ANGLES, abs=0.2)


@pytest.mark.parametrize(
    "flags",
    [["--board", "iwr1843"], [*BOARD_FLAGS, "--tolerance-db", 1, "--tolerance-deg", 10]],
)
def test_a_tolerance_stands_in_for_the_pair(answer, saved, flags):
    result = answer(saved(snapshots(TX, RX, [1, 1.1], [1, 0.9, 1, 1.1], sign=1)), *flags)
    assert result["angles"] == pytest.approx(ANGLES, abs=0.3)
    assert result["calibration"]["settled_by"] == ["tolerance"]


def test_a_saved_calibration_serves_a_baseline_and_describes_the_array(answer, saved, tmp_path):
    path, file = saved(ULA), tmp_path / "gains.json"
    answer(path, "--ula", 5, "--save-calibration", file)
    result = answer(path, "--calibration", file, "--method", "music", "--targets", 2)
    assert result["angles"] == pytest.approx(ANGLES, abs=0.05)


def test_a_ti_line_is_a_calibration(answer, saved, tmp_path):
    tx_gains, rx_gains = np.array([1, 1.5j]), np.array([1, -1.2, 1j, -1j])
    pairs = " ".join(f"{c.real} {c.imag}" for c in 1 / np.kron(tx_gains, rx_gains))
    (tmp_path / "a.cfg").write_text(f"sensorStop\ncompRangeBiasAndRxChanPhase 0.05 {pairs}\n")
    path = saved(snapshots(TX, RX, tx_gains, rx_gains, sign=1))
    result = answer(path, "--board", "IWR1642", "--calibration", tmp_path / "a.cfg")
    assert result["angles"] == pytest.approx(ANGLES, abs=0.1)


def test_doubts_go_to_stderr_and_into_the_json(command, saved):
    status, out, err = command("estimate", saved(ULA), "--ula", 5, "--targets", 1, "--json")
    doubts = json.loads(out)["warnings"]
    assert status == 0 and doubts
    assert err.splitlines() == [f"warning: {doubt}" for doubt in doubts]


def test_noise_alone_gives_no_targets_and_still_a_picture(command, saved, tmp_path):
    noise = np.random.default_rng(0).normal(size=(25, 60, 2)) @ [1, 1j]
    status, out, _ = command("estimate", saved(noise), "--ula", 5, "--plot", tmp_path / "a.svg")
    assert status == 0 and "No target" in out
    assert "<svg" in (tmp_path / "a.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "describe the array with --ula"),
        ("--ula 5 --board IWR1443", "one way only"),
        ("--ula 1", "--ula must be"),
        ("--ula 4", "25×60 values, but 4 tx and 4 rx make 16 channels"),
        ("--tx 0,2", "--tx and --rx go together"),
        ("--tx 0,a --rx 0", "--tx takes positions"),
        ("--ula 5 --calibrated 0,5", "antenna 5, but they count from 0 to 4"),
        ("--ula 5 --calibrated 0,1=a", "--calibrated cannot read '1=a'"),
        ("--ula 5 --calibrated none", "(--calibrated), a tolerance on the gains' phases (--tol"),
        ("--ula 5 --phase-sign 2", "--phase-sign must be"),
        ("--ula 5 --tolerance-deg -1", "--tolerance-deg must be"),
        ("--ula 5 --targets 30", "--targets is 30"),
        ("--ula 5 --method capon", "--method must be one of"),
        ("--ula 5 --variable x", "leave out --variable"),
        ("--ula 5 --json --csv", "not both"),
        ("--ula 5 --plot a.doc", "end it in .png"),
        ("--ula 5 --plot nowhere/a.png", "folder does not exist"),
        ("--ula 5 --save-calibration x.npy", "one of the inputs"),
        ("--ula 5 --method music --save-calibration a.json", "no gains to save"),
        ("--ula 5 --calibration lost.json", "lost.json: No such file"),
    ],
)
def test_a_mistake_gets_one_line_that_names_it(command, saved, monkeypatch, flags, cause):
    monkeypatch.chdir(saved(ULA).parent)
    status, out, err = command("estimate", "x.npy", *flags.split())
    assert status != 0 and out == ""
    assert err.startswith("error: ") and err.count("\n") == 1 and cause in err


@pytest.mark.parametrize("method", ["ml", "paper"])
@pytest.mark.parametrize(("name", "truth"), [("at_minus10", -10), ("at_10", 10), ("at_30", 30)])
def test_two_real_antennas_find_a_reflector_whatever_the_others_do(
    answer, saved, data_dir, name, truth, method
):
    path = data_dir / "snapshots" / f"{name}.npy"
    pair = "0,1=0.892+0.130j"  # as the recorders measured it
    flags = [*BOARD_FLAGS, "--calibrated", pair, "--targets", 1, "--method", method]
    angles = answer(path, *flags)["angles"]
    assert angles == pytest.approx([truth], abs=6)
    rng = np.random.default_rng(0)
    for _ in range(3):
        tx, rx = (np.exp(2j * np.pi * rng.uniform(size=n)) for n in (2, 4))
        rx[:2] = 1
        spoiled = np.kron(tx, rx)[:, None] * np.load(path)
        assert answer(saved(spoiled), *flags)["angles"] == pytest.approx(angles, abs=0.05)
