"""Recognise the tables that particular headsets write. All that is known of each one is in ``devices.toml``.

A device is recognised by a pattern in the header or the title of its table, or else by the layout of its columns:

>>> device = recognise(pd.DataFrame(), ["TimeStamp", "RAW_TP9", "RAW_AF7", "Elements"], above="")
>>> device.name, device.eeg, device.marker
('Muse (Mind Monitor)', {1: 'TP9', 2: 'AF7'}, 3)
"""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

DeviceEntry = dict[str, Any]  # one [[device]] of devices.toml, which describes the keys

_SETTINGS = tomllib.loads(files("explorer.eeg").joinpath("devices.toml").read_text("utf-8"))
_ENTRIES: list[DeviceEntry] = _SETTINGS["device"]
_NOT_EEG_WORD = rf"(?<![a-z])({'|'.join(_SETTINGS['not_eeg_words'])})(?![a-z])"
NOT_EEG = re.compile("|".join([*_SETTINGS["not_eeg_parts"], _NOT_EEG_WORD]), re.I)
"""Finds the sign, in a channel's name, that the channel is not EEG."""

# The lookahead at the end refuses a rate in kHz, and stops the number from matching only in part.
_STATED_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|fs|sfreq|srate)(?: ?\(Hz\))?[\s:=,;]+(\d+\.?\d*)(?![\d.]|\s*k)", re.I
)

_N_ROWS_CHECKED = 500
_UNIX_TIME_RANGE = (1e9, 1e10)  # seconds; the years 2001 to 2286
_MIN_RISING_SHARE = 0.9  # of a packet counter's steps; it falls only when it wraps round


@dataclass(frozen=True)
class Device:
    """Describes a table that a known device wrote. Columns count from 0."""

    name: str
    sfreq: float | None = None
    eeg: dict[int, str] | None = None
    """The EEG columns with their names, or with "" if they have none. None if the device does not tell."""
    marker: int | None = None
    """The column of cues."""
    marker_time: int | None = None
    """The column of the cues' exact times."""
    ignore: tuple[int, ...] = ()
    """Columns that only look like a trial's number."""
    marker_rows: bool = False
    """True if each marker has a row to itself."""


def recognise(frame: pd.DataFrame, headers: Sequence[str], above: str) -> Device | None:
    """Return the device that wrote a table, or None. ``above`` is the text before the table's first row of data."""
    text = "\n".join([above, *headers])
    for entry in _ENTRIES:
        if "sign" in entry and re.search(entry["sign"], text, re.I):
            return _from_headers(entry, headers, text)
        if "width" in entry and (device := _from_layout(entry, frame, headers)):
            return device
    return None


def _from_headers(entry: DeviceEntry, headers: Sequence[str], text: str) -> Device:
    """Apply an entry's patterns to a table's headers, and to ``text``, which has its title too."""

    def stated_number(key: str) -> float:
        match = re.search(entry[key], text, re.I) if key in entry else None
        return float(match[1]) if match else 0

    def matching_columns(key: str) -> dict[int, str]:
        if key not in entry:
            return {}
        matches = (re.fullmatch(entry[key], header, re.I) for header in headers)
        # If the pattern has a group, that picks out the name.
        return {column: match[match.lastindex or 0] for column, match in enumerate(matches) if match}

    eeg = matching_columns("eeg")
    if not any(headers):  # without headers, the stated number of channels follows the first column
        eeg = dict.fromkeys(range(1, int(stated_number("n_channels")) + 1), "")
    return Device(
        entry["name"],
        sfreq=stated_number("rate") or None,
        eeg=eeg or None,
        marker=min(matching_columns("marker"), default=None),
        marker_time=min(matching_columns("marker_time"), default=None),
        ignore=tuple(matching_columns("ignore")),
        marker_rows=bool(entry.get("marker_rows")),
    )


def _from_layout(entry: DeviceEntry, frame: pd.DataFrame, headers: Sequence[str]) -> Device | None:
    """Return the entry's device if a table without real headers has its width, its clock and its packet counter."""
    n_index_columns = len(headers) - entry["width"]  # pandas may have saved its index as a first column
    if n_index_columns not in (0, 1):
        return None
    has_no_headers = not any(headers) and n_index_columns == 0
    has_pandas_headers = list(headers[n_index_columns:]) == [str(column) for column in range(entry["width"])]
    if not (has_no_headers or has_pandas_headers):
        return None

    rows = frame.iloc[:_N_ROWS_CHECKED, n_index_columns:]
    clock = pd.to_numeric(rows.iloc[:, entry["clock"] - 1], errors="coerce")  # an entry counts columns from 1
    counter = pd.to_numeric(rows.iloc[:, entry["counter"] - 1], errors="coerce")
    if not (clock.between(*_UNIX_TIME_RANGE).all() and _is_packet_counter(counter)):
        return None
    first, last = entry["eeg_columns"]
    eeg = dict.fromkeys(range(n_index_columns + first - 1, n_index_columns + last), "")
    return Device(entry["name"], eeg=eeg, marker=len(headers) - 1)


def _is_packet_counter(column: pd.Series) -> bool:
    return bool((column % 1 == 0).all() and np.mean(np.diff(column) >= 0) > _MIN_RISING_SHARE)


def stated_names(above: str, width: int) -> list[str]:
    """Return the names of a table's ``width`` columns if a device lists them in the title, and otherwise blanks."""
    for entry in _ENTRIES:
        if "names" in entry and (match := re.search(entry["names"], above, re.I)):
            names = match[1].split()
            if len(names) == width:
                return names
    return [""] * width


def stated_rate(above: str) -> float | None:
    """Return the sampling rate in Hz that the title or a comment of any table states, or None.

    >>> stated_rate("# Subject 3, sampling rate: 250 Hz"), stated_rate("notch 50 Hz")
    (250.0, None)
    """
    match = _STATED_RATE.search(above)
    return float(match[1]) if match else None
