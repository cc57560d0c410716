"""Which file a split FIF recording continues in. MNE opens whatever a file names, so we look first.

A FIF file is a chain of tags. Each has a 16-byte header (kind, type, size of its data, position of the next tag) and
then its data. A block of tags with the role "next file" gives the next part's name, or in old files only its number.
"""

import gzip
import re
import struct
from collections.abc import Iterator
from io import BufferedIOBase
from pathlib import Path

from mne.io.constants import FIFF

_HEADER = struct.Struct(">iiii")
_LONGEST_NAME = 4096
_WANTED = (FIFF.FIFF_BLOCK_START, FIFF.FIFF_REF_ROLE, FIFF.FIFF_REF_FILE_NAME, FIFF.FIFF_REF_FILE_NUM)


def next_part(path: Path) -> Path | None:
    """Return the path that this file gives for its continuation, or None if it is the last part."""
    blocks: list[dict[int, bytes]] = [{}]
    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
        for kind, position in _tags(file):
            if kind in _WANTED:
                if kind == FIFF.FIFF_BLOCK_START:
                    blocks.append({})
                blocks[-1][kind] = _data(file, position, _LONGEST_NAME)
    for block in blocks:
        is_reference = _integer(block.get(FIFF.FIFF_BLOCK_START, b"")) == FIFF.FIFFB_REF
        role = _integer(block[FIFF.FIFF_REF_ROLE]) if FIFF.FIFF_REF_ROLE in block else FIFF.FIFFV_ROLE_NEXT_FILE
        if not is_reference or role != FIFF.FIFFV_ROLE_NEXT_FILE:
            continue
        if FIFF.FIFF_REF_FILE_NAME in block:
            return path.parent / block[FIFF.FIFF_REF_FILE_NAME].decode("latin-1")
        if FIFF.FIFF_REF_FILE_NUM in block:  # run.fif is followed by run-1.fif, and that by run-2.fif
            stem, _, endings = path.name.partition(".")
            stem = re.sub(r"-\d+$", "", stem)
            return path.with_name(f"{stem}-{_integer(block[FIFF.FIFF_REF_FILE_NUM])}.{endings}")
    return None


def _tags(file: BufferedIOBase) -> Iterator[tuple[int, int]]:
    """Yield each tag's kind and position: from the file's directory if it has one, or else by following the chain."""
    chain = _chain(file)
    if next(chain, (None, 0))[0] != FIFF.FIFF_FILE_ID:
        raise ValueError("it does not start as a FIF file does")
    kind, position = next(chain, (None, 0))
    directory_at = _integer(_data(file, position, 4)) if kind == FIFF.FIFF_DIR_POINTER else 0
    directory = _data(file, directory_at, 1 << 28) if directory_at > 0 else b""
    if directory:
        yield from ((kind, position) for kind, _, _, position in _HEADER.iter_unpack(directory))
    else:
        yield from chain


def _chain(file: BufferedIOBase) -> Iterator[tuple[int, int]]:
    position, visited = 0, set()
    while position >= 0:
        if position in visited:
            raise ValueError("its tags form a loop")
        visited.add(position)
        file.seek(position)
        if len(header := file.read(_HEADER.size)) < _HEADER.size:
            return
        kind, _, size, following = _HEADER.unpack(header)
        yield kind, position
        position = position + _HEADER.size + size if following == FIFF.FIFFV_NEXT_SEQ else following


def _data(file: BufferedIOBase, position: int, most_bytes: int) -> bytes:
    file.seek(position)
    if len(header := file.read(_HEADER.size)) < _HEADER.size:
        return b""
    size = _HEADER.unpack(header)[2]
    return file.read(min(max(size, 0), most_bytes))


def _integer(data: bytes) -> int:
    return int.from_bytes(data[:4], "big", signed=True)
