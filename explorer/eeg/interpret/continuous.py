"""Interpret a continuous recording: choose which stream is the EEG.

``cue_sources`` chooses the lists or channels that hold the cues, and ``event_placement`` then finds the sample on
which each cue falls.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
from scipy.signal import resample_poly

from explorer.checks import Floats, InputError
from explorer.eeg import limits
from explorer.eeg.channels import TRIGGER, is_electrode, may_be_eeg, standard_name
from explorer.eeg.interpret.cue_sources import StreamChannel, choose_cue_sources
from explorer.eeg.interpret.event_placement import to_signal
from explorer.eeg.interpret.label_files import LabelList
from explorer.eeg.interpret.series import could_be_eeg
from explorer.eeg.inventory import AS_ASKED, unique_titles
from explorer.eeg.read_options import OptionTracker
from explorer.eeg.readers.contents import Sampled, Streams
from explorer.eeg.recordings import Signal
from explorer.notices import Notice, format_list

SLOWEST_EEG = 40  # Hz. A slower stream is taken for the EEG only if there is no faster one
N_INSPECTED_SAMPLES = 50_000  # read from the middle of a stream, to see which unnamed channels look like EEG


def from_streams(streams: Streams, name: str, options: OptionTracker, labels: LabelList | None) -> Signal:
    """Return the EEG of a continuous file, with its cues placed on the samples."""
    options.notices += streams.notices
    eeg = _choose_eeg_stream(streams, options)
    cue_sources = choose_cue_sources(streams, eeg, options)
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
    return {row for row, values in enumerate(excerpt) if not could_be_eeg(values)}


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

    titles = unique_titles([stream.name for stream in sampled])
    for stream, title in zip(sampled, titles, strict=True):
        if title and title not in options.inventory:
            rate = f" at {stream.sfreq:g} Hz" if stream.sfreq else ""
            options.inventory.add("stream", title, f"{len(stream.columns)} channels{rate}")
    wanted = options.without_ignored(titles)
    candidates = _requested_streams(sampled, titles, options) or [
        i for i, title in enumerate(titles) if title in wanted
    ]
    if not candidates:
        raise InputError("All its streams of samples are ignored. Keep one.", option="roles")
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
    if titles[chosen]:
        reason = AS_ASKED if options.given("data_name") else "By its type and rate, it is the most like EEG."
        options.inventory.assign(titles[chosen], "data", reason)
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


def _add_electrodes_at_other_rates(eeg: Sampled, streams: Sequence[Sampled], notices: list[str]) -> Sampled:
    """Return the EEG with the other streams' electrodes resampled to its rate. Their other channels are left out."""
    electrodes: list[StreamChannel] = []
    for stream in streams:
        if stream is eeg:
            continue
        stream_electrodes = [StreamChannel(stream, row) for row in _electrode_rows(stream)]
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
