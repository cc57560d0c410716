"""Tables: find the label column, set the bookkeeping aside, and tell a row a trial from a row a sample."""

import csv
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from explorer.checks import InputError
from explorer.eeg import limits
from explorer.eeg.channels import is_electrode, standard_names
from explorer.eeg.readers import text
from explorer.eeg.recordings import Hints, Recording, Table, continuous, label_text, listing

_LABELS = (
    re.compile(r"(class|true)?labels?|class(es)?|y|target|klasse|classe"),
    re.compile(
        r"markers?|events?|trigger|stim(ulus)?|cue|condition|direction|hand|task|annotations?|event(id|code|type)|trialtype"
    ),
)
_TIME = re.compile(r"(time|timestamps?|t)(s|ms|sec|seconds|unix)?")
_BOOKKEEPING = re.compile(
    r"(trial|sample|epoch|row|run|session|subject|block)?(index|idx|id|no|nr|number|num)?|unnamed\d+|set|date|onset"
)
_GENERIC_CHANNEL = re.compile(r"(eeg|exg)?(ch|chan|channel|eeg)\d+")


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def read_table(path: Path, hints: Hints) -> Recording:
    notices: list[str] = []
    return from_frame(text.read_frame(text.read_lines(path, hints.data_name, notices)), path.name, hints, notices)


def from_frame(frame: pd.DataFrame, name: str, hints: Hints, notices: list[str]) -> Recording:
    limits.check_count(frame.shape[1], "columns", limits.CHANNELS)
    headers = [str(header).strip() for header in frame.columns]
    titles = [header or f"column {i + 1}" for i, header in enumerate(headers)]
    label_column = _label_column(frame, headers, titles, hints.label_name, notices)
    labels = [""] * len(frame) if label_column is None else _label_texts(frame.iloc[:, label_column])
    numbers, times, ignored = {}, None, []
    new_trial = np.r_[True, np.array(labels[1:]) != np.array(labels[:-1])]
    for i, (header, title) in enumerate(zip(headers, titles, strict=True)):
        column = frame.iloc[:, i]
        if i == label_column or (column.isna().all() and (not header or _is_label_name(header))):
            continue
        if _TIME.fullmatch(_key(header)):
            times = _times(column) if times is None else times
            ignored.append(title)
        elif _key(header) and (_BOOKKEEPING.fullmatch(_key(header)) or _is_label_name(header)):
            ignored.append(title)
            if _key(header).startswith("subject") and column.nunique() > 1:
                raise InputError(f"Its column {title} holds {column.nunique()} subjects. Save one subject to a file.")
            if _key(header).startswith(("trial", "epoch")):
                new_trial[1:] |= np.diff(pd.factorize(column)[0]) != 0
        elif (values := text.as_numbers(column, title)) is None or np.isnan(values).all() or _counts_rows(values, i):
            ignored += [title] if header else []
        elif _copies_labels(values, labels):
            notices.append(f"Left out {title}: it is a copy of the labels.")
        else:
            numbers[i] = values
    if not numbers:
        raise InputError(f"It has no columns of numbers besides {listing(titles)}. Give a column for each feature.")
    columns = standard_names(headers[i] or f"column {place + 1}" for place, i in enumerate(numbers))
    values = np.column_stack(list(numbers.values()))
    if ignored:
        notices.append(f"Not used as data: {listing(ignored)}.")

    onsets = [i for i, label in enumerate(labels) if label and new_trial[i]]
    if (hints.rows or _guess_rows(len(values), len(onsets), columns, times is not None, hints)) == "trials":
        limits.check_count(len(values), "trials", limits.TRIALS)
        limits.check_count(len(columns), "features", limits.FEATURES)
        return Table(name=name, columns=columns, labels=tuple(labels), values=values, notices=tuple(notices))
    if labels.count("0") > len(labels) / 2 and len({labels[i] for i in onsets}) > 2:  # 0 is a marker at rest
        onsets = [i for i in onsets if labels[i] != "0"]
    return continuous(
        len(values),
        [(i, labels[i]) for i in onsets],
        name=name,
        columns=columns,
        sfreq=hints.sfreq or _rate(times, notices),
        read=lambda start, stop: values[start:stop].T,
        notices=tuple(notices),
    )


def _is_label_name(header: str) -> bool:
    return bool(_LABELS[1].fullmatch(_key(header))) or (
        bool(_LABELS[0].fullmatch(_key(header))) and _key(header) != "y"
    )


def _label_texts(column: pd.Series) -> list[str]:
    """Labels in one spelling each: the first that the column uses."""
    codes, distinct = pd.factorize(column)
    spelling: dict[str, str] = {}
    texts = [spelling.setdefault(label.casefold(), label) for label in map(label_text, distinct)] + [""]
    return [texts[code] for code in codes]


def _label_column(
    frame: pd.DataFrame, headers: list[str], titles: list[str], wanted: str | None, notices: list[str]
) -> int | None:
    """The column asked for, one with a usual name, or the only one with just a few different values."""
    if wanted:
        if _key(wanted) not in map(_key, titles):
            raise InputError(f"It has no column {wanted}. Choose from {listing(titles, 30)} (--label-name).")
        return [_key(title) for title in titles].index(_key(wanted))
    distinct = [frame.iloc[:, i].nunique() for i in range(len(headers))]
    few = [i for i, count in enumerate(distinct) if count <= min(20, max(len(frame) / 2, 2))]
    for pattern in _LABELS:
        found = [
            i
            for i, header in enumerate(headers)
            if pattern.fullmatch(_key(header)) and (i in few or _key(header) != "y")
        ]
        if len(found) == 1:
            return found[0]
        if found:
            break
    else:
        found = [
            i for i in few if distinct[i] > 1 and not (_key(headers[i]) and _BOOKKEEPING.fullmatch(_key(headers[i])))
        ]
    if len(found) > 1:
        raise InputError(f"The labels could be in {listing(titles[i] for i in found)}. Name the column (--label-name).")
    notices += [f"Took the labels from {titles[i]}." for i in found]
    return found[0] if found else None


def _counts_rows(values: Any, place: int) -> bool:
    """Whether a column only numbers the rows: by ones anywhere, or by rising whole numbers at the left."""
    steps = np.diff(values)
    return len(values) > 3 and bool(
        np.all(steps == 1) or (place == 0 and np.all(steps > 0) and np.all(values % 1 == 0))
    )


def _copies_labels(values: Any, labels: list[str]) -> bool:
    """Whether a column has one value for each label, and differs between them."""
    return 1 < len(pd.unique(values)) <= len(set(labels)) == len(set(zip(labels, map(str, values), strict=True)))


def _guess_rows(n_rows: int, n_onsets: int, columns: tuple[str, ...], timed: bool, hints: Hints) -> str:
    """Samples come by the thousand, under labels that seldom change, with a clock or channel names."""
    channels = sum(
        (is_electrode(name) and name[0] != "F") or bool(_GENERIC_CHANNEL.fullmatch(_key(name))) for name in columns
    )
    like_eeg = timed or hints.sfreq is not None or channels >= len(columns) / 2 or n_rows > limits.TRIALS
    return "samples" if n_rows >= 1000 and n_onsets < n_rows / 20 and like_eeg else "trials"


def _times(column: pd.Series) -> Any:
    """Time stamps as numbers; dates become seconds."""
    values = None if pd.api.types.is_datetime64_any_dtype(column) else text.as_numbers(column, str(column.name))
    if values is None:
        stamps = pd.to_datetime(column, errors="coerce", format="mixed", utc=True)
        values = (stamps - stamps.iloc[0]).dt.total_seconds().to_numpy()
    return values


def _rate(times: Any, notices: list[str]) -> float:
    """The sampling rate from evenly spaced time stamps, in seconds or milliseconds."""
    remedy = "Give the sampling rate in Hz (--sfreq); or, if each row is a trial, say so (--rows trials)."
    if times is None:
        raise InputError(f"Its rows look like samples, but it has no time column. {remedy}")
    stamped = np.flatnonzero(np.isfinite(times))
    steps = np.diff(times[stamped]) / np.diff(stamped) if len(stamped) > 1 else np.zeros(1)
    step = steps.mean()
    if not (step > 0 and np.all(np.abs(steps - step) <= 0.6 * step)):
        raise InputError(
            f"Its time stamps are too irregular to give a rate (median step {np.median(steps):.3g}, "
            f"mean {step:.3g}). {remedy}"
        )
    if np.all(steps == 1) and times[stamped[0]] in (0, 1):
        raise InputError(f"Its time column counts by ones, which may be samples or milliseconds. {remedy}")
    rate = 1 / step if step < 0.05 else 1000 / step
    if not 20 < rate <= 20_000:
        raise InputError(f"Its time stamps step by {step:.3g}, which is no EEG rate in seconds or ms. {remedy}")
    rate = round(rate) if abs(rate - round(rate)) < 1e-3 * rate else rate
    notices.append(f"The time stamps give a rate of {rate:g} Hz.")
    return float(rate)


def only_labels(lines: list[str], wanted: str | None) -> tuple[list[str], list[float] | None]:
    """The labels of a text file: one a line, all on one line, or a column of a table. Also any onsets."""
    lines = [line.strip() for line in lines if line.strip(' \t,;"') and not text.COMMENT.match(line)]
    if len(lines) == 1:
        lines = re.split(r"[\s,;]+", lines[0].strip(",;"))
    separator = next((mark for mark in "\t;," if all(mark in line for line in lines[-3:])), "\t")
    table = csv.reader((line.rstrip(",;") for line in lines), delimiter=separator, skipinitialspace=True)
    rows = [list(map(label_text, row)) for row in table]
    column, onsets = -1, None
    for skipped, row in enumerate(rows[:10]):
        named = [
            i
            for i, cell in enumerate(row)
            if _key(cell) == _key(wanted or "\n-") != "" or _is_label_name(cell) or cell == "y"
        ]
        if named:
            column, rows = named[0], rows[skipped + 1 :]
            if "onset" in row:
                onsets = [float(cells[row.index("onset")].replace(",", ".")) for cells in rows]
            break
    labels = [row[column] if column < len(row) else "" for row in rows]
    while (
        not onsets
        and len(labels) > 2
        and (not labels[0] or (text.is_number(labels[-1]) and not text.is_number(labels[0])))
    ):
        labels.pop(0)
    if not labels:
        raise InputError("It holds no labels. Give one label a line.")
    return labels, onsets
