"""Read XDF, the format of Lab Streaming Layer. Time stamps are not smoothed, since that would hide dropouts.

Every few seconds the recorder measures the offset from each sender's LSL clock, which counts from boot, to its own.
pyxdf fits a line to a stream's offsets and adds it to the stamps. But a sender may stamp its samples by another
clock, such as Unix time. The line is then extrapolated over 50 years, where a slope of 3e-9 comes to 5 s. So offsets
are applied only to stamps from about the time at which they were measured.
"""

import logging
from collections import defaultdict
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from explorer.checks import Floats
from explorer.eeg.channels import TRIGGER
from explorer.eeg.devices import NOT_EEG
from explorer.eeg.readers.contents import Markers, Sampled, Streams
from explorer.eeg.readers.libraries import import_for
from explorer.eeg.recordings import label_text
from explorer.notices import Notice, format_list

logging.getLogger("pyxdf").addHandler(logging.NullHandler())  # it warns of every stream without clock offsets

XdfStream = dict[str, Any]  # as pyxdf returns it: "time_series", "time_stamps", and "info" with each value in a list

_TRIGGER_TYPE_PREFIXES = ("stim", "tr", "marker")

_LONGEST_EXTRAPOLATION = 3600  # seconds from the nearest measured offset
_MIN_SHARE_NEAR_OFFSETS = 0.05  # of a stream's stamps. Fewer may be strays, such as a first stamp of 0
_UNIX_TIMES = (1e9, 4e9)  # seconds: the years 2001 to 2096

_FASTEST_EVENTS = 10  # Hz. A stream of numbers that delivers more is sampled, whatever rate it declares
_SLOWEST_TRIGGER = 1  # Hz. A stream of markers that declares a lower rate has a sample for each event
_MIN_SHARE_OF_RATE = 0.25  # a sampled stream delivers at least this share of the rate that it declares
_SHORTEST_SPAN = 5  # seconds over which a rate is measured, so that one burst of events does not pass for samples


def read_xdf(path: Path) -> Streams:
    """Return the file's streams of samples and its lists of events. An empty stream is a list without events."""
    streams, header, notices = _load(path)
    filled = [stream for stream in streams if len(stream["time_stamps"]) > 0]
    declared = [stream for stream in filled if _is_declared_as_markers(stream)]
    sampled = []
    markers = []
    for stream in streams:
        if len(stream["time_stamps"]) == 0:
            # A sender that was restarted leaves an empty namesake, which must not make the name ambiguous.
            name = _stream_field(stream, "name")
            if any(_stream_field(other, "name") == name for other in filled):
                name += " (empty)"
            markers.append(Markers(name=name, labels=[], at=np.zeros(0), in_seconds=True))
        elif _holds_events(stream):
            markers += _as_markers(stream, spare=bool(declared) and not _is_declared_as_markers(stream))
        else:
            sampled.append(_as_sampled(stream, _start_time(stream, header)))
    return Streams(sampled, markers, notices=notices)


def _load(path: Path) -> tuple[list[XdfStream], XdfStream | None, list[Notice]]:
    """Return the streams, with clock offsets applied where they hold; the file's header; and any notice."""
    pyxdf = import_for("XDF files", "pyxdf")
    recorded_stamps = defaultdict(list)

    def keep_stamps(values: object, stamps: Floats, info: object, stream_id: int) -> tuple[object, Floats, object]:
        recorded_stamps[stream_id].append(stamps.copy())
        return values, stamps, info

    streams, header = pyxdf.load_xdf(path, on_chunk=keep_stamps, dejitter_timestamps=False)
    uncorrected = []
    for stream in streams:
        n_samples = len(stream["time_stamps"])  # pyxdf may have cut off a corrupt last sample
        if n_samples == 0 or len(stream["clock_times"]) == 0:
            continue
        stamps = np.concatenate(recorded_stamps[stream["info"]["stream_id"]])[:n_samples]
        measured_at = np.array(stream["clock_times"])
        offsets = np.array(stream["clock_values"])
        if _are_near(stamps, measured_at):
            continue
        if _are_near(stamps, measured_at - offsets):  # the offsets are dated by the recorder's clock, not the sender's
            stream["time_stamps"] = stamps + np.interp(stamps, measured_at - offsets, offsets)
        else:
            stream["time_stamps"] = stamps
            uncorrected.append(_stream_field(stream, "name"))
    if not uncorrected:
        return streams, header, []
    message = (
        f"The time stamps of {format_list(uncorrected)} are used as recorded, because the file's clock offsets were "
        "measured on another clock. If the streams came from different computers, check that their clocks agreed."
    )
    return streams, header, [Notice(message, "assumed")]


def _are_near(stamps: Floats, times: Floats) -> bool:
    """Return whether the stamps are from about the same period as these times. A clock reset makes several periods."""
    times = np.sort(times)
    n_before = np.searchsorted(times, stamps - _LONGEST_EXTRAPOLATION)
    n_up_to = np.searchsorted(times, stamps + _LONGEST_EXTRAPOLATION)
    return bool(np.mean(n_up_to > n_before) >= _MIN_SHARE_NEAR_OFFSETS)


def _start_time(stream: XdfStream, header: XdfStream | None) -> float | None:
    """Return the first stamp if it is Unix time, or else the second in which the recorder created the file."""
    first_stamp = float(stream["time_stamps"][0])
    if _UNIX_TIMES[0] < first_stamp < _UNIX_TIMES[1]:
        return first_stamp
    if not header or not header.get("info"):
        return None
    try:
        created = datetime.fromisoformat(_stream_field(header, "datetime"))
    except ValueError:
        return None
    return created.replace(tzinfo=created.tzinfo or UTC).timestamp()


def _declared_rate(stream: XdfStream) -> float:
    """Return the rate in Hz, or 0 if the stream says that its samples come at no regular rate."""
    return float(_stream_field(stream, "nominal_srate"))


def _is_declared_as_markers(stream: XdfStream) -> bool:
    """Return whether a stream is text, or has a type such as "Markers", or has no rate and is not EEG."""
    kind = _stream_field(stream, "type")
    if _stream_field(stream, "channel_format") == "string" or TRIGGER.search(kind):
        return True
    return _declared_rate(stream) == 0 and kind.casefold() != "eeg"


def _holds_events(stream: XdfStream) -> bool:
    """Return whether each sample is an event. Senders often declare a rate that they do not keep, so it is measured."""
    if _stream_field(stream, "channel_format") == "string":
        return True
    kind = _stream_field(stream, "type")
    declared_rate = _declared_rate(stream)
    if declared_rate == 0 and not TRIGGER.search(kind):
        return kind.casefold() != "eeg"

    # The middle half of the stamps is safe from strays at either end.
    first_quartile, third_quartile = np.quantile(stream["time_stamps"], [0.25, 0.75])
    actual_rate = len(stream["time_stamps"]) / 2 / max(third_quartile - first_quartile, _SHORTEST_SPAN)
    if actual_rate >= _FASTEST_EVENTS:
        return False
    is_sparse = bool(actual_rate < _MIN_SHARE_OF_RATE * declared_rate)
    if TRIGGER.search(kind):
        return is_sparse or declared_rate < _SLOWEST_TRIGGER
    is_sensor = NOT_EEG.search(f"{kind} {_stream_field(stream, 'name')}")  # a battery level comes seldom too
    values = stream["time_series"]
    return is_sparse and not is_sensor and np.array_equal(values, np.round(values))


def _as_markers(stream: XdfStream, *, spare: bool) -> list[Markers]:
    """Return a list of events for each channel of a marker stream."""
    rows = stream["time_series"]
    n_channels = len(rows[0])
    channel_names = _channel_fields(stream, "label") or [str(number) for number in range(1, n_channels + 1)]
    stream_name = _stream_field(stream, "name")
    lists = []
    for channel, channel_name in enumerate(channel_names):
        labels = [label_text(row[channel]) for row in rows]
        # A sender that imitates a trigger port goes back to 0 after each code.
        rests_at_zero = len(set(labels)) > 2 and all("0" in pair for pair in pairwise(labels))
        markers = Markers(
            name=stream_name if n_channels == 1 else f"{stream_name}.{channel_name}",
            labels=labels,
            at=stream["time_stamps"],
            in_seconds=True,
            idle=frozenset({"0"} if rests_at_zero else ()),
            spare=spare,
            stream="" if n_channels == 1 else stream_name,
        )
        lists.append(markers)
    return lists


def _as_sampled(stream: XdfStream, start_time: float | None) -> Sampled:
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
        sfreq=_declared_rate(stream) or None,
        stamps=stream["time_stamps"],
        start_time=start_time,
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
