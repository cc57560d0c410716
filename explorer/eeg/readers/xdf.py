"""XDF, the format of Lab Streaming Layer. Time stamps are left as recorded: smoothing them would hide dropouts."""

import logging
from pathlib import Path
from typing import Any

from explorer.eeg.readers.contents import Markers, Sampled, Streams
from explorer.eeg.readers.libraries import import_for
from explorer.eeg.recordings import label_text

logging.getLogger("pyxdf").addHandler(logging.NullHandler())  # it warns of every stream without clock offsets


def _info(stream: dict[str, Any], key: str) -> str:
    return str((stream["info"].get(key) or [""])[0] or "")


def _channels(stream: dict[str, Any], key: str) -> list[str]:
    """One field of each channel's description, or nothing unless all have it."""
    try:
        values = [channel[key][0] for channel in stream["info"]["desc"][0]["channels"][0]["channel"]]
    except (KeyError, IndexError, TypeError):
        return []
    return values if len(values) == len(stream["time_series"][0]) and all(values) else []


def read_xdf(path: Path) -> Streams:
    pyxdf = import_for("XDF files", "pyxdf")
    sampled, markers = [], []
    for stream in pyxdf.load_xdf(path, dejitter_timestamps=False)[0]:
        rows, stamps = stream["time_series"], stream["time_stamps"]
        if not len(stamps):
            continue
        name, kind, sfreq = _info(stream, "name"), _info(stream, "type"), float(_info(stream, "nominal_srate"))
        columns = _channels(stream, "label")
        if _info(stream, "channel_format") == "string" or not (sfreq or kind.casefold() == "eeg"):
            for i in range(len(rows[0])):
                labels = [label_text(row[i]) for row in rows]
                title = f"{name}.{columns[i] if columns else i + 1}" if len(rows[0]) > 1 else name
                markers.append(Markers(name=title, labels=labels, at=stamps, in_seconds=True, spare=i > 0))
            continue
        types = [text.casefold() for text in _channels(stream, "type")]
        sampled.append(
            Sampled.of(
                rows,
                columns,
                name=name,
                kind=kind,
                sfreq=sfreq or None,
                stamps=stamps,
                not_eeg=frozenset(i for i, text in enumerate(types) if text != "eeg" and "eeg" in types),
                triggers=frozenset(i for i, text in enumerate(types) if text.startswith(("stim", "tr", "marker"))),
            )
        )
    return Streams(sampled, markers)
