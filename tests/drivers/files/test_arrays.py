"""MATLAB and NumPy files, written by SciPy and NumPy."""

import io
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

from lye_drivers.files.matlab import read_mat
from lye_drivers.source import SourceError
from tests.drivers.files.samples import TIMES, XYZ, names, read


def saved(kind, variables):
    file = io.BytesIO()
    if kind == "npy":
        np.save(file, variables)
    elif kind == "npz":
        np.savez_compressed(file, **variables)
    else:
        scipy.io.savemat(file, variables, do_compression=kind == "packed mat")
    return file.getvalue()


KINDS = ["mat", "packed mat", "npz"]
TIMED = np.column_stack([TIMES, XYZ])
ACC, UNNAMED = ["acc_x", "acc_y", "acc_z"], ["ch1", "ch2", "ch3"]
TABLES = {
    "times in the matrix": ({"data": TIMED}, UNNAMED),
    "times beside it": ({"acc": XYZ, "t": TIMES}, ACC),
    "a rate beside it": ({"acc": XYZ, "Fs": 100, "subject": "P07"}, ACC),
    "a channel a row": ({"acc": XYZ.T, "sample_rate": 100.0}, ACC),
    "names beside it": ({"m": TIMED, "labels": ["time", "a (g)", "b", "c"]}, ["a", "b", "c"]),
    "vectors": (dict(zip(["time", "x", "y", "z"], TIMED.T, strict=True)), ["x", "y", "z"]),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("layout", TABLES)
def test_one_table(tmp_path, kind, layout):
    variables, expected = TABLES[layout]
    recording = read(tmp_path, saved(kind, variables))
    assert names(recording) == expected
    assert_allclose(recording.times, TIMES)
    assert_array_equal(recording.values, XYZ)


def test_a_single_array(tmp_path):
    assert_array_equal(read(tmp_path, saved("npy", np.asfortranarray(TIMED))).values, XYZ)
    with pytest.raises(SourceError, match=r"30 × 3.*no sampling rate.*rate_hz"):
        read(tmp_path, saved("npy", XYZ))
    counts = read(tmp_path, saved("npy", XYZ.astype(">i2")), rate_hz=100)
    assert_array_equal(counts.values, XYZ.astype(int))


def test_named_fields_and_dates(tmp_path):
    dates = np.datetime64("2024-03-14T10:00") + np.arange(30) * np.timedelta64(10, "ms")
    recording = read(tmp_path, saved("npy", np.rec.fromarrays([dates, *XYZ.T], names="when,x,y,z")))
    assert names(recording) == ["x", "y", "z"]
    assert_allclose(recording.times - 1710410400, TIMES, atol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_several_tables_are_listed(tmp_path, kind):
    data = saved(kind, {"slow": -XYZ, "fast": XYZ, "time": TIMES, "who": "P07"})
    listing = r"'slow' \(30 × 3\), 'fast' \(30 × 3\), .*'who' \(text\)\. Choose.*source\.stream"
    with pytest.raises(SourceError, match=listing):
        read(tmp_path, data)
    assert_array_equal(read(tmp_path, data, stream="fast").values, XYZ)


def test_structs_and_cells(tmp_path):
    trials = np.empty(2, object)
    trials[:] = [{"acc": -XYZ}, {"data": XYZ, "names": np.array(["a", "bb", "c"], object)}]
    data = saved("mat", {"study": {"fs": 100, "trials": trials}})
    with pytest.raises(SourceError, match=r"'study\.trials\{1\}\.acc' \(30 × 3\)"):
        read(tmp_path, data)
    recording = read(tmp_path, data, stream="study.trials{2}.data")
    assert (names(recording), recording.stream.rate_hz) == (["a", "bb", "c"], 100)
    assert_array_equal(recording.values, XYZ)


@pytest.mark.parametrize("kind", KINDS)
def test_what_is_no_table_is_listed(tmp_path, kind):
    with pytest.raises(SourceError, match=r"30 × 4 × 3.*not plain numbers.*no table"):
        read(tmp_path, saved(kind, {"markers": np.ones((30, 4, 3)), "spectrum": XYZ * 1j}))


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    objects = np.array([Trap(tmp_path / "ran")] * 30)
    with pytest.raises(SourceError, match="pickled Python objects"):
        read(tmp_path, saved("npy", objects))
    assert_array_equal(read(tmp_path, saved("npz", {"a": objects, "b": TIMED})).values, XYZ)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("kind", ["packed mat", "npz"])
def test_a_bomb_is_refused(tmp_path, kind):
    with pytest.raises(SourceError, match="unpacks to more than 10 MB"):
        read(tmp_path, saved(kind, {"zeros": np.zeros((500_000, 3))}), rate_hz=100)


def test_a_header_that_promises_terabytes(tmp_path):
    data = saved("npy", XYZ).replace(b"(30, 3), }" + b" " * 10, b"(300000000000, 3), }")
    with pytest.raises(SourceError, match="damaged or cut short"):
        read(tmp_path, data)


def test_files_from_matlab_itself_read_as_in_scipy():
    """SciPy ships some, of both byte orders and from versions 5 to 8."""
    folder = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data"
    paths = [*folder.glob("testmatrix_[5-8]*.mat"), *folder.glob("testmulti_[5-8]*.mat")]
    assert paths
    for path in paths:
        theirs = scipy.io.loadmat(path)
        ours = read_mat(path)
        assert ours.keys() == {name for name in theirs if not name.startswith("__")}
        for name, value in ours.items():
            assert_array_equal(value, theirs[name])
