"""Find the time stamps and the sample counter among a table's series, and read its clock and its rate from them."""

import re

import numpy as np
import pandas as pd

from explorer.checks import InputError, Ints
from explorer.eeg.interpret.series import Series, SeriesTable, looks_like_clock, with_role
from explorer.eeg.read_options import OptionTracker
from explorer.eeg.timestamps.clock import Clock, read_clock
from explorer.eeg.timestamps.counters import clock_with_losses, count_lost
from explorer.eeg.timestamps.parsing import counts_samples, sample_seconds
from explorer.eeg.timestamps.sampling_rate import choose_sampling_rate
from explorer.notices import Notice


def choose_time_stamps(table: SeriesTable, options: OptionTracker) -> Series | None:
    """Return the first series that is named as a clock, or else the first that looks like one."""
    clocks = with_role(table.series, "time")
    for other in clocks[1:]:
        other.assign("ignore", f"The time stamps are from {clocks[0].title}.")
    if clocks:
        return clocks[0]
    for series in with_role(table.series, "data"):
        if not series.is_chosen and looks_like_clock(series):
            series.assign("time", "Its values rise as time stamps do.")
            options.notices.append(Notice(f"Took the time stamps from {series.title}.", "assumed"))
            return series
    return None


def read_table_clock(
    table: SeriesTable, times: Series | None, sample_rows: Ints, options: OptionTracker
) -> tuple[Clock | None, pd.Series | None, float]:
    """Return what the time stamps and the sample counter show: the Clock, each sample's count, and the rate.

    Without stamps, there is a Clock only if the counter shows that samples were lost.
    """
    known_sfreq = table.sfreq or options.take("sfreq")
    counter, n_lost = _find_counter(table, times, known_sfreq)
    n_lost = n_lost[sample_rows]
    stamps = None
    if times is not None:
        times.refuse_stray_words()
        stamps = sample_seconds(times.times, known_sfreq)
        if stamps is None:
            raise InputError(
                "Its time column counts by ones, which may be samples or milliseconds. "
                + Notice("Give the sampling rate in Hz", option="sfreq")
                + Notice("; or, if each row is a trial, say so.", option="rows", value="trials"),
                kind="ambiguous",
            )
        stamps = stamps[sample_rows]
    elif n_lost[-1] > 0 and counter and _is_data_frame_index(counter, table):
        # Rows may have been removed on purpose, and the cues timed afterwards, so this is left to the user.
        message = f"{counter.title} skips {n_lost[-1]:,} rows, but they are joined as they are stored. "
        remedy = Notice(
            "If samples are missing there, say so.", "warning", option="roles", value=f"{counter.title}=time"
        )
        options.notices.append(message + remedy)
    elif n_lost[-1] > 0 and known_sfreq:
        stamps = (np.arange(len(n_lost)) + n_lost) / known_sfreq

    clock = None
    if stamps is not None and counter and n_lost[-1] > 0 and (clock := clock_with_losses(stamps, n_lost)):
        message = f"{counter.title} counts the samples, and shows that {n_lost[-1]:,} were lost."
        options.notices.append(Notice(message, "assumed", option="roles", value=f"{counter.title}=ignore"))
    elif stamps is not None:
        clock = read_clock(stamps)
    if clock is None and times is not None and times.is_chosen:
        raise InputError(f"{times.title} does not rise as time stamps do. Give it another role.", option="roles")
    counts = None if counter is None else pd.Series(np.asarray(counter.numbers)[sample_rows], name=counter.title)
    return clock, counts, _sampling_rate(table, clock, options)


def _is_data_frame_index(series: Series, table: SeriesTable) -> bool:
    is_named_so = re.fullmatch(r"|index|unnamed\d+", series.key)
    return bool(is_named_so and series is table.series[0] and series.values.is_monotonic_increasing)


def _find_counter(table: SeriesTable, times: Series | None, sfreq: float | None) -> tuple[Series | None, Ints]:
    """Return the series that counts the samples, if any, and how many samples it shows to be lost before each row."""
    counters = {}
    candidates = with_role(table.series, "counter", "undecided", "data")
    if times is not None and counts_samples(times.times, sfreq):
        candidates = [times]
    for series in candidates:
        n_lost = None if series.numbers is None else count_lost(series.numbers)
        if n_lost is not None:
            counters[series] = n_lost
            if series is not times:
                series.assign("counter", "It counts the samples, so a jump in it shows that some were lost.")
    if not counters:
        return None, np.zeros(len(table.series[0]), np.int64)
    return max(counters.items(), key=lambda item: item[1][-1])  # the rows' own numbers show no loss


def _sampling_rate(table: SeriesTable, clock: Clock | None, options: OptionTracker) -> float:
    """Return the rate. If there is none, and the rows were only guessed to be samples, the error says so."""
    try:
        return choose_sampling_rate(
            table.sfreq, options.take("sfreq"), clock, options.notices, trusted=bool(table.device or table.cues)
        )
    except InputError as error:
        rows_were_guessed = not (options.given("sfreq") or options.given("rows") or table.device or table.cues)
        if not rows_were_guessed or "rows" in error.notice.options:
            raise
        raise InputError(
            "Its rows look like samples. " + error.notice + " Or, if each row is a trial, say so.",
            option="rows",
            value="trials",
        ) from None
