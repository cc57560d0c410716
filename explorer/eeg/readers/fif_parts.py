"""Find the file that a split FIF recording continues in. MNE opens whatever a file names, so we look first.

A FIF file is a linked list of tags. Each has a 16-byte header (kind, type, size of its data, position of the next
tag) and then its data. A block of tags with the role "next file" gives the next part's name, or in old files only its
number.
"""

import gzip
import re
import struct
from collections.abc import Iterator
from io import BufferedIOBase
from pathlib import Path

from mne.io.constants import FIFF

_HEADER = struct.Struct(">iiii")
_MAX_NAME_BYTES = 4096
_MAX_DIRECTORY_BYTES = 1 << 28
_RELEVANT_KINDS = (FIFF.FIFF_BLOCK_START, FIFF.FIFF_REF_ROLE, FIFF.FIFF_REF_FILE_NAME, FIFF.FIFF_REF_FILE_NUM)

Block = dict[int, bytes]  # the data of a block's tags, by their kind


def next_part(path: Path) -> Path | None:
    """Return the path that this file gives for its continuation, or None if it is the last part."""
    for block in filter(_refers_to_next_file, _read_blocks(path)):
        if FIFF.FIFF_REF_FILE_NAME in block:
            return path.parent / block[FIFF.FIFF_REF_FILE_NAME].decode("latin-1")
        if FIFF.FIFF_REF_FILE_NUM in block:  # run.fif is followed by run-1.fif, and that by run-2.fif
            stem, _, endings = path.name.partition(".")
            stem = re.sub(r"-\d+$", "", stem)
            return path.with_name(f"{stem}-{_integer(block[FIFF.FIFF_REF_FILE_NUM])}.{endings}")
    return None


def _refers_to_next_file(block: Block) -> bool:
    """Return whether a block is a reference to another file, and has either the role "next file" or no role."""
    if _integer(block.get(FIFF.FIFF_BLOCK_START, b"")) != FIFF.FIFFB_REF:
        return False
    return FIFF.FIFF_REF_ROLE not in block or _integer(block[FIFF.FIFF_REF_ROLE]) == FIFF.FIFFV_ROLE_NEXT_FILE


def _read_blocks(path: Path) -> list[Block]:
    """Return the file's blocks, with only the tags that a reference to another file is made of."""
    blocks: list[Block] = [{}]
    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
        for kind, position in _tags(file):
            if kind == FIFF.FIFF_BLOCK_START:
                blocks.append({})
            if kind in _RELEVANT_KINDS:
                blocks[-1][kind] = _tag_data(file, position, _MAX_NAME_BYTES)
    return blocks


def _tags(file: BufferedIOBase) -> Iterator[tuple[int, int]]:
    """Yield each tag's kind and position: from the file's directory if it has one, or else by following the links."""
    linked_tags = _follow_links(file)
    first_kind, _ = next(linked_tags, (None, 0))
    if first_kind != FIFF.FIFF_FILE_ID:
        raise ValueError("it does not start as a FIF file does")

    directory = b""
    second_kind, second_position = next(linked_tags, (None, 0))
    if second_kind == FIFF.FIFF_DIR_POINTER:
        directory_position = _integer(_tag_data(file, second_position, 4))
        if directory_position > 0:
            directory = _tag_data(file, directory_position, _MAX_DIRECTORY_BYTES)
    if directory:
        for kind, _, _, position in _HEADER.iter_unpack(directory):
            yield kind, position
    else:
        yield from linked_tags


def _follow_links(file: BufferedIOBase) -> Iterator[tuple[int, int]]:
    position = 0
    visited = set()
    while position >= 0:
        if position in visited:
            raise ValueError("its tags form a loop")
        visited.add(position)
        file.seek(position)
        header = file.read(_HEADER.size)
        if len(header) < _HEADER.size:
            return
        kind, _, size, next_position = _HEADER.unpack(header)
        yield kind, position
        if next_position == FIFF.FIFFV_NEXT_SEQ:  # the next tag comes straight after this one
            next_position = position + _HEADER.size + size
        position = next_position


def _tag_data(file: BufferedIOBase, position: int, max_bytes: int) -> bytes:
    file.seek(position)
    header = file.read(_HEADER.size)
    if len(header) < _HEADER.size:
        return b""
    _, _, size, _ = _HEADER.unpack(header)
    return file.read(min(max(size, 0), max_bytes))


def _integer(data: bytes) -> int:
    return int.from_bytes(data[:4], "big", signed=True)
