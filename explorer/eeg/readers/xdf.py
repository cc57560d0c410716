"""XDF, the format of Lab Streaming Layer: one EEG stream, and events from the marker streams."""

from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from explorer.checks import InputError
from explorer.eeg import limits
from explorer.eeg.channels import standard_names
from explorer.eeg.recordings import Hints, Signal, continuous, label_text, listing


def _info(stream: dict[str, Any], key: str) -> str:
    return str((stream["info"].get(key) or [""])[0])


def _channel_names(stream: dict[str, Any]) -> tuple[str, ...]:
    count = stream["time_series"].shape[1]
    try:
        names = [channel["label"][0] for channel in stream["info"]["desc"][0]["channels"][0]["channel"]]
    except (KeyError, IndexError, TypeError):
        names = []
    return standard_names(names if len(names) == count and all(names) else (f"channel {i + 1}" for i in range(count)))


def read_xdf(path: Path, hints: Hints) -> Signal:
    streams = [stream for stream in pyxdf.load_xdf(path)[0] if len(stream["time_stamps"])]
    markers = [s for s in streams if _info(s, "channel_format") == "string" or not float(_info(s, "nominal_srate"))]
    sampled = [s for s in streams if all(s is not marker for marker in markers)]
    named = [s for s in sampled if _info(s, "name") == hints.data_name]
    candidates = named or [s for s in sampled if _info(s, "type").casefold() == "eeg"] or sampled
    if len(candidates) != 1:
        found = listing(f"{_info(s, 'name')} ({_info(s, 'type')})" for s in streams) or "none"
        raise InputError(f"It has {len(candidates)} EEG streams. Its streams: {found}. Name one (--data-name).")
    samples, stamps = candidates[0]["time_series"], candidates[0]["time_stamps"]
    sfreq = float(_info(candidates[0], "nominal_srate"))
    limits.check_count(samples.shape[1], "channels", limits.CHANNELS)
    events = [
        (int(np.searchsorted(stamps, stamp - 0.5 / sfreq)), label_text(value[0]))
        for stream in markers
        for stamp, value in zip(stream["time_stamps"], stream["time_series"], strict=True)
        if stamps[0] <= stamp <= stamps[-1] and label_text(value[0])
    ]
    dropouts = np.flatnonzero(np.diff(stamps) > 0.1 + 2 / sfreq) + 1
    return continuous(
        len(samples),
        events,
        name=path.name,
        columns=_channel_names(candidates[0]),
        sfreq=sfreq,
        read=lambda start, stop: samples[start:stop].T,
        bad_spans=tuple((int(sample), int(sample)) for sample in dropouts),
    )
