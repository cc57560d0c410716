"""Choose which of a continuous recording's lists of events and channels hold its cues."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from explorer.checks import InputError
from explorer.eeg.channels import TRIGGER, is_electrode, standard_name
from explorer.eeg.interpret import cues, roles
from explorer.eeg.interpret.label_choice import are_opposites, choose_labels, flags_beside
from explorer.eeg.interpret.series import Series, with_role
from explorer.eeg.interpret.trigger_lines import whole_codes
from explorer.eeg.inventory import AS_ASKED, unique_titles
from explorer.eeg.read_options import OptionTracker
from explorer.eeg.readers.contents import Markers, Sampled, Streams
from explorer.notices import Notice, format_list

BIOSEMI_TRIGGER_BITS = 0xFFFF  # the higher bits of BioSemi's Status channel hold the amplifier's own state
_SUMMED_TRIGGERS = ("STI101", "STI 014")  # where one of these is present, the other trigger channels are its bits
_MARKER_DETAIL = re.compile(r"index|type|date|duration", re.I)  # as in "Event Date", which holds no codes


class StreamChannel(NamedTuple):
    """One channel of one stream."""

    stream: Sampled
    row: int

    @property
    def name(self) -> str:
        return self.stream.columns[self.row]

    def read(self) -> NDArray[np.number]:
        """Return all the channel's samples."""
        return self.stream.read(0, self.stream.n_times, [self.row])[0]


def choose_cue_sources(streams: Streams, eeg: Sampled, options: OptionTracker) -> list[Markers]:
    """Return the channel or list of events that the user names, or else every list and every trigger channel.

    Lists that give no cues are returned as spare, since they still tell of seams and bad stretches.
    """
    other_streams = [stream for stream in streams.sampled if stream is not eeg]
    channels = [StreamChannel(stream, row) for stream in (eeg, *other_streams) for row in range(len(stream.columns))]
    single_channel_streams = [stream for stream in other_streams if len(stream.columns) == 1 and stream.name]

    # The user may name any channel, any stream that has only one channel, or any list of events.
    nameable_channels = channels + [StreamChannel(stream, 0) for stream in single_channel_streams]
    names = [channel.name for channel in channels]
    names += [stream.name for stream in single_channel_streams]
    names += [markers.name for markers in streams.markers]
    titles = unique_titles(names)
    first_list = len(nameable_channels)
    lists = [replace(markers, name=title) for markers, title in zip(streams.markers, titles[first_list:], strict=True)]
    channel_of_title = dict(zip(titles, channels, strict=False))
    for title, channel in channel_of_title.items():
        options.inventory.add(
            "channel", title, "" if channel.stream is eeg else f"in {channel.stream.name or 'another stream'}"
        )
    for markers in lists:
        options.inventory.add("list of events", markers.name, f"{len(markers.at)} events")
    options.channel_items = titles[: len(eeg.columns)]
    wanted = options.without_ignored(titles)
    channel_of_title = {title: channel for title, channel in channel_of_title.items() if title in wanted}
    lists = [markers for markers in lists if markers.name in wanted]

    requested = options.choose_one("label_name", titles, "channel or list of events", len(eeg.columns))
    flags = [titles[i] for i, role in options.given_roles(titles[: len(channels)]).items() if role == "label"]
    if requested is None and not flags:
        triggers = {} if streams.all_cues_listed else _trigger_channels(channel_of_title)
        sources = [*_one_list_of_each_stream(lists, options), *_channel_cues(triggers, eeg, options)]
    else:
        sources = [replace(markers, spare=markers.name != titles[requested or 0] or bool(flags)) for markers in lists]
        if flags:
            sources += _channel_cues({title: channel_of_title[title] for title in flags}, eeg, options)
        elif requested is not None and requested < first_list:
            sources += _named_channel_cues(
                titles[requested], nameable_channels[requested], channel_of_title, eeg, options
            )
    for markers in sources:
        if markers.name in options.inventory.undecided():
            if markers.spare or len(markers.at) == 0:
                options.inventory.assign(
                    markers.name, "ignore", "Other cues are used." if len(markers.at) else "It is empty."
                )
            else:
                options.inventory.assign(
                    markers.name, "label", "Its events are the cues." if requested is None else AS_ASKED
                )
    return sources


def _one_list_of_each_stream(lists: list[Markers], options: OptionTracker) -> list[Markers]:
    """Return the lists. Of a marker stream's channels, all are spare but the first that does not only count or time."""
    spare = set()
    for stream in dict.fromkeys(markers.stream for markers in lists if markers.stream):
        table = [
            Series(each.name, list(each.labels), options, "list of events") for each in lists if each.stream == stream
        ]
        roles.assign_by_name(table, options, "events")
        for series in with_role(table, "undecided"):
            if series.numbers is not None and series.n_distinct > 2 and np.all(np.diff(series.numbers) >= 0):
                series.assign("trial", "It only rises, as trial numbers or times do.")
        first = table[0] if table[0].n_distinct > 1 else None
        labels = choose_labels(table, options, "events", usual=first, last_resort=table[0])
        roles.explain_the_rest(table, labels, options)
        spare |= {series.title for series in table if series.role != "label"}
        if labels and labels not in table:  # a flag for each class
            spare |= {series.title for series in table}
            lists = [
                *lists,
                replace(next(each for each in lists if each.stream == stream), name=stream, labels=labels.texts),
            ]
    return [replace(markers, spare=True) if markers.name in spare else markers for markers in lists]


def _trigger_channels(channels: dict[str, StreamChannel]) -> dict[str, StreamChannel]:
    triggers = {title: channel for title, channel in channels.items() if _is_trigger(channel)}
    summed = [title for title, channel in triggers.items() if channel.name in _SUMMED_TRIGGERS]
    return {summed[0]: triggers[summed[0]]} if summed else triggers


def _is_trigger(channel: StreamChannel) -> bool:
    if _MARKER_DETAIL.search(channel.name):
        return False
    stream = channel.stream
    return bool(channel.row in stream.triggers or TRIGGER.search(channel.name) or TRIGGER.search(stream.kind))


def _as_series(title: str, channel: StreamChannel, options: OptionTracker) -> Series | None:
    """Return the codes in a channel, or None if it is an analogue signal."""
    values = channel.read()
    if channel.name.casefold() == "status" and np.abs(values).max() >= 1:  # smaller values are codes scaled to volts
        values = np.nan_to_num(values).astype(np.int64) & BIOSEMI_TRIGGER_BITS
    codes = whole_codes(values)
    return None if codes is None else Series(channel.name, codes, options, "channel", title)


def _named_channel_cues(
    title: str, channel: StreamChannel, channels: dict[str, StreamChannel], eeg: Sampled, options: OptionTracker
) -> list[Markers]:
    """Return the cues in the channel that the user names, and in any beside it if it flags only one class."""
    series = _as_series(title, channel, options)
    if series is None:
        raise InputError(f"{title} changes all the time, so it holds no cues. Name another.", option="label_name")
    chosen = {title: channel}
    if series.n_distinct == 2:
        beside = {
            other_title: other
            for other_title, other in channels.items()
            if other.stream is channel.stream and other != channel and not is_electrode(standard_name(other.name))
            and _is_trigger(other) == _is_trigger(channel)
        }  # fmt: skip
        table = (_as_series(other_title, other, options) for other_title, other in beside.items())
        flags = flags_beside(series, filter(None, table))
        if not are_opposites(flags):
            chosen |= {flag.title: beside[flag.title] for flag in flags[1:]}
    return _channel_cues(chosen, eeg, options)


def _channel_cues(channels: dict[str, StreamChannel], eeg: Sampled, options: OptionTracker) -> list[Markers]:
    """Return the cues of each channel that is not analogue. Lines that flag one class each are labelled by name."""
    table = [series for title, channel in channels.items() if (series := _as_series(title, channel, options))]
    flags = max((flags_beside(series, table) for series in table), key=len, default=[])
    if len(flags) > 1:
        message = f"Took {format_list(flag.title for flag in flags)} for lines that mark one class each."
        options.notices.append(Notice(message, "assumed", option="label_name"))
    sources = []
    for series in table:
        channel = channels[series.title]
        is_flag = len(flags) > 1 and series in flags
        markers = cues.find_cues(series, options, is_trigger=_is_trigger(channel) or is_flag)
        if is_flag:
            markers = replace(markers, labels=[series.title] * len(markers.at))
        stream = channel.stream
        if stream is eeg:
            sources.append(replace(markers, channel=channel.row))
        else:  # another stream's samples are not the EEG's, so its cues go by time
            times = markers.at / stream.sfreq if stream.stamps is None else stream.stamps[markers.at]
            sources.append(replace(markers, at=times, in_seconds=True))
    return sources
