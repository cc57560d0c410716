"""A continuous recording: which stream is the EEG, which events are the cues, and on which sample each falls."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from scipy.signal import resample_poly

from explorer.checks import InputError
from explorer.eeg import limits
from explorer.eeg.channels import TRIGGER, is_electrode, may_be_eeg, standard_name
from explorer.eeg.interpret import columns, cues
from explorer.eeg.interpret.event_placement import to_signal
from explorer.eeg.interpret.label_files import LabelList
from explorer.eeg.read_options import OptionTracker
from explorer.eeg.readers.contents import Markers, Sampled, Streams
from explorer.eeg.recordings import Signal
from explorer.notices import Notice, format_list

SLOWEST_EEG = 40  # Hz
_SUMMED_LINES = ("STI101", "STI 014")  # where one of these is present, the other trigger channels are its bits


def from_streams(streams: Streams, name: str, options: OptionTracker, labels: LabelList | None) -> Signal:
    options.notices += streams.notices
    eeg = _eeg_stream(streams, options)
    markers = _cue_sources(streams, eeg, options)
    if eeg.stamps is not None and eeg.columns[0] == "channel 1":  # no names to tell a counter by
        middle = eeg.read(eeg.n_times // 2, min(eeg.n_times // 2 + 50_000, eeg.n_times)) * 1.0
        eeg = replace(eeg, not_eeg=eeg.not_eeg | {i for i, row in enumerate(middle) if not columns.looks_sampled(row)})
    if streams.one_amplifier:
        eeg = _with_other_rates(eeg, streams.sampled, options.notices)
    signal = to_signal(eeg, markers, name, options, labels)
    if streams.test_from is not None and (first := int(np.sum(signal.onsets < streams.test_from))):
        return replace(signal, test_from=first)
    return signal


def _titles(names: Sequence[str]) -> list[str]:
    """Names that repeat are numbered, so that each can be asked for."""
    totals, seen, titles = Counter(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        titles.append(f"{name} #{seen[name]}" if totals[name] > 1 and name else name)
    return titles


def _electrodes(stream: Sampled) -> list[int]:
    return [row for row, name in enumerate(stream.columns) if is_electrode(standard_name(name))]


def _eeg_stream(streams: Streams, options: OptionTracker) -> Sampled:
    sampled = list(streams.sampled)
    if not sampled:
        found = format_list(markers.name for markers in streams.markers) or "none"
        raise InputError(f"It has no stream of samples. Its streams: {found}. Record the EEG stream too.")
    if streams.one_amplifier:
        return max(sampled, key=lambda s: (len(_electrodes(s)), sum(map(may_be_eeg, s.columns)), s.sfreq))
    titles = _titles([stream.name for stream in sampled])
    names = [*titles, *(s.name if s.name not in titles else "" for s in sampled)]
    chosen = [i % len(sampled) for i in options.choose("data_name", names, "stream")] or list(range(len(sampled)))
    tests: tuple[Callable[[Sampled], bool], ...] = (
        lambda stream: stream.kind.casefold() == "eeg",
        lambda stream: not TRIGGER.search(stream.kind),
        lambda stream: (stream.sfreq or SLOWEST_EEG) >= SLOWEST_EEG,
    )
    for test in tests:
        chosen = [i for i in chosen if test(sampled[i])] or chosen
    if len(chosen) > 1:
        found = format_list(f"{titles[i]} ({len(sampled[i].columns)} channels of {sampled[i].kind})" for i in chosen)
        raise InputError(f"It has {len(chosen)} EEG streams: {found}. Name one.", option="data_name")
    if len(sampled) > 1:
        options.notices.append(
            Notice(f"Read the stream {titles[chosen[0]]}, of {format_list(titles)}.", option="data_name")
        )
    return sampled[chosen[0]]


def _cue_sources(streams: Streams, eeg: Sampled, options: OptionTracker) -> list[Markers]:
    """The list of events or the channel that is asked for; otherwise every list and every trigger channel."""
    others = [stream for stream in streams.sampled if stream is not eeg]
    channels = [(stream, row) for stream in (eeg, *others) for row in range(len(stream.columns))]
    alone = [(stream, 0) for stream in others if len(stream.columns) == 1 and stream.name]
    names = [stream.columns[row] for stream, row in channels] + [stream.name for stream, _ in alone]
    channels += alone
    titles = _titles([*names, *(markers.name for markers in streams.markers)])
    wanted = options.choose_one("label_name", titles, "channel or list of events", len(eeg.columns))
    if wanted is not None:
        breaks = [replace(markers, spare=True) for markers in streams.markers]  # they still tell of bad stretches
        if wanted >= len(channels):
            return [replace(breaks.pop(wanted - len(channels)), spare=False), *breaks]
        stream, row = channels[wanted]
        if (found := _from_channel(stream, row, eeg, options.notices)) is None:
            raise InputError(
                f"{titles[wanted]} changes all the time, so it holds no cues. Name another.", option="label_name"
            )
        return [found, *breaks]
    wired = [] if streams.all_cues_listed else channels[: len(channels) - len(alone)]
    triggers = [(stream, row) for stream, row in wired if _is_trigger(stream, row)]
    triggers = [(stream, row) for stream, row in triggers if stream.columns[row] in _SUMMED_LINES][:1] or triggers
    lines = [_from_channel(stream, row, eeg, options.notices) for stream, row in triggers]
    lists = [replace(m, name=title) for m, title in zip(streams.markers, titles[len(channels) :], strict=True)]
    return [*lists, *filter(None, lines)]


def _is_trigger(stream: Sampled, row: int) -> bool:
    name = stream.columns[row]
    if re.search(r"index|type|date|duration", name, re.I):
        return False
    return bool(row in stream.triggers or TRIGGER.search(name) or TRIGGER.search(stream.kind))


def _from_channel(stream: Sampled, row: int, eeg: Sampled, notices: list[str]) -> Markers | None:
    values = stream.read(0, stream.n_times, [row])[0]
    name = stream.columns[row]
    if name.casefold() == "status" and np.abs(values).max() >= 1:  # above 16 bits, BioSemi keeps its own state
        values = np.nan_to_num(values).astype(np.int64) & 0xFFFF
    if (codes := cues.trigger_codes(values)) is None:
        return None
    wired = _is_trigger(stream, row)
    markers = cues.from_trigger(name, codes, notices) if wired else cues.from_column(name, codes)
    if stream is eeg:
        return replace(markers, channel=row)
    at = markers.at / stream.sfreq if stream.stamps is None else stream.stamps[markers.at]
    return replace(markers, at=at, in_seconds=True)


def _with_other_rates(eeg: Sampled, streams: Sequence[Sampled], notices: list[str]) -> Sampled:
    """Bring electrodes that were sampled at another rate to the rate of the rest, and leave other signals out."""
    extra = [(stream, row) for stream in streams if stream is not eeg for row in _electrodes(stream)]
    for stream in (stream for stream in streams if stream is not eeg):
        own = [stream.columns[row] for other, row in extra if other is stream]
        if rest := [name for name in stream.columns if name not in own]:
            notices.append(f"Left out as sampled at {stream.sfreq:g} Hz, unlike the EEG: {format_list(rest)}.")
        if own:
            notices.append(f"Resampled from {stream.sfreq:g} to {eeg.sfreq:g} Hz: {format_list(own)}.")
    if not extra:
        return eeg
    limits.check_bytes(8 * len(extra) * eeg.n_times, "Its resampled channels would take")

    @cache
    def resampled() -> Any:
        lines = []
        for stream, row in extra:
            ratio = Fraction(eeg.n_times, stream.n_times).as_integer_ratio()
            lines.append(resample_poly(stream.read(0, stream.n_times, [row])[0], *ratio, padtype="line"))
        return np.array(lines)

    return replace(
        eeg,
        columns=[*eeg.columns, *(stream.columns[row] for stream, row in extra)],
        read=lambda start, stop: np.vstack([eeg.read(start, stop), resampled()[:, start:stop]]),
    )
