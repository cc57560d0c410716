"""Interpret a continuous recording: choose which stream is the EEG, and which lists or channels hold the cues.

``event_placement`` then finds the sample on which each cue falls.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

from explorer.checks import Floats, InputError
from explorer.eeg import limits
from explorer.eeg.channels import TRIGGER, is_electrode, may_be_eeg, standard_name
from explorer.eeg.interpret import columns, cues
from explorer.eeg.interpret.event_placement import to_signal
from explorer.eeg.interpret.label_files import LabelList
from explorer.eeg.read_options import OptionTracker
from explorer.eeg.readers.contents import Markers, Sampled, Streams
from explorer.eeg.recordings import Signal
from explorer.notices import Notice, format_list

SLOWEST_EEG = 40  # Hz. A slower stream is taken for the EEG only if there is no faster one
N_INSPECTED_SAMPLES = 50_000  # read from the middle of a stream, to see which unnamed channels look like EEG
BIOSEMI_TRIGGER_BITS = 0xFFFF  # the higher bits of BioSemi's Status channel hold the amplifier's own state
_SUMMED_TRIGGERS = ("STI101", "STI 014")  # where one of these is present, the other trigger channels are its bits
_MARKER_DETAIL = re.compile(r"index|type|date|duration", re.I)  # as in "Event Date", which holds no codes


class _StreamChannel(NamedTuple):
    """One channel of one stream."""

    stream: Sampled
    row: int

    @property
    def name(self) -> str:
        return self.stream.columns[self.row]

    def read(self) -> NDArray[np.number]:
        """Return all the channel's samples."""
        return self.stream.read(0, self.stream.n_times, [self.row])[0]


def from_streams(streams: Streams, name: str, options: OptionTracker, labels: LabelList | None) -> Signal:
    """Return the EEG of a continuous file, with its cues placed on the samples."""
    options.notices += streams.notices
    eeg = _choose_eeg_stream(streams, options)
    cue_sources = _choose_cue_sources(streams, eeg, options)
    if eeg.stamps is not None and eeg.columns[0] == "channel 1":
        # The channels have no names, so only their values can tell a counter or a slow sensor from EEG.
        eeg = replace(eeg, not_eeg=eeg.not_eeg | _rows_unlike_eeg(eeg))
    if streams.one_amplifier:
        eeg = _add_electrodes_at_other_rates(eeg, streams.sampled, options.notices)
    signal = to_signal(eeg, cue_sources, name, options, labels)

    if streams.test_from is not None:  # the file gives a sample, but a Signal counts events
        n_calibration_events = int(np.sum(signal.onsets < streams.test_from))
        if n_calibration_events > 0:
            return replace(signal, test_from=n_calibration_events)
    return signal


def _rows_unlike_eeg(stream: Sampled) -> set[int]:
    start = stream.n_times // 2
    stop = min(start + N_INSPECTED_SAMPLES, stream.n_times)
    excerpt = stream.read(start, stop) * 1.0  # as floats, since differences of integers can wrap round
    return {row for row, values in enumerate(excerpt) if not columns.could_be_eeg(values)}


def _unique_titles(names: Sequence[str]) -> list[str]:
    """Number the names that repeat, so that the user can ask for each.

    >>> _unique_titles(["Amp", "Cues", "Amp"])
    ['Amp #1', 'Cues', 'Amp #2']
    """
    totals = Counter(names)
    seen = Counter[str]()
    titles = []
    for name in names:
        seen[name] += 1
        titles.append(f"{name} #{seen[name]}" if name and totals[name] > 1 else name)
    return titles


def _electrode_rows(stream: Sampled) -> list[int]:
    return [row for row, name in enumerate(stream.columns) if is_electrode(standard_name(name))]


def _choose_eeg_stream(streams: Streams, options: OptionTracker) -> Sampled:
    """Return the stream that the user names, or else the only one that is most like EEG."""
    sampled = list(streams.sampled)
    if not sampled:
        marker_names = format_list(markers.name for markers in streams.markers) or "none"
        raise InputError(f"It has no stream of samples. Its streams: {marker_names}. Record the EEG stream too.")
    if streams.one_amplifier:  # the streams are one recording's channels, grouped by rate
        return max(sampled, key=_eeg_rank)

    titles = _unique_titles([stream.name for stream in sampled])
    candidates = _requested_streams(sampled, titles, options) or list(range(len(sampled)))
    # Each preference narrows the candidates down, unless it would leave none.
    preferences: tuple[Callable[[Sampled], bool], ...] = (
        lambda stream: stream.kind.casefold() == "eeg",
        lambda stream: not TRIGGER.search(stream.kind),
        lambda stream: not stream.sfreq or stream.sfreq >= SLOWEST_EEG,
    )
    for is_preferred in preferences:
        candidates = [i for i in candidates if is_preferred(sampled[i])] or candidates

    if len(candidates) > 1:
        descriptions = (f"{titles[i]} ({len(sampled[i].columns)} channels of {sampled[i].kind})" for i in candidates)
        raise InputError(
            f"It has {len(candidates)} EEG streams: {format_list(descriptions)}. Name one.",
            kind="ambiguous",
            option="data_name",
        )
    chosen = candidates[0]
    if len(sampled) > 1:
        message = f"Read the stream {titles[chosen]}, of {format_list(titles)}."
        options.notices.append(Notice(message, "assumed", option="data_name"))
    return sampled[chosen]


def _eeg_rank(stream: Sampled) -> tuple[int, int, float | None]:
    """Return a key that ranks streams by their electrodes, then by channels that may be EEG, then by rate."""
    n_possible_eeg = sum(may_be_eeg(name) for name in stream.columns)
    return len(_electrode_rows(stream)), n_possible_eeg, stream.sfreq


def _requested_streams(sampled: Sequence[Sampled], titles: list[str], options: OptionTracker) -> list[int]:
    """Return the indices of the streams that ``data_name`` picks. "Amp #2" picks one, and "Amp" all of that name."""
    shared_names = ["" if stream.name in titles else stream.name for stream in sampled]
    matches = options.choose("data_name", [*titles, *shared_names], "stream")
    return [match % len(sampled) for match in matches]


def _choose_cue_sources(streams: Streams, eeg: Sampled, options: OptionTracker) -> list[Markers]:
    """Return the channel or list of events that the user names, or else every list and every trigger channel."""
    other_streams = [stream for stream in streams.sampled if stream is not eeg]
    channels = [_StreamChannel(stream, row) for stream in (eeg, *other_streams) for row in range(len(stream.columns))]
    single_channel_streams = [stream for stream in other_streams if len(stream.columns) == 1 and stream.name]

    # The user may name any channel, any stream that has only one channel, or any list of events.
    nameable_channels = channels + [_StreamChannel(stream, 0) for stream in single_channel_streams]
    names = [channel.name for channel in channels]
    names += [stream.name for stream in single_channel_streams]
    names += [markers.name for markers in streams.markers]
    titles = _unique_titles(names)
    first_list = len(nameable_channels)
    requested = options.choose_one("label_name", titles, "channel or list of events", len(eeg.columns))

    if requested is None:
        sources = [
            replace(markers, name=title) for markers, title in zip(streams.markers, titles[first_list:], strict=True)
        ]
        if not streams.all_cues_listed:
            sources += _trigger_markers(channels, eeg, options.notices)
        return sources

    # The lists that were not named give no cues, but still tell of seams and bad stretches.
    spare_lists = [replace(markers, spare=True) for markers in streams.markers]
    if requested >= first_list:
        requested_list = spare_lists.pop(requested - first_list)
        return [replace(requested_list, spare=False), *spare_lists]
    markers = _channel_markers(nameable_channels[requested], eeg, options.notices)
    if markers is None:
        raise InputError(
            f"{titles[requested]} changes all the time, so it holds no cues. Name another.", option="label_name"
        )
    return [markers, *spare_lists]


def _trigger_markers(channels: Sequence[_StreamChannel], eeg: Sampled, notices: list[str]) -> list[Markers]:
    """Return the cues of each trigger channel among these."""
    triggers = [channel for channel in channels if _is_trigger(channel)]
    summed = [channel for channel in triggers if channel.name in _SUMMED_TRIGGERS]
    if summed:
        triggers = summed[:1]
    sources = [_channel_markers(channel, eeg, notices) for channel in triggers]
    return [markers for markers in sources if markers is not None]


def _is_trigger(channel: _StreamChannel) -> bool:
    if _MARKER_DETAIL.search(channel.name):
        return False
    stream = channel.stream
    return bool(channel.row in stream.triggers or TRIGGER.search(channel.name) or TRIGGER.search(stream.kind))


def _channel_markers(channel: _StreamChannel, eeg: Sampled, notices: list[str]) -> Markers | None:
    """Return the cues in a channel, or None if it is an analogue signal."""
    values = channel.read()
    if channel.name.casefold() == "status" and np.abs(values).max() >= 1:  # smaller values are codes scaled to volts
        values = np.nan_to_num(values).astype(np.int64) & BIOSEMI_TRIGGER_BITS
    codes = cues.trigger_codes(values)
    if codes is None:
        return None
    if _is_trigger(channel):
        markers = cues.from_trigger(channel.name, codes, notices)
    else:
        markers = cues.from_column(channel.name, codes)

    stream = channel.stream
    if stream is eeg:
        return replace(markers, channel=channel.row)
    # Another stream's samples are not the EEG's, so its cues go by time.
    times = markers.at / stream.sfreq if stream.stamps is None else stream.stamps[markers.at]
    return replace(markers, at=times, in_seconds=True)


def _add_electrodes_at_other_rates(eeg: Sampled, streams: Sequence[Sampled], notices: list[str]) -> Sampled:
    """Return the EEG with the other streams' electrodes resampled to its rate. Their other channels are left out."""
    electrodes: list[_StreamChannel] = []
    for stream in streams:
        if stream is eeg:
            continue
        stream_electrodes = [_StreamChannel(stream, row) for row in _electrode_rows(stream)]
        electrodes += stream_electrodes
        electrode_names = [channel.name for channel in stream_electrodes]
        other_names = [name for name in stream.columns if name not in electrode_names]
        if other_names:
            message = f"Left out as sampled at {stream.sfreq:g} Hz, unlike the EEG: {format_list(other_names)}."
            notices.append(Notice(message, "left_out"))
        if electrode_names:
            message = f"Resampled from {stream.sfreq:g} to {eeg.sfreq:g} Hz: {format_list(electrode_names)}."
            notices.append(Notice(message, "converted"))
    if not electrodes:
        return eeg
    n_bytes = np.dtype(np.float64).itemsize * len(electrodes) * eeg.n_times
    limits.check_bytes(n_bytes, "Its resampled channels would take")

    @cache  # resample once, and only when samples are first read
    def resampled() -> Floats:
        rows = []
        for channel in electrodes:
            up, down = Fraction(eeg.n_times, channel.stream.n_times).as_integer_ratio()
            rows.append(resample_poly(channel.read(), up, down, padtype="line"))
        return np.array(rows)

    return replace(
        eeg,
        columns=[*eeg.columns, *(channel.name for channel in electrodes)],
        read=lambda start, stop: np.vstack([eeg.read(start, stop), resampled()[:, start:stop]]),
    )
