"""Files of named arrays, each written by the library that its users have."""

import contextlib
import io
import sys
import warnings

import h5py
import numpy as np
import pytest
import pyuff
from hypothesis import given, settings
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

from tailwatch.formats.captures.cutting import Cutting, capture_id, cut_file
from tailwatch.formats.captures.reading import read_capture
from tailwatch.formats.errors import FormatError

pytestmark = pytest.mark.slow

X, Y = np.random.default_rng(0).normal(size=(2, 40)).round(3)


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def npz(**arrays):
    return written(lambda file: np.savez_compressed(file, **arrays))


def hdf5(file):
    with h5py.File(file, "w") as root:
        root["run/x"], root["run/y"], root["note"] = X, Y, "text"
        root["run"].attrs["sample_rate"] = 500


def tdms(file):
    with TdmsWriter(file) as writer:
        for half in slice(20), slice(20, None):
            writer.write_segment(
                [
                    ChannelObject("rig", name, values[half], {"wf_increment": 0.002})
                    for name, values in (("x", X), ("y", Y))
                ]
            )


def uff(folder, binary):
    file = pyuff.UFF(str(folder / f"{binary}.uff"))
    for name, values, kind in ("x", X, 1), ("spectrum", X, 2), ("y", Y, 1):
        places = dict.fromkeys(("rsp_node", "rsp_dir", "ref_node", "ref_dir"), 1)
        kinds = {"abscissa_spec_data_type": 17, "ordinate_spec_data_type": 12}
        kinds |= {"orddenom_spec_data_type": 0, "abscissa_spacing": 1, "func_type": kind}
        one = {"type": 58, "binary": binary, "id1": name, "data": values, "x": np.arange(40) / 500}
        # The library leaves a binary file for the collector to close.
        with warnings.catch_warnings(action="ignore", category=ResourceWarning):
            file.write_sets(one | places | kinds, "add")
    return (folder / f"{binary}.uff").read_bytes()


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("captures")
    return {
        "npz": npz(x=X, y=Y, fs=500, label=np.array(["a", "b"])),
        "npz with times": npz(x=X, y=Y, time_ms=np.arange(40) * 2),
        "mat": written(lambda file: savemat(file, {"x": X, "y": Y[:, None], "Fs": 500.0})),
        "mat struct": written(lambda file: savemat(file, {"run": {"x": X, "y": Y, "dt": 0.002}})),
        "hdf5": written(hdf5),
        "tdms": written(tdms),
        "uff": uff(folder, 0),
        "uff binary": uff(folder, 1),
    }


KINDS = ["npz", "npz with times", "mat", "mat struct", "hdf5", "tdms", "uff", "uff binary"]


@pytest.mark.parametrize("kind", KINDS)
def test_channels_are_picked_by_name_and_come_with_their_rate(files, kind):
    samples, rate = read_capture(files[kind], channels=["Y", "x"])
    assert (samples, rate) == (pytest.approx(np.c_[Y, X]), 500)
    with pytest.raises(FormatError, match=r"expected one of .*x', .*y', got 'z'"):
        read_capture(files[kind], channels=["z"])


@pytest.mark.parametrize("kind", KINDS)
def test_only_one_measurements_channels_are_taken_together_unasked(files, kind):
    if kind.startswith(("tdms", "uff")):
        assert read_capture(files[kind])[0] == pytest.approx(np.c_[X, Y])
        assert read_capture(files[kind], channels=["2"])[0][:, 0] == pytest.approx(Y)
    else:
        with pytest.raises(FormatError, match="the name of an array"):
            read_capture(files[kind])


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_that_is_cut_short_is_refused(files, kind):
    with pytest.raises(FormatError, match="cut short"):
        read_capture(files[kind][:-21], channels=["y"])


@settings(max_examples=40)
@given(st.sampled_from(["npz", "mat", "tdms", "uff"]), st.floats(0, 0.999), st.integers(0, 255))
def test_a_spoiled_byte_gives_samples_or_a_clear_error(files, kind, place, byte):
    data = bytearray(files[kind])
    data[int(place * len(data))] = byte
    with contextlib.suppress(FormatError):
        assert read_capture(bytes(data), channels=["x"])[0].dtype == np.float64


def test_matlab_7_3_has_its_axes_put_back(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as root:
        root["accel"] = np.array([X, Y])
    data = b"MATLAB 7.3" + (tmp_path / "a.mat").read_bytes()[10:]
    assert read_capture(data)[0] == pytest.approx(np.c_[X, Y])


def test_hdf5_gives_neither_another_files_values_nor_more_than_the_limit(tmp_path):
    X.tofile(tmp_path / "other")
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root.create_dataset("outside", (40,), "f8", external=[(tmp_path / "other", 0, 320)])
        root.create_dataset("vast", (10**10,), "f8", chunks=True)
    for name, cause in ("outside", "one of 'vast'"), ("vast", "at most 16,000,000"):
        with pytest.raises(FormatError, match=cause):
            read_capture((tmp_path / "a.h5").read_bytes(), channels=[name])


def test_a_missing_library_is_named_with_the_command_that_installs_it(files, monkeypatch):
    monkeypatch.setitem(sys.modules, "nptdms", None)
    with pytest.raises(FormatError, match=r"needs nptdms.*pip install '\.\[captures\]'"):
        read_capture(files["tdms"])


def test_a_pattern_finds_an_array_whose_name_changes_from_file_to_file():
    data = npz(X097_DE_time=X, X097_FE_time=Y, X097RPM=1797)
    assert read_capture(data, channels=["*DE_time"])[0][:, 0].tolist() == X.tolist()


def cut(data, rate=500, path="", **cutting):
    return cut_file(data, Cutting(**cutting), path, rate)


def test_rows_may_be_captures_or_channels_and_a_table_on_its_side_is_not_guessed_at():
    table = np.arange(300.0).reshape(3, 100)
    assert [
        one[""][:, 0].tolist() for one in cut(npz(a=table), rows="captures")[0]
    ] == table.tolist()
    assert cut(npz(a=table), rows="channels", channels=["3"])[0][0][""][0].tolist() == [200]
    with pytest.raises(FormatError, match="captures or channels"):
        cut(npz(a=table))


def test_a_record_is_cropped_then_decimated_without_aliases_then_split():
    times = np.arange(6000) / 2000
    slow, fast = np.sin(2 * np.pi * 190 * times), np.sin(2 * np.pi * 260 * times)
    data = npz(a=slow + fast, fs=2000)
    captures, rest = cut(data, crop="400:5600", decimate=4, split=400)
    assert (len(captures), rest) == (3, 100)
    assert captures[1][""][:, 0] == pytest.approx(slow[2000:3600:4], abs=1e-3)
    for cutting, cause in [
        ({}, "got 2000; decimate by 4"),
        ({"decimate": 4, "crop": "0:6001"}, "within 0:6000"),
        ({"decimate": 4, "crop": "-5:"}, "START:STOP"),
        ({"decimate": 4, "crop": ":60"}, "decimate: expected 1 to 2 "),
    ]:
        with pytest.raises(FormatError, match=cause):
            cut(data, **cutting)


def test_a_scan_has_a_path_for_each_named_channel():
    (scan,), _ = cut(b"t,1-2,2-1\n0,5,6\n0.002,7,9\n0.004,1,3\n", scan=True)
    assert {path: one[:, 0].tolist() for path, one in scan.items()} == {
        "1-2": [5, 7, 1],
        "2-1": [6, 9, 3],
    }
    with pytest.raises(FormatError, match="a name of its own"):
        cut(b"5.5,6\n7,9\n", scan=True)


def test_a_capture_keeps_the_id_that_it_had_before_there_were_conditions():
    scan = {"x": np.array([[1.0], [2.0]])}
    assert capture_id(scan, None) == "d560579e430b06e9698c7b4a87aa5ad1" != capture_id(scan, "idle")


def test_a_shafts_rate_gives_way_to_the_sample_rate():
    def rate(**facts):
        return read_capture(written(lambda file: savemat(file, {"bearing": facts | {"gs": X}})))[1]

    assert (rate(rate=25, sr=48_828), rate(rate=25)) == (48_828, 25)
