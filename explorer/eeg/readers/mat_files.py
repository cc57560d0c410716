"""Load the variables of a MATLAB file as dicts, lists and arrays. Sizes are checked before anything is unpacked.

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

Struct = dict[str, Any]  # the fields of a struct, or the variables of a file, which can hold anything

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"

# Versions 5 to 7 have a header, and then a data element for each variable. An element's tag gives its type and size.
_HEADER_BYTES = 128
_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}  # by the last two bytes of the header
_TAG_BYTES = 8
_COMPRESSED_TYPE = 15
_PEEK_BYTES = 4096  # how much of a compressed element is read to find the tag inside it

_WITHOUT_H5PY = (
    ". That also installs h5py. If h5py does not install on this Python, save the file again in MATLAB with the "
    "option '-v7', or use an earlier Python."
)


def load_mat(path: Path) -> Struct:
    """Return the variables of a .mat file of any version, by name."""
    with warnings.catch_warnings(action="ignore"):
        variables = _load_version_7_3(path) if _is_hdf5(path) else _load_earlier_version(path)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(8) == _HDF5_SIGNATURE or matfile_version(file)[0] == 2


def _load_earlier_version(path: Path) -> Struct:
    limits.check_bytes(_unpacked_size(path), limits.UNPACKS)
    with path.open("rb") as file:
        variables = scipy.io.loadmat(file, squeeze_me=True)
    return {name: _as_python(value) for name, value in variables.items()}


def _unpacked_size(path: Path) -> int:
    """Return the total size in bytes that the variables claim. Version 4 has no compression, and counts as 0."""
    total = 0
    with path.open("rb") as file:
        byte_order = _BYTE_ORDERS.get(file.read(_HEADER_BYTES)[_HEADER_BYTES - 2 :])
        if byte_order is None:
            return 0
        while True:
            tag = file.read(_TAG_BYTES)
            if len(tag) < _TAG_BYTES:
                return total
            element_type, size = struct.unpack(byte_order + "II", tag)
            next_element = file.tell() + size
            if element_type == _COMPRESSED_TYPE:  # it holds another element, whose tag has the unpacked size
                inner_tag = zlib.decompressobj().decompress(file.read(min(size, _PEEK_BYTES)), _TAG_BYTES)
                _, size = struct.unpack(byte_order + "II", inner_tag)
            total += size
            file.seek(next_element)


def _as_python(value: object) -> object:
    """Turn SciPy's record arrays, which are structs, into dicts, and its object arrays, which are cells, into lists."""
    if isinstance(value, MatlabOpaque | MatlabFunction):  # objects such as strings and tables, which only MATLAB reads
        return None
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype.names:
        # The first axis orders the elements of a struct array, such as EEGLAB's events.
        return {name: _as_python(value[name]) for name in value.dtype.names}
    if not value.dtype.hasobject:
        return value
    if value.ndim == 0:
        return _as_python(value.item())
    return [_as_python(item) for item in value]


def _load_version_7_3(path: Path) -> Struct:
    pymatreader = import_for("MATLAB v7.3 files", "pymatreader", _WITHOUT_H5PY)
    h5py = import_for("MATLAB v7.3 files", "h5py")
    with h5py.File(path, "r") as file:
        links: dict[str, object] = {}
        file.visititems_links(links.__setitem__)
        # HDF5 can draw on other files through links, external storage and virtual data sets. Only hard links are safe.
        members = [file[name] for name, link in links.items() if isinstance(link, h5py.HardLink)]
        datasets = [member for member in members if isinstance(member, h5py.Dataset)]
        has_other_links = len(members) < len(links)
        if has_other_links or any(dataset.external or dataset.is_virtual for dataset in datasets):
            raise InputError("It links to data outside itself. Save it again with all its data inside.")
        size = sum(math.prod(dataset.shape or ()) * dataset.dtype.itemsize for dataset in datasets)
    limits.check_bytes(size, limits.UNPACKS)
    return pymatreader.read_mat(path)
