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
from explorer.eeg.interpret.series import Series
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


Channels = dict[str, StreamChannel]  # by the names under which they are listed


def choose_cue_sources(streams: Streams, eeg: Sampled, options: OptionTracker) -> list[Markers]:
    """Return the channel or list of events that the user names, or else every list and every trigger channel.

    Lists that give no cues are returned as spare, since they still tell of seams and bad stretches.
    """
    channels, lists = _list_contents(streams, eeg, options)
    # The user may name any channel, any list of events, or any stream that has only one channel.
    title_by_stream = {
        channel.stream.name: title
        for title, channel in channels.items()
        if channel.stream is not eeg and len(channel.stream.columns) == 1 and channel.stream.name not in channels
    }
    names = [*channels, *(markers.name for markers in lists), *title_by_stream]
    index = options.choose_one("label_name", names, "channel or list of events", len(eeg.columns))
    if index is None:  # several may have been given the role
        requested = [names[i] for i, role in options.given_roles(names).items() if role == "label"]
    else:
        requested = [names[index]]
    requested = [title_by_stream.get(name, name) for name in requested]

    wanted = options.without_ignored([*channels, *(markers.name for markers in lists)])
    lists = [markers for markers in lists if markers.name in wanted]
    if requested:
        lists = [replace(markers, spare=markers.name not in requested) for markers in lists]
        cue_channels = {title: channels[title] for title in requested if title in channels}
        if len(cue_channels) == 1:
            cue_channels = _with_flags_beside(requested[0], channels, options)
    else:
        lists = _one_list_of_each_stream(lists, options)
        cue_channels = {} if streams.all_cues_listed else _trigger_channels(channels, wanted)
    sources = [*lists, *_channel_cues(cue_channels, eeg, options)]

    undecided = options.inventory.undecided()
    for markers in (markers for markers in sources if markers.name in undecided):
        if len(markers.at) == 0:
            options.inventory.assign(markers.name, "ignore", "It has no events.")
        elif markers.spare:
            options.inventory.assign(markers.name, "ignore", "Other cues are used.")
        else:
            options.inventory.assign(markers.name, "label", AS_ASKED if requested else "Its events are the cues.")
    return sources


def _list_contents(streams: Streams, eeg: Sampled, options: OptionTracker) -> tuple[Channels, list[Markers]]:
    """List every channel, the EEG's first, and every list of events, each under a name of its own. Return them."""
    eeg_first = [eeg, *(stream for stream in streams.sampled if stream is not eeg)]
    channels = [StreamChannel(stream, row) for stream in eeg_first for row in range(len(stream.columns))]
    titles = unique_titles([*(channel.name for channel in channels), *(markers.name for markers in streams.markers)])
    channel_titles = titles[: len(channels)]
    lists = [replace(each, name=title) for each, title in zip(streams.markers, titles[len(channels) :], strict=True)]
    for title, channel in zip(channel_titles, channels, strict=True):
        place = "" if channel.stream is eeg else f"in {channel.stream.name or 'another stream'}"
        options.inventory.add("channel", title, place)
    for markers in lists:
        options.inventory.add("list of events", markers.name, f"{len(markers.at)} events")
    options.channel_items = channel_titles[: len(eeg.columns)]
    return dict(zip(channel_titles, channels, strict=True)), lists


def _one_list_of_each_stream(lists: list[Markers], options: OptionTracker) -> list[Markers]:
    """Return the lists, with one in place of the channels of each marker stream that has several."""
    chosen = [markers for markers in lists if not markers.stream]
    for stream in dict.fromkeys(markers.stream for markers in lists if markers.stream):
        own = {markers.name: markers for markers in lists if markers.stream == stream}
        table = [Series(name, list(markers.labels), options, "list of events") for name, markers in own.items()]
        for series in table:
            if series.numbers is not None and series.n_distinct > 1 and np.all(np.diff(series.numbers) >= 0):
                series.assign("trial", "It only rises, as trial numbers or times do.")
        roles.assign_by_name(table[1:], options, "events")
        first_is_named, *others_are_named = (roles.label_rank(series.key, None) is not None for series in table)
        is_usual = table[0].n_distinct > 1 and (first_is_named or not any(others_are_named))
        usual = table[0] if is_usual else None
        labels = choose_labels(table, options, "events", usual=usual, last_resort=table[0])
        roles.explain_the_rest(table, labels, options)
        if labels and labels.title in own:
            chosen.append(own[labels.title])
        elif labels:  # there is a flag for each class
            chosen.append(replace(own[table[0].title], name=stream, labels=labels.texts, idle=frozenset()))
    return chosen


def _trigger_channels(channels: Channels, wanted: list[str]) -> Channels:
    triggers = {title: channel for title, channel in channels.items() if title in wanted and _is_trigger(channel)}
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


def _with_flags_beside(title: str, channels: Channels, options: OptionTracker) -> Channels:
    """Return the channel that the user names. If it flags only one class, add those that flag the others."""
    channel = channels[title]
    series = _as_series(title, channel, options)
    if series is None:
        raise InputError(f"{title} changes all the time, so it holds no cues. Name another.", option="label_name")

    def is_alike(other: StreamChannel) -> bool:
        is_beside = other.stream is channel.stream and other != channel
        return is_beside and not is_electrode(standard_name(other.name)) and _is_trigger(other) == _is_trigger(channel)

    others = (_as_series(other_title, other, options) for other_title, other in channels.items() if is_alike(other))
    flags = flags_beside(series, filter(None, others))
    return {flag.title: channels[flag.title] for flag in ([series] if are_opposites(flags) else flags)}


def _channel_cues(channels: Channels, eeg: Sampled, options: OptionTracker) -> list[Markers]:
    """Return the cues of each channel that is not analogue. Lines that flag one class each are labelled by name."""
    table = [series for title, channel in channels.items() if (series := _as_series(title, channel, options))]
    flags = max((flags_beside(series, table) for series in table), key=len, default=[])
    if len({label for flag in flags for label in flag.labels} - {"", "0"}) > 1:
        flags = []  # each has a code of its own, which names its class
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
        if stream is not eeg and stream.name in options.inventory.undecided():
            options.inventory.assign(stream.name, "label", f"Its channel {series.title} is read for cues.")
        if stream is eeg:
            sources.append(replace(markers, channel=channel.row))
        else:  # another stream's samples are not the EEG's, so its cues go by time
            times = markers.at / stream.sfreq if stream.stamps is None else stream.stamps[markers.at]
            sources.append(replace(markers, at=times, in_seconds=True))
    return sources
