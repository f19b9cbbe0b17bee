import contextlib
import gzip
import io
import struct
import subprocess
import sys
import wave

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.io import wavfile

from tailwatch.formats.captures.npy import read_npy
from tailwatch.formats.captures.reading import read_capture
from tailwatch.formats.errors import FormatError

SAMPLES = [[0.5, -1.25], [2.0, 0.75], [-3.5, 4.0]]


def written(write, *arguments, **options):
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


def pcm(width, frames):
    file = io.BytesIO()
    with wave.open(file, "wb") as sound:
        sound.setparams((2, width, 48_000, 0, "NONE", ""))
        sound.writeframes(frames)
    return file.getvalue()


@pytest.mark.parametrize("dtype", ["<f8", ">f8", "<f4", "<f2", ">i2", "u1", "<i8"])
@pytest.mark.parametrize("order", "CF")
def test_npy_of_any_real_type_and_order_is_read(dtype, order):
    table = np.arange(6).reshape(3, 2).astype(dtype, order=order)
    assert read_npy(written(np.save, table)).tolist() == table.tolist()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (written(np.save, np.array([{}], object)), "pickled"),
        (written(np.save, np.ones(3, complex)), "complex"),
        (written(np.save, np.ones((2, 2, 2))), "shape"),
        (written(np.save, np.ones(0)), "shape"),
        (written(np.save, np.ones(3))[:-1], "expected 24 bytes"),
        (written(np.save, np.ones(3)).replace(b"(3,), }" + b" " * 9, b"(9999999999,), }"), "bytes"),
        (written(np.save, np.ones(3)).replace(b"descr", b"de(cr"), "header"),
        (b"1,2,3", "numpy.save"),
    ],
)
def test_a_bad_npy_is_refused_with_the_cause(data, cause):
    with pytest.raises(FormatError, match=cause):
        read_npy(data)


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_pcm_of_every_width_has_the_same_scale(width):
    counts = [int(value * 2 ** (8 * width - 1)) for value in (-1, 0.5, 0, -0.25)]
    frames = b"".join(
        bytes([count + 128]) if width == 1 else count.to_bytes(width, "little", signed=True)
        for count in counts
    )
    samples, rate = read_capture(pcm(width, frames))
    assert (samples.tolist(), rate) == ([[-1, 0.5], [0, -0.25]], 48_000)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_float_wav_is_read_as_it_is(dtype):
    data = written(wavfile.write, 8000, np.array(SAMPLES, dtype))
    assert read_capture(data)[0].tolist() == SAMPLES
    assert read_capture(gzip.compress(data), channels=["2"])[0].tolist() == [[-1.25], [0.75], [4]]


def test_extensible_wav_from_a_pipe_with_an_odd_chunk_is_read():
    layout = struct.pack("<HHIIHHHHII12x", 0xFFFE, 1, 100, 200, 2, 16, 22, 16, 4, 1)
    data = b"RIFF\xff\xff\xff\xffWAVELIST\x01\0\0\0x\0fmt \x28\0\0\0" + layout
    samples, rate = read_capture(data + b"data\xff\xff\xff\xff\x00\x40\x00\xc0")
    assert (samples.tolist(), rate) == ([[0.5], [-0.5]], 100)


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("0.5,-1.25\n2,0.75\n-3.5,4", None),
        ("  0.5  -1.25e0\r\n\r\n  2.0  .75\r\n -3.5  4\r\n", None),
        ("0,5 -1,25\n2 0,75\n-3,5 4\n", None),
        ('sep=;\nx;y;\n"0,5";-1,25;\n2;0,75;\n-3,5;4;\n;;\n', None),
        ("# t x y\n0 0.5 -1.25\n0.1 2 0.75\n0.2 -3.5 4\n", 10),
        ("x\tTime [µs]\ty\n0.5\t0\t-1.25\n2\t1\t0.75\n-3.5\t2\t4\n", 1e6),
        ("Time,A,B\n(ms),(V),(V)\n\n0,0.5,-1.25\n1,2,0.75\n2,-3.5,4\n", 1000),
        ("time,A,B\n-,-,-\n0,0.5,-1.25\n1,2,0.75\n2,-3.5,4\n", 1),
        ("Model,X1\nSample rate,48 kHz\nCH1,CH2\n0.5,-1.25\n2,0.75\n-3.5,4\n", 48_000),
        ("x,y\n#\n0.5,-1.25\n2,0.75\n-3.5,4\n", None),
        ("0,1\n0.5,-1.25\n2,0.75\n-3.5,4\n", None),
        ("12:00:00.1,0.5,-1.25,ok\n12:00:00.2,2,0.75,ok\n12:00:00.3,-3.5,4,ok\n", None),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_table_is_read_however_it_was_saved(text, rate, encoding):
    samples, found = read_capture(text.encode(encoding))
    assert (samples.tolist(), found) == (SAMPLES, rate)


@pytest.mark.parametrize("text", ["0.5\n-2\n3\n", "0.5,-2,3", "g\n0,5\n-2\n3\n", "0.5 -2 3\n"])
def test_one_column_or_one_row_is_one_channel(text):
    assert read_capture(text.encode())[0].tolist() == [[0.5], [-2], [3]]


def test_row_numbers_are_no_channel_unless_asked_for():
    data = (",0\n" + "".join(f"{row},{row % 3}.5\n" for row in range(9))).encode()
    assert read_capture(data)[0].tolist() == [[0.5], [1.5], [2.5]] * 3
    assert read_capture(data, channels=["1"])[0][:, 0].tolist() == list(range(9))


def test_channels_are_picked_by_name():
    data = b"t,x,y\n0,1,2\n0.5,3,4\n"
    samples, rate = read_capture(data, channels=["Y", "x"])
    assert (samples.tolist(), rate) == ([[2, 1], [4, 3]], 2)
    with pytest.raises(FormatError, match="'t, x, y', got 'z'"):
        read_capture(data, channels=["z"])


def test_a_comma_that_could_be_either_needs_the_option():
    with pytest.raises(FormatError, match="--decimal"):
        read_capture(b"1,5\n2,25\n")
    assert read_capture(b"1,5\n2,25\n", decimal="comma")[0].tolist() == [[1.5], [2.25]]
    assert read_capture(b"1,5\n2,25\n", decimal="point")[0].tolist() == [[1, 5], [2, 25]]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"x,y\n", "rows of numbers"),
        (b"x,y\nn/a,1.5\n2.5,3\n4.5,1\n", "line 2: .*'n/a'"),
        (b"1.5\n#DIV/0!\n2.5\n", "line 2: .*DIV"),
        (b"1.5\nNaN\n2.5\n", "line 2: expected a finite"),
        (b"1.5,2\n2.5,3\n3.5", "line 3: .*''"),
        (b"1.5,2\n2.5,3\n3.5,1,1\n", "line 3: expected 2 column"),
        (b"x,y\n1.5,\n2.5,\n", "column 'y'"),
        (b"t,x\n" + b"".join(b"%d,0.5\n" % t for t in range(99) if t != 50), "line 52: .*evenly"),
        (written(np.savez, a=np.ones(3), b=np.ones(3)), "name of an array, one of 'a', 'b'"),
        (bytes(range(32)) * 9, "CSV, text, WAV, .npy"),
        (pcm(2, bytes(40))[:-3], "cut short"),
        (pcm(1, bytes(40)).replace(b"\x01\0\x02\0", b"\x07\0\x02\0"), "uncompressed"),
        (gzip.compress(b"1.5\n" * 99)[:-9], "cut short"),
    ],
)
def test_no_sample_is_ever_skipped_or_made_up(data, cause):
    with pytest.raises(FormatError, match=cause):
        read_capture(data)


@given(
    arrays(float, st.tuples(st.integers(2, 7), st.integers(1, 4)), elements=st.floats(-1e90, 1e90)),
    st.sampled_from(",;\t "),
)
def test_what_numpy_writes_comes_back_exactly(table, delimiter):
    assert np.array_equal(read_capture(written(np.savetxt, table, delimiter=delimiter))[0], table)


@given(
    st.sampled_from(
        [written(np.save, np.ones(4)), pcm(3, bytes(24)), b't,"x"\n(s),(g)\n0,1.5\n1,-2\n2,3\n']
    ),
    st.lists(st.tuples(st.integers(0, 150), st.binary(max_size=3)), max_size=4),
)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(data, edits):
    for place, patch in edits:
        data = data[: place % len(data)] + patch + data[place % len(data) + 1 :]
    with contextlib.suppress(FormatError):
        assert read_capture(data)[0].ndim == 2


def test_reading_needs_neither_scipy_nor_numba():
    code = "import sys, tailwatch.formats.captures.reading\n"
    code += "print({'scipy', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_column_with_trailing_minus_signs_is_not_taken_for_remarks():
    samples, _ = read_capture(b"x,y\n0.5-,1.5\n0.7-,2.5\n")
    assert samples.tolist() == [[-0.5, 1.5], [-0.7, 2.5]]
