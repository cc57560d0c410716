"""Variables from .npz, .npy and .mat files. Sizes are checked before unpacking, and nothing is unpickled."""

import gzip
import math
import struct
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np
from pymatreader import read_mat

from explorer.checks import InputError
from explorer.eeg import limits

PICKLED = object()
"""Stands for a variable that only unpickling could read."""

_UNPACKS = "It would unpack to"
_MAT_COMPRESSED = 15


def load_variables(path: Path) -> dict[str, Any]:
    if path.suffix.lower() == ".npz":
        return load_npz(path)
    if path.suffix.lower() == ".npy":
        with path.open("rb") as stream:
            return {"X": _read_array(stream)}
    check_mat(path)
    with warnings.catch_warnings(action="ignore"):
        return {name: value for name, value in read_mat(path).items() if not name.startswith("__")}


def check_zip(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        limits.check_bytes(sum(member.file_size for member in archive.infolist()), _UNPACKS)


def check_gzip(path: Path) -> None:
    """A gzip file does not state its size reliably, so count it through without keeping it."""
    with gzip.open(path) as stream:
        while stream.read(1 << 22):
            limits.check_bytes(stream.tell(), f"{_UNPACKS} at least")


def _read_array(stream: IO[bytes]) -> Any:
    old = np.lib.format.read_magic(stream) == (1, 0)
    header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, dtype = header(stream)
    limits.check_bytes(math.prod(shape) * max(dtype.itemsize, 1), _UNPACKS)
    stream.seek(0)
    return PICKLED if dtype.hasobject else np.lib.format.read_array(stream, allow_pickle=False)


def load_npz(path: Any) -> dict[str, Any]:
    check_zip(path)
    variables: dict[str, Any] = {}
    with zipfile.ZipFile(path) as archive:
        for member in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(member) as stream:
                variables[member[:-4]] = _read_array(stream)
    return variables


def check_mat(path: Path) -> None:
    """Refuse a MATLAB file that is too large unpacked, or that draws its data from other files."""
    if h5py.is_hdf5(path):
        return _check_hdf5(path)
    total = 0
    with path.open("rb") as stream:
        order = {b"IM": "<", b"MI": ">"}.get(stream.read(128)[126:])
        while order and len(tag := stream.read(8)) == 8:
            kind, size = struct.unpack(order + "II", tag)
            end = stream.tell() + size
            if kind == _MAT_COMPRESSED:  # the element inside starts with its own size
                _, size = struct.unpack(order + "II", zlib.decompressobj().decompress(stream.read(min(size, 4096)), 8))
            total += size
            stream.seek(end)
    limits.check_bytes(total, _UNPACKS)


def _check_hdf5(path: Path) -> None:
    with h5py.File(path, "r") as file:
        links: dict[str, Any] = {}
        file.visititems_links(links.__setitem__)
        datasets = [file[name] for name, link in links.items() if isinstance(link, h5py.HardLink)]
        datasets = [item for item in datasets if isinstance(item, h5py.Dataset)]
        if any(not isinstance(link, h5py.HardLink) for link in links.values()) or any(
            item.external or item.is_virtual for item in datasets
        ):
            raise InputError("It links to data outside itself. Save it again with all its data inside.")
        limits.check_bytes(sum(math.prod(item.shape or ()) * item.dtype.itemsize for item in datasets), _UNPACKS)
