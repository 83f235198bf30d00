"""Files of antenna positions, as people write them."""

import numpy as np
import pytest
from scipy.io import savemat

from mimocal._io._positions import read_positions

FLAT = [[0, 0], [0.5, 0], [0, 0.5], [-0.5, 1.25]]
SOLID = [[x, 0, z] for x, z in FLAT]
ROW = [0, 0.5, 1, 1.5]


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "a.txt").write_bytes(text.encode(encoding))
    return {name: side.tolist() for name, side in read_positions(tmp_path / "a.txt").items()}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0,0\n0.5,0\n0,0.5\n-0.5,1.25", FLAT),
        ("0 0\r\n.5   0\r\n\r\n0 5e-1 # raised\r\n−0.5 1.25\r\n", FLAT),
        ("0;0\n0,5;0\n0;0,5\n-0,5;1,25\n", FLAT),
        ("0 0\n0,5 0\n0 0,5\n-0,5 1,25\n", FLAT),
        ("[[0, 0],\n [0.5, 0],\n [0, 0.5],\n [-0.5, 1.25]]", FLAT),
        ("Our array of 2024\n0\t0\n0.5\t0\n0\t0.5\n-0.5\t1.25\nin wavelengths\n", FLAT),
        ("X band\n0 0\n0.5 0\n0 0.5\n-0.5 1.25\n", FLAT),
        ("# x y z\n0 0 0\n0.5 0 0\n0 0 0.5\n-0.5 0 1.25\n", SOLID),
        (",Z (λ),X (λ)\n0,0,0\n1,0,0.5\n2,0.5,0\n3,1.25,-0.5\n", SOLID),
        ("1,0,0,0\n2,0.5,0,0\n3,0,0,0.5\n4,-0.5,0,1.25\n", SOLID),
        ('"x","y"\n"0","0,5"\n"1","0"\n', [[0, 0.5, 0], [1, 0, 0]]),
        ("0\n0.5\n1\n1.5\n", ROW),
        ("0, 0.5, 1, 1.5\n", ROW),
        ("x\n0\n0,5\n1\n1,5\n", ROW),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_however_it_is_saved(tmp_path, text, expected, encoding):
    assert read(tmp_path, text, encoding) == {"positions": expected}


def test_rows_may_name_their_side(tmp_path):
    found = read(tmp_path, "name,x,z\nTX1,0,0\nRX1,0,0\nRX2,0.5,0\nTX2,1,0.5\n")
    assert found == {"tx": [[0, 0, 0], [1, 0, 0.5]], "rx": [[0, 0, 0], [0.5, 0, 0]]}
    assert read(tmp_path, "tx 0\nrx 0\nrx 0.5\n") == {"tx": [0], "rx": [0, 0.5]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no positions"),
        ("0,0\n0,5\n1,0\n1,5\n", "ambiguous"),
        ("x (mm),z (mm)\n0,0\n1.9,0\n", "in mm .line 1.; divide"),
        ("0 0\n0.5 0\n1 O.5\n1.5 0\n", "line 3"),
        ("0 0\n0.5 0\n1 0\n1.5\n", "line 4"),
        ("x,z\n0,0\n0.5,nan\n1,0\n", "line 3"),
        ("x,z\n0,0\n0.5,0\n1,\n", "line 4"),
        ("#REF!,0.0\n0.5,0\n1,0\n", "line 1"),
        ("x,z\n0,0,0,0\n0,5,0,0\n", "line 2"),
        ("tx 0\ntx 2\n", "give both"),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused(tmp_path, text, message):
    with pytest.raises(ValueError, match=f"a.txt .*{message}"):
        read(tmp_path, text)


def test_binary_files(tmp_path):
    np.save(tmp_path / "a.npy", FLAT)
    np.savez(tmp_path / "a.npz", positions=FLAT, azimuth=ROW, x=np.ones(4) * 1j)
    savemat(tmp_path / "a.mat", {"tx": [[0, 0, 0]], "rx": ROW})
    for name in ("a.npy", "a.npz"):
        assert read_positions(tmp_path / name)["positions"].tolist() == FLAT
    sides = read_positions(tmp_path / "a.mat")
    assert (sides["tx"].tolist(), sides["rx"].tolist()) == ([[0, 0, 0]], ROW)
    np.savez(tmp_path / "b.npz", a=FLAT, b=ROW)
    with pytest.raises(ValueError, match="name it positions"):
        read_positions(tmp_path / "b.npz")
