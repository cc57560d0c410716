"""GDF. MNE reads it up to version 2.20, so a later file, as BioSig writes today, goes through a plainer copy.

Later files may have a third header, with the names of events, and give a record's duration as a float.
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

BLOCK = 256
PLAIN = b"GDF 2.20"
_N_BLOCKS_AT, _DURATION_AT, _N_CHANNELS_AT = 184, 244, 252
_EVENT_NAMES_TAG = 1


def read_gdf(path: Path) -> Streams:
    with path.open("rb") as source:
        fixed = bytearray(source.read(BLOCK))
        (n_blocks,), (n_channels,) = (struct.unpack_from("<H", fixed, at) for at in (_N_BLOCKS_AT, _N_CHANNELS_AT))
        if not fixed.startswith(b"GDF 2") or (fixed[:8] <= PLAIN and n_blocks <= n_channels + 1):
            return from_raw(mne.io.read_raw_gdf(path, verbose="error"), path.name)
        if fixed[:8] > PLAIN:
            duration = Fraction(*struct.unpack_from("<d", fixed, _DURATION_AT)).limit_denominator(10**6)
            struct.pack_into("<II", fixed, _DURATION_AT, *duration.as_integer_ratio())
            fixed[:8] = PLAIN
        struct.pack_into("<H", fixed, _N_BLOCKS_AT, n_channels + 1)
        channels, optional = source.read(BLOCK * n_channels), source.read(BLOCK * (n_blocks - n_channels - 1))
        folder = tempfile.TemporaryDirectory(prefix="bci-explorer-")
        with Path(folder.name, "plain.gdf").open("wb") as plain:
            plain.write(fixed + channels)
            shutil.copyfileobj(source, plain)
    raw = mne.io.read_raw_gdf(plain.name, verbose="error")
    weakref.finalize(raw, folder.cleanup)  # samples are read from the copy for as long as they are wanted
    streams, names = from_raw(raw, path.name), _event_names(optional)
    labels = [names.get(label) or label for label in streams.markers[0].labels]
    return replace(streams, markers=[replace(streams.markers[0], labels=labels)])


def _event_names(optional: bytes) -> dict[str, str]:
    """The header is a list of (tag, 3-byte length, value). One value names the codes from 1 up."""
    at = 0
    while at < len(optional) and optional[at]:
        end = at + 4 + int.from_bytes(optional[at + 1 : at + 4], "little")
        if optional[at] == _EVENT_NAMES_TAG:
            names = optional[at + 4 : end].removeprefix(b"\0").split(b"\0")
            return {str(code): label_text(name) for code, name in enumerate(names[:255], 1)}
        at = end
    return {}
