"""Read XDF, the format of Lab Streaming Layer. Time stamps stay as recorded, since smoothing would hide dropouts."""

import logging
from pathlib import Path
from typing import Any

from explorer.eeg.readers.contents import Markers, Sampled, Streams
from explorer.eeg.readers.libraries import import_for
from explorer.eeg.recordings import label_text

logging.getLogger("pyxdf").addHandler(logging.NullHandler())  # it warns of every stream without clock offsets

XdfStream = dict[str, Any]  # as pyxdf returns it: "time_series", "time_stamps", and "info" with each value in a list

_TRIGGER_TYPE_PREFIXES = ("stim", "tr", "marker")


def read_xdf(path: Path) -> Streams:
    """Return the file's streams. Those of text are markers, as are those that have no rate and are not EEG."""
    pyxdf = import_for("XDF files", "pyxdf")
    streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    sampled = []
    markers = []
    for stream in streams:
        if len(stream["time_stamps"]) == 0:
            continue
        sfreq = float(_stream_field(stream, "nominal_srate"))  # 0 if its samples come at no regular rate
        is_text = _stream_field(stream, "channel_format") == "string"
        is_eeg = _stream_field(stream, "type").casefold() == "eeg"
        if is_text or (sfreq == 0 and not is_eeg):
            markers += _as_markers(stream)
        else:
            sampled.append(_as_sampled(stream, sfreq))
    return Streams(sampled, markers)


def _as_markers(stream: XdfStream) -> list[Markers]:
    """Return a list of events for each channel of a marker stream. Only the first is used unless another is named."""
    rows = stream["time_series"]
    n_channels = len(rows[0])
    channel_names = _channel_fields(stream, "label") or [str(number) for number in range(1, n_channels + 1)]
    stream_name = _stream_field(stream, "name")
    return [
        Markers(
            name=stream_name if n_channels == 1 else f"{stream_name}.{channel_name}",
            labels=[label_text(row[channel]) for row in rows],
            at=stream["time_stamps"],
            in_seconds=True,
            stream=stream_name if n_channels > 1 else "",
        )
        for channel, channel_name in enumerate(channel_names)
    ]


def _as_sampled(stream: XdfStream, sfreq: float) -> Sampled:
    types = [channel_type.casefold() for channel_type in _channel_fields(stream, "type")]
    not_eeg = []
    if "eeg" in types:  # if no channel is called EEG, the types rule nothing out
        not_eeg = [row for row, channel_type in enumerate(types) if channel_type != "eeg"]
    triggers = [row for row, channel_type in enumerate(types) if channel_type.startswith(_TRIGGER_TYPE_PREFIXES)]
    return Sampled.of(
        stream["time_series"],
        _channel_fields(stream, "label"),
        name=_stream_field(stream, "name"),
        kind=_stream_field(stream, "type"),
        sfreq=sfreq or None,
        stamps=stream["time_stamps"],
        not_eeg=frozenset(not_eeg),
        triggers=frozenset(triggers),
    )


def _stream_field(stream: XdfStream, key: str) -> str:
    """Return one field of a stream's description, or "" if it is missing or empty."""
    values = stream["info"].get(key)
    if values and values[0]:
        return str(values[0])
    return ""


def _channel_fields(stream: XdfStream, key: str) -> list[str]:
    """Return one field of each channel's description, or nothing unless all channels have it."""
    try:
        values = [channel[key][0] for channel in stream["info"]["desc"][0]["channels"][0]["channel"]]
    except (KeyError, IndexError, TypeError):
        return []
    n_channels = len(stream["time_series"][0])
    return values if len(values) == n_channels and all(values) else []
