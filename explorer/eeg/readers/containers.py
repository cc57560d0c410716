"""Variables from .npz, .npy and .mat files. Sizes are checked before unpacking, and nothing is unpickled."""

import gzip
import math
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np

from explorer.eeg import limits
from explorer.eeg.readers.mat_files import load_mat

PICKLED = object()
"""Stands for a variable that only unpickling could read."""


def load_variables(path: Path) -> dict[str, Any]:
    if path.suffix.lower() == ".npz":
        return load_npz(path)
    if path.suffix.lower() == ".npy":
        with path.open("rb") as stream:
            return {"X": _read_array(stream)}
    return load_mat(path)


def check_zip(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        limits.check_bytes(sum(member.file_size for member in archive.infolist()), limits.UNPACKS)


def check_gzip(path: Path) -> None:
    """A gzip file does not state its size reliably, so count it through without keeping it."""
    with gzip.open(path) as stream:
        while stream.read(1 << 22):
            limits.check_bytes(stream.tell(), f"{limits.UNPACKS} at least")


def _read_array(stream: IO[bytes]) -> Any:
    old = np.lib.format.read_magic(stream) == (1, 0)
    header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, dtype = header(stream)
    limits.check_bytes(math.prod(shape) * max(dtype.itemsize, 1), limits.UNPACKS)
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
