"""Tell which of a folder's files hold no EEG, such as the motion, pulse and settings that a headset saves beside it.

Left in, each would be taken for a recording that lacks labels, or for a file of labels. A file is judged by its
channels' names and its rate, and only if another file does hold EEG. So of these, the last two are left out::

    day_ExG.csv      TimeStamp, ch1, ch2, ... at 250 Hz
    day_Marker.csv   TimeStamp, Code
    day_ORN.csv      TimeStamp, ax, ay, ...   at 20 Hz
    day_Meta.csv     one row of settings
"""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from explorer.checks import InputError
from explorer.eeg import readers
from explorer.eeg.channels import TRIGGER, eeg_channels, is_electrode, may_be_eeg, standard_name
from explorer.eeg.files.label_pairing import as_label_file
from explorer.eeg.files.sources import Source
from explorer.eeg.interpret.continuous import SLOWEST_EEG
from explorer.eeg.read_options import ReadOptions, name_key
from explorer.eeg.readers.contents import Workbook
from explorer.eeg.recordings import Recording, Signal
from explorer.eeg.timestamps.parsing import parse_times
from explorer.notices import format_list

SLOWEST_SENSOR = 0.5  # Hz. Rows that come more slowly may be cues
LONGEST_STEP_IN_SECONDS = 0.4  # a longer step of a clock that is not Unix time may be in milliseconds

_CLOCK = re.compile(r"time|clock|^t$", re.I)
_LABEL_OR_INDEX = re.compile(rf"{TRIGGER.pattern}|label|class|code|cue|type|index|count|^y$", re.I)
_DEVICE_STATE = re.compile(r"batt|imped|ohm|temperature", re.I)  # these take few values, as labels do


def files_without_eeg(sources: Sequence[Source], read_options: ReadOptions) -> dict[Source, str]:
    """Return each file that holds no EEG, with the reason, provided that some other file does."""
    if len(sources) < 2:
        return {}
    reasons = {source: reason for source in sources if (reason := _why_not_eeg(source, read_options))}
    if not reasons:
        return {}
    others = (first_recording(source, read_options) for source in sources if source not in reasons)
    channels = {name for other in others if isinstance(other, Signal) for name in eeg_channels(other)}
    if not channels:
        return {}
    # A table with the channels of the EEG is a recording, and any fault in it must be reported.
    return {source: reason for source, reason in reasons.items() if channels.isdisjoint(_table(source).columns)}


def first_recording(source: Source, read_options: ReadOptions) -> Recording | None:
    """Return a file's first recording, or None if it cannot be opened alone."""
    with suppress(InputError):
        return source.open(read_options).recordings[0]
    return None


def _why_not_eeg(source: Source, read_options: ReadOptions) -> str:
    """Return why a file holds neither EEG nor labels, or "" if it may hold either."""
    table = _table(source)
    if source.path is None or any(map(is_electrode, table.columns)):
        return ""
    numeric = table.select_dtypes("number").columns
    measured = [name for name in numeric if not (_CLOCK.search(name) or _LABEL_OR_INDEX.search(name))]
    by_name = f"it holds no EEG, only {format_list((name for name in numeric if not _CLOCK.search(name)), 6)}"
    if measured and all(map(_DEVICE_STATE.search, measured)) and not any(map(_LABEL_OR_INDEX.search, table.columns)):
        return by_name
    if table.empty and any(map(_CLOCK.search, table.columns)):
        return "it has a header, but no rows"

    rate = _row_rate(table)
    if measured and not any(map(may_be_eeg, measured)):
        reason = by_name
    elif len(table) == 1:
        reason = "it has only 1 row"
    elif measured and SLOWEST_SENSOR <= rate < SLOWEST_EEG:
        reason = _too_slow(rate)
    else:
        reason = _why_signal_is_not_eeg(first_recording(source, read_options))
    return reason if reason and not as_label_file(source, read_options) else ""


def _why_signal_is_not_eeg(recording: Recording | None) -> str:
    if not isinstance(recording, Signal):
        return ""
    if not eeg_channels(recording):
        return f"it holds no EEG, only {format_list(recording.columns, 6)}"
    return _too_slow(recording.sfreq) if recording.sfreq < SLOWEST_EEG else ""


def _too_slow(rate: float) -> str:
    return f"it is sampled at {rate:.3g} Hz, which is too slow for EEG"


def _table(source: Source) -> pd.DataFrame:
    """Return a text file's table as it stands, since most of these files cannot be opened. Others give an empty one."""
    if source.path is None:
        return pd.DataFrame()
    with suppress(InputError), readers.errors_named_after(source.path, source.name):
        if isinstance(source.contents, Workbook) and (sheet := source.contents.pages.get("")):
            with suppress(InputError):
                return sheet.grid.frame.rename(columns=lambda name: standard_name(str(name)))
            first_line, _, rest = sheet.text([]).strip().partition("\n")
            if not rest:
                return pd.DataFrame(columns=[first_line])
    return pd.DataFrame()


def _row_rate(table: pd.DataFrame) -> float:
    """Return the rate of a table's rows in Hz, or NaN unless it has a clock whose unit is beyond doubt."""
    clocks = table.select_dtypes("number").filter(regex=_CLOCK)
    if clocks.empty:
        return np.nan
    times = parse_times(clocks.iloc[:, 0], name_key(clocks.columns[0]))
    step = float(pd.Series(times.values).dropna().diff().median())
    return 1 / step if step > 0 and (times.in_seconds or step < LONGEST_STEP_IN_SECONDS) else np.nan
