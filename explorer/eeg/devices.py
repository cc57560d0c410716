"""Look-ups in ``devices.toml``, which holds all that is known of particular headsets."""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files

import numpy as np
import pandas as pd

_TABLE = tomllib.loads(files("explorer.eeg").joinpath("devices.toml").read_text("utf-8"))
NOT_EEG = re.compile(
    "|".join([*_TABLE["not_eeg_parts"], rf"(?<![a-z])({'|'.join(_TABLE['not_eeg_words'])})(?![a-z])"]), re.I
)


@dataclass(frozen=True)
class Device:
    """What one table's device says of it. Columns count from 0."""

    name: str
    sfreq: float | None = None
    eeg: dict[int, str] | None = None
    """The EEG columns and their names, if the device tells."""
    marker: int | None = None
    marker_time: int | None = None
    ignore: tuple[int, ...] = ()
    marker_rows: bool = False


def recognise(frame: pd.DataFrame, headers: Sequence[str], above: str) -> Device | None:
    text = "\n".join([above, *headers])
    for row in _TABLE["device"]:
        if "sign" in row and re.search(row["sign"], text, re.I):
            return _by_names(row, headers, text)
        if (skip := len(headers) - row.get("width", 0)) in (0, 1) and "width" in row:  # pandas may add its index
            numbered = (not any(headers) and not skip) or list(headers[skip:]) == list(map(str, range(row["width"])))
            if numbered and _has_layout(frame.iloc[:, skip:], row):
                first, last = row["eeg_columns"]
                eeg = dict.fromkeys(range(skip + first - 1, skip + last), "")
                return Device(row["name"], eeg=eeg, marker=len(headers) - 1)
    return None


def _by_names(row: dict[str, str], headers: Sequence[str], text: str) -> Device:
    def number(key: str) -> float:
        found = key in row and re.search(row[key], text, re.I)
        return float(found[1]) if found else 0

    def columns(key: str) -> dict[int, str]:
        matches = (re.fullmatch(row.get(key, "(?!)"), header, re.I) for header in headers)
        return {i: match[match.lastindex or 0] for i, match in enumerate(matches) if match}

    unnamed = {} if any(headers) else dict.fromkeys(range(1, int(number("n_channels")) + 1), "")
    return Device(
        row["name"],
        sfreq=number("rate") or None,
        eeg=columns("eeg") or unnamed or None,
        marker=next(iter(columns("marker")), None),
        marker_time=next(iter(columns("marker_time")), None),
        ignore=tuple(columns("ignore")),
        marker_rows=bool(row.get("marker_rows")),
    )


def _has_layout(frame: pd.DataFrame, row: dict[str, int]) -> bool:
    clock, counter = (pd.to_numeric(frame.iloc[:500, row[key] - 1], errors="coerce") for key in ("clock", "counter"))
    return bool(clock.between(1e9, 1e10).all() and (counter % 1 == 0).all() and np.mean(np.diff(counter) >= 0) > 0.9)


def stated_names(above: str, width: int) -> list[str]:
    """The columns' names, where a device lists them in its title line; otherwise blanks."""
    found = (re.search(row["names"], above, re.I) for row in _TABLE["device"] if "names" in row)
    return next((match[1].split() for match in found if match and len(match[1].split()) == width), [""] * width)


def stated_rate(above: str) -> float | None:
    """The rate in a title or comment of any other table.

    >>> stated_rate("# Subject 3, sampling rate: 250 Hz"), stated_rate("notch 50 Hz")
    (250.0, None)
    """
    found = re.search(
        r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|fs|sfreq|srate)(?: ?\(Hz\))?[\s:=,;]+(\d+\.?\d*)(?![\d.]|\s*k)",
        above,
        re.I,
    )
    return float(found[1]) if found else None
