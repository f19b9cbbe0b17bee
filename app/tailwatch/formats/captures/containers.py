"""Files of named arrays: .npz, .mat, HDF5, TDMS and UFF, each through its usual library."""

import contextlib
import io
import logging
import math
import re
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.lib import format as npy_format

from tailwatch.formats.captures.npy import read_header
from tailwatch.formats.captures.recording import MAX_VALUES, Array
from tailwatch.formats.errors import FormatError, TooLargeError, quoted

_HDF5 = b"\x89HDF\r\n\x1a\n"
# HDF5 may follow a block of the writer's own, as in MATLAB's version 7.3.
_HDF5_OFFSETS = (0, 512, 1024, 2048)
_UFF = re.compile(rb"\s*? {0,4}-1 *\r?\n {0,4}(?:15|18|55|58b?|82|151|164|1858|24\d\d)\b")
_UFF_FUNCTION, _UFF_TIME_RESPONSES = 58, (0, 1)
_RATE = re.compile(r"fs|sr|rate|sampl(?:e|ing)_?(?:rate|freq(?:uency)?)(?:_?hz)?")
_STEP = re.compile(r"dt|wf_increment|sampl(?:e|ing)_?(?:interval|period)")
# A .mat file is unpacked whole, wanted or not.
_MOST_MAT_VALUES = 4 * MAX_VALUES


class Container(NamedTuple):
    """`has_channels` if its arrays are one measurement's, and so belong together."""

    kind: str
    arrays: Callable[[bytes, contextlib.ExitStack], Iterator[Array]]
    has_channels: bool = False

    @contextlib.contextmanager
    def opened(self, data: bytes) -> Iterator[list[Array]]:
        """The arrays can be loaded until the block ends."""
        try:
            with contextlib.ExitStack() as stack, warnings.catch_warnings():
                warnings.simplefilter("ignore")
                yield list(self.arrays(data, stack))
        except FormatError:
            raise
        # Each library fails on a damaged file in many ways.
        except Exception as error:
            cause = quoted(str(error) or type(error).__name__)
            raise FormatError(f"the {self.kind} file is damaged or cut short: {cause}") from None


def container_of(data: bytes) -> Container | None:
    if data.startswith(b"PK\x03\x04"):
        return Container(".npz", _npz)
    if any(data.startswith(_HDF5, offset) for offset in _HDF5_OFFSETS):
        return Container("HDF5", _hdf5)
    if data.startswith(b"MATLAB") and data[126:128] in (b"IM", b"MI"):
        return Container(".mat", _mat)
    if data.startswith(b"TDSm"):
        return Container("TDMS", _tdms, True)
    return Container("UFF", _uff, True) if _UFF.match(data[:400]) else None


def stated_rate(facts: Mapping[str, Any]) -> float | None:
    """The sample rate that one of these attributes or single numbers gives."""
    keys = {name: re.split(r"[./]", name)[-1].casefold().replace(" ", "_") for name in facts}
    # A bare "rate" may be a shaft's, so any other name goes first.
    for name in sorted(facts, key=lambda name: keys[name] == "rate"):
        key, value = keys[name], facts[name]
        if (_RATE.fullmatch(key) or _STEP.fullmatch(key)) and _is_real(value := np.asarray(value)):
            number = float(value.flat[0]) if value.size == 1 else 0.0
            if 0 < number < math.inf:
                return number if _RATE.fullmatch(key) else float(f"{1 / number:.9g}")
    return None


def _is_real(array: Any) -> bool:
    return getattr(array.dtype, "kind", "") in ("f", "i", "u")


def _library(module: str, kind: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise FormatError(
            f"reading {kind} needs {module.split('.')[0]}. In Tailwatch's checkout, run"
            " `pip install '.[captures]'`, or `pip install './sender[captures]'` on a tester's PC"
        ) from None


def _npz(data: bytes, stack: contextlib.ExitStack) -> Iterator[Array]:
    archive = stack.enter_context(zipfile.ZipFile(io.BytesIO(data)))
    members = [name for name in archive.namelist() if name.endswith(".npy")]
    if not members:
        raise FormatError(
            "expected captures, got an archive (.xlsx or .zip) with no arrays; save it as CSV"
        )

    def load(member: str) -> Any:
        return npy_format.read_array(archive.open(member), allow_pickle=False)

    for member in members:
        shape, _, dtype = read_header(archive.open(member))
        if dtype.kind in "fiu":
            yield Array(member.removesuffix(".npy"), shape, partial(load, member))


def _mat(data: bytes, stack: contextlib.ExitStack) -> Iterator[Array]:
    library = _library("scipy.io", ".mat files")
    size = sum(math.prod(shape) for _, shape, _ in library.whosmat(io.BytesIO(data)))
    if size > _MOST_MAT_VALUES:
        raise TooLargeError(f"expected at most {_MOST_MAT_VALUES:,} values in a .mat, got {size:,}")

    def within(name: str, value: Any) -> Iterator[Array]:
        if isinstance(value, dict):
            for key, field in value.items():
                if not key.startswith("__"):
                    yield from within(f"{name}.{key}" if name else key, field)
        elif isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
            for number, cell in enumerate(np.ravel(value) if hasattr(value, "ndim") else value, 1):
                yield from within(f"{name}.{number}", cell)
        elif _is_real(array := np.asarray(value)):
            yield Array(name, array.shape, array.view)

    yield from within("", library.loadmat(io.BytesIO(data), simplify_cells=True))


def _hdf5(data: bytes, stack: contextlib.ExitStack) -> Iterator[Array]:
    h5py = _library("h5py", "HDF5 and .mat 7.3 files")
    file, is_matlab = stack.enter_context(h5py.File(io.BytesIO(data))), data.startswith(b"MATLAB")
    found: list[tuple[str, Any]] = []
    file.visititems(lambda name, item: found.append((name, item)))

    def load(item: Any) -> Any:
        # MATLAB stores its arrays with their axes reversed.
        return item[()].T if is_matlab else item[()]

    for name, item in found:
        if not (isinstance(item, h5py.Dataset) and item.shape is not None and _is_real(item)):
            continue
        # Values that are kept in other files are not this file's to give.
        is_text = item.attrs.get("MATLAB_class") == b"char"
        if not (item.external or item.is_virtual or is_text or name.startswith("#")):
            rates = (stated_rate(owner.attrs) for owner in (item, item.parent, file))
            shape = item.shape[::-1] if is_matlab else item.shape
            yield Array(name, shape, partial(load, item), next(filter(None, rates), None))


def _tdms(data: bytes, stack: contextlib.ExitStack) -> Iterator[Array]:
    library = _library("nptdms", "TDMS files")
    library.log.log_manager.set_level(logging.ERROR)
    file = stack.enter_context(library.TdmsFile.open(io.BytesIO(data)))
    if file.file_status.incomplete_final_segment:
        raise FormatError("the TDMS file is cut short: is it still being written?")
    for group in file.groups():
        for channel in filter(_is_real, group.channels()):
            facts = {**file.properties, **group.properties, **channel.properties}
            # LabVIEW writes a step of 1 for a waveform that was given none.
            rate = stated_rate({k: v for k, v in facts.items() if (k, v) != ("wf_increment", 1)})
            yield Array(f"{group.name}/{channel.name}", (len(channel),), channel.read_data, rate)


def _uff(data: bytes, stack: contextlib.ExitStack) -> Iterator[Array]:
    library = _library("pyuff", "UFF files")
    if not data.rstrip().endswith(b"-1"):
        raise FormatError("the UFF file is cut short: its last data set has no end")
    # The library reads only from a named file.
    path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "capture.uff"
    path.write_bytes(data)
    file = library.UFF(str(path))
    for number in np.flatnonzero(np.equal(file.get_set_types(), _UFF_FUNCTION)).tolist():
        one = file.read_sets(number)
        values = np.asarray(one["data"])
        if one["func_type"] not in _UFF_TIME_RESPONSES or not _is_real(values):
            continue
        if not one["abscissa_spacing"] or len(values) != one["num_pts"]:
            problem = f"expected {one['num_pts']} evenly spaced samples"
            raise FormatError(f"UFF data set {number + 1}: {problem}")
        title = one["id1"].strip()
        name = f"node {one['rsp_node']}:{one['rsp_dir']}" if title in ("", "NONE") else title
        yield Array(name, values.shape, values.view, stated_rate({"dt": one["abscissa_inc"]}))
