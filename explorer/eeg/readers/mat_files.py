"""The variables of a MATLAB file, as dicts, lists and arrays. Sizes are checked before anything is unpacked.

Version 7.3 is HDF5, and needs pymatreader and h5py. SciPy reads all earlier versions. Both routes give one layout:
a struct is a dict, a struct array is a dict with a list for each field, and a cell array is a list.
"""

import math
import struct
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from scipy.io.matlab import MatlabFunction, MatlabOpaque, matfile_version

from explorer.checks import InputError
from explorer.eeg import limits
from explorer.eeg.readers.libraries import import_for

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_COMPRESSED = 15  # the type of a data element in versions 5 to 7
_WITHOUT_H5PY = (
    ". That also installs h5py. If h5py does not install on this Python, save the file again in MATLAB with the "
    "option '-v7', or use an earlier Python."
)


def load_mat(path: Path) -> dict[str, Any]:
    with warnings.catch_warnings(action="ignore"):
        variables = _load_version_7_3(path) if _is_hdf5(path) else _load_earlier_version(path)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(8) == _HDF5_SIGNATURE or matfile_version(file)[0] == 2


def _load_earlier_version(path: Path) -> dict[str, Any]:
    limits.check_bytes(_unpacked_size(path), limits.UNPACKS)
    with path.open("rb") as file:
        variables = scipy.io.loadmat(file, squeeze_me=True)
    return {name: _as_python(value) for name, value in variables.items()}


def _unpacked_size(path: Path) -> int:
    total = 0
    with path.open("rb") as stream:
        order = {b"IM": "<", b"MI": ">"}.get(stream.read(128)[126:])
        while order and len(tag := stream.read(8)) == 8:
            kind, size = struct.unpack(order + "II", tag)
            end = stream.tell() + size
            if kind == _COMPRESSED:  # the element inside starts with its own size
                _, size = struct.unpack(order + "II", zlib.decompressobj().decompress(stream.read(min(size, 4096)), 8))
            total += size
            stream.seek(end)
    return total


def _as_python(value: Any) -> Any:
    """SciPy gives structs as record arrays and cells as object arrays. Turn them into dicts and lists."""
    if isinstance(value, MatlabOpaque | MatlabFunction):  # objects such as strings and tables, which only MATLAB reads
        return None
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype.names:
        # The first axis orders the elements of a struct array, such as EEGLAB's events.
        return {name: _as_python(value[name]) for name in value.dtype.names}
    if not value.dtype.hasobject:
        return value
    return [_as_python(item) for item in value] if value.ndim else _as_python(value.item())


def _load_version_7_3(path: Path) -> dict[str, Any]:
    pymatreader = import_for("MATLAB v7.3 files", "pymatreader", _WITHOUT_H5PY)
    h5py = import_for("MATLAB v7.3 files", "h5py")
    with h5py.File(path, "r") as file:
        links: dict[str, Any] = {}
        file.visititems_links(links.__setitem__)
        datasets = [file[name] for name, link in links.items() if isinstance(link, h5py.HardLink)]
        datasets = [item for item in datasets if isinstance(item, h5py.Dataset)]
        if any(not isinstance(link, h5py.HardLink) for link in links.values()) or any(
            item.external or item.is_virtual for item in datasets
        ):
            raise InputError("It links to data outside itself. Save it again with all its data inside.")
        size = sum(math.prod(item.shape or ()) * item.dtype.itemsize for item in datasets)
    limits.check_bytes(size, limits.UNPACKS)
    return pymatreader.read_mat(path)
