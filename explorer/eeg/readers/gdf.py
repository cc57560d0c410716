"""Read GDF files. MNE reads them up to version 2.20, so a later one, as BioSig writes today, goes through a copy.

The header is made of blocks: a fixed one, one for each channel, and perhaps optional ones that name the events. The
copy leaves out the optional blocks, and gives a record's duration as a fraction where later versions have a float.
"""

import shutil
import struct
import tempfile
import weakref
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import mne

from explorer.eeg.readers.contents import Streams
from explorer.eeg.readers.mne_files import from_raw
from explorer.eeg.recordings import label_text

_BLOCK_BYTES = 256
_LATEST_FOR_MNE = b"GDF 2.20"

# Where these fields are in the fixed block
_VERSION = slice(0, 8)
_N_BLOCKS_AT = 184
_DURATION_AT = 244
_N_CHANNELS_AT = 252

_EVENT_NAMES_TAG = 1
_MAX_NAMED_CODE = 255


def read_gdf(path: Path) -> Streams:
    """Return the recording. Event codes that the header names are replaced with those names."""
    with path.open("rb") as source:
        fixed = source.read(_BLOCK_BYTES)
        (n_blocks,) = struct.unpack_from("<H", fixed, _N_BLOCKS_AT)
        (n_channels,) = struct.unpack_from("<H", fixed, _N_CHANNELS_AT)
        n_optional_blocks = n_blocks - n_channels - 1
        needs_copy = fixed.startswith(b"GDF 2") and (fixed[_VERSION] > _LATEST_FOR_MNE or n_optional_blocks > 0)
        if not needs_copy:
            return from_raw(mne.io.read_raw_gdf(path, verbose="error"), path.name)

        plain_fixed = _fixed_block_for_mne(fixed, n_channels)
        channel_blocks = source.read(_BLOCK_BYTES * n_channels)
        optional_blocks = source.read(_BLOCK_BYTES * n_optional_blocks)
        folder = tempfile.TemporaryDirectory(prefix="bci-explorer-")
        copy_path = Path(folder.name, "plain.gdf")
        with copy_path.open("wb") as copy:
            copy.write(plain_fixed + channel_blocks)
            shutil.copyfileobj(source, copy)

    raw = mne.io.read_raw_gdf(copy_path, verbose="error")
    weakref.finalize(raw, folder.cleanup)  # samples are read from the copy for as long as raw is in use
    streams = from_raw(raw, path.name)
    names = _event_names(optional_blocks)
    labels = [names.get(label) or label for label in streams.markers[0].labels]
    return replace(streams, markers=[replace(streams.markers[0], labels=labels)])


def _fixed_block_for_mne(original: bytes, n_channels: int) -> bytearray:
    """Return the fixed block as it would be in a file of version 2.20 or earlier with no optional blocks."""
    fixed = bytearray(original)
    if fixed[_VERSION] > _LATEST_FOR_MNE:
        (seconds,) = struct.unpack_from("<d", fixed, _DURATION_AT)
        fraction = Fraction(seconds).limit_denominator(10**6)
        struct.pack_into("<II", fixed, _DURATION_AT, fraction.numerator, fraction.denominator)
        fixed[_VERSION] = _LATEST_FOR_MNE
    struct.pack_into("<H", fixed, _N_BLOCKS_AT, n_channels + 1)
    return fixed


def _event_names(optional_blocks: bytes) -> dict[str, str]:
    """Return the names that the header gives to event codes, from 1 up.

    The optional blocks are a list of entries, each with a 1-byte tag, a 3-byte length and a value. Tag 0 ends it.
    """
    position = 0
    while position < len(optional_blocks) and optional_blocks[position] != 0:
        value_start = position + 4
        value_stop = value_start + int.from_bytes(optional_blocks[position + 1 : value_start], "little")
        if optional_blocks[position] == _EVENT_NAMES_TAG:
            names = optional_blocks[value_start:value_stop].removeprefix(b"\0").split(b"\0")
            return {str(code): label_text(name) for code, name in enumerate(names[:_MAX_NAMED_CODE], 1)}
        position = value_stop
    return {}
