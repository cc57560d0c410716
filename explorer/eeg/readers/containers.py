"""Load the variables of .npz, .npy and .mat files. Sizes are checked before unpacking, and nothing is unpickled."""

import gzip
import math
import zipfile
from os import PathLike
from pathlib import Path
from typing import IO

import numpy as np

from explorer.eeg import limits
from explorer.eeg.readers.mat_files import Struct, load_mat

PICKLED = object()
"""Stands for a variable that only unpickling could read."""

_GZIP_BLOCK_BYTES = 1 << 22

ZipSource = str | PathLike[str] | IO[bytes]


def load_variables(path: Path) -> Struct:
    """Return a file's variables by name. The one array of a .npy file is called X."""
    if path.suffix.lower() == ".npz":
        return load_npz(path)
    if path.suffix.lower() == ".npy":
        with path.open("rb") as file:
            return {"X": _read_array(file)}
    return load_mat(path)


def load_npz(source: ZipSource) -> Struct:
    """Return the arrays of a .npz file by name, with ``PICKLED`` for each array of objects."""
    check_zip(source)
    variables = {}
    with zipfile.ZipFile(source) as archive:
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    variables[member.removesuffix(".npy")] = _read_array(file)
    return variables


def check_zip(source: ZipSource) -> None:
    """Raise if a zip file would unpack to more than the limit."""
    with zipfile.ZipFile(source) as archive:
        limits.check_bytes(sum(member.file_size for member in archive.infolist()), limits.UNPACKS)


def check_gzip(path: Path) -> None:
    """Raise if a gzip file unpacks to more than the limit. Its stated size is unreliable, so it is read through."""
    with gzip.open(path) as file:
        while file.read(_GZIP_BLOCK_BYTES):
            limits.check_bytes(file.tell(), f"{limits.UNPACKS} at least")


def _read_array(file: IO[bytes]) -> object:
    """Return the array in a .npy file, or ``PICKLED``. Its header is read first, to check the size that it claims."""
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    limits.check_bytes(math.prod(shape) * max(dtype.itemsize, 1), limits.UNPACKS)
    file.seek(0)
    if dtype.hasobject:
        return PICKLED
    return np.lib.format.read_array(file, allow_pickle=False)
