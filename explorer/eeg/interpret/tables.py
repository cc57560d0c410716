"""Tables: find the labels, set the bookkeeping aside, and tell a row a trial from a row a sample."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from explorer.checks import Floats, InputError, Ints
from explorer.eeg import devices, limits
from explorer.eeg.channels import is_electrode, standard_name, standard_names
from explorer.eeg.devices import Device
from explorer.eeg.interpret import columns, cues
from explorer.eeg.interpret.columns import LONG_RUN, MANY_ROWS
from explorer.eeg.interpret.epochs import could_be_classes
from explorer.eeg.interpret.label_files import LabelList
from explorer.eeg.interpret.sample_tables import Parts, from_samples
from explorer.eeg.interpret.variables import part
from explorer.eeg.read_options import OptionTracker, key
from explorer.eeg.readers import text
from explorer.eeg.readers.contents import RawTable, Workbook
from explorer.eeg.recordings import Recording, Table
from explorer.eeg.timestamps.clock import usual_step
from explorer.notices import Notice, format_list

_GENERIC_CHANNEL = re.compile(r"(eeg|exg)?(ch|chan|channel|eeg)\d+")


def from_pages(book: Workbook, name: str, options: OptionTracker, labels: LabelList | None) -> Recording:
    """The sheet that is asked for, or the first with data."""
    titles = list(book.pages)
    if (wanted := options.choose_one("data_name", titles, "sheet")) is not None:
        titles = [titles[wanted]]
    elif len(titles) > 1:
        filled = (t for t in titles if sum(map(text.has_content, book.pages[t].text([]).split("\n", 50))) > 3)
        titles = [next(filled, titles[0])]
        options.notices.append(
            Notice(f"Read only the sheet {titles[0]}, of {format_list(book.pages)}.", option="data_name")
        )
    return from_grid(book.pages[titles[0]].grid, name, options, labels)


def from_grid(grid: RawTable, name: str, options: OptionTracker, labels: LabelList | None) -> Recording:
    options.notices += grid.notices
    frame = grid.frame
    limits.check_columns(frame.shape[1], "columns")
    headers = [str(header).strip() for header in frame.columns]
    headers = headers if any(headers) else devices.stated_names(grid.above, len(headers))
    device = devices.recognise(frame, headers, grid.above)
    parts = Parts(frame, headers, device, (device and device.sfreq) or devices.stated_rate(grid.above))
    return from_parts(parts, name, options, labels)


def from_parts(
    parts: Parts, name: str, options: OptionTracker, labels: LabelList | None, rows: str | None = None
) -> Recording:
    """``rows`` is what the caller already knows them to be."""
    axes = options.take("axes", only=["samples,channels", "trials,features"])
    rows = rows or options.take("rows") or (axes and axes.split(",")[0]) or ("samples" if parts.device else None)
    _sort_columns(parts)
    if parts.label is None:
        parts.label = _label_column(parts, options, rows)
    parts.numbers.pop(parts.label, None)  # type: ignore[arg-type]
    codes, distinct = cues.label_codes(parts.label_values())
    checked = codes.any() and not (parts.device and parts.device.eeg)
    for i in [i for i, values in parts.numbers.items() if checked and columns.copies_labels(values, codes)]:
        options.notices.append(f"Left out {parts.title(i)}: it is a copy of the labels.")
        del parts.numbers[i]
    if not parts.numbers:
        titles = format_list(map(parts.title, range(len(parts.headers))))
        raise InputError(f"It has no columns of numbers besides {titles}. Give a column for each feature.")
    if ignored := [parts.title(i) for i in parts.ignored if i != parts.label]:
        options.notices.append(f"Not used as data: {format_list(ignored)}.")
    if not codes.any() and labels and len(labels.labels) == len(codes):
        runs = cues.run_starts(cues.label_codes(labels.labels)[0], parts.trial_starts)
    else:
        runs = cues.run_starts(codes, parts.trial_starts)
    if (rows or _guess_rows(parts, len(runs), options, labels)) == "samples":
        signal = from_samples(parts, name, options, labels)
        row = _test_rows(parts)
        return replace(
            signal,
            test_from=None
            if row is None
            else int(np.searchsorted(signal.bounds[:, 0] if signal.epoched else signal.onsets, row)),
        )
    table = feature_table(
        np.column_stack(list(parts.numbers.values())),
        [parts.title(i) for i in parts.numbers],
        [distinct[code] for code in codes[: limits.TRIALS]],
        name,
        options,
        places=tuple(i + 1 for i in parts.numbers),
    )
    return replace(table, test_from=_test_rows(parts))


def feature_table(
    values: Floats, names: list[str], labels: list[str], name: str, options: OptionTracker, places: tuple[int, ...] = ()
) -> Table:
    limits.check_count(len(values), "trials", limits.TRIALS)
    limits.check_count(len(names), "features", limits.FEATURES)
    if options.take("sfreq"):
        options.notices.append(Notice("Its rows are read as trials, so the rate given is not used.", option="rows"))
    values = values.astype(np.float64)
    return Table(name=name, columns=standard_names(names), labels=tuple(labels), values=values, places=places)


def _sort_columns(parts: Parts) -> None:
    """Find the clock and the trial numbers, and tell the columns of data from the rest."""
    device = parts.device or Device("")
    for i, header in enumerate(parts.headers):
        column, title = parts.frame.iloc[:, i], parts.title(i)
        if i == parts.label or (column.isna().all() and (not header or columns.is_label_name(header))):
            continue
        if i in (device.marker, device.marker_time, *device.ignore) or columns.is_label_name(header):
            parts.ignored.append(i)
        elif columns.TIME.fullmatch(key(header)):
            parts.clock = i if parts.clock is None else parts.clock
            parts.ignored.append(i)
        elif columns.is_bookkeeping(header):
            parts.ignored.append(i)
            if key(header).startswith("subject") and column.nunique() > 1:
                raise InputError(f"Its column {title} holds {column.nunique()} subjects. Save one subject to a file.")
            if key(header).startswith(("trial", "epoch")):
                parts.trial_starts = np.union1d(parts.trial_starts, _changes(column))
            elif key(header).startswith(("run", "session", "block")):
                parts.run_starts = np.union1d(parts.run_starts, _changes(column))
        elif (values := text.as_numbers(column, title)) is None:
            _refuse_a_row_for_each_channel(column, title)
            parts.ignored += [i] * bool(header)
        elif np.isnan(values).all() or columns.counts_rows(values, i):
            parts.ignored += [i] * bool(header)
        else:
            parts.numbers[i] = values


def _changes(column: pd.Series) -> Ints:
    return np.flatnonzero(np.diff(pd.factorize(column)[0])) + 1


def _refuse_a_row_for_each_channel(column: pd.Series, title: str) -> None:
    names = {standard_name(str(cell)) for cell in column.dropna().unique()[:100]}
    if (
        len(names) > 1
        and all(map(is_electrode, names))
        and key(title).startswith(("ch", "electrode", "sensor", "column"))
    ):
        raise InputError(
            f"Its column {title} holds channel names, so each row is one channel's. Save it with a column for each "
            "channel; from MNE, that is to_data_frame() without long_format."
        )


def _label_column(parts: Parts, options: OptionTracker, rows: str | None) -> int | None:
    """The column asked for, the device's, one with a usual name, or the only one that holds a few codes."""
    frame, headers = parts.frame, parts.headers
    titles = list(map(parts.title, range(len(headers))))
    if (wanted := options.choose_one("label_name", titles, "column", len(titles))) is not None:
        return wanted
    if parts.device and parts.device.marker is not None:
        return parts.device.marker
    distinct = [frame.iloc[:100_000, i].nunique() for i in range(len(headers))]
    distinct = [count if count > 100 else frame.iloc[:, i].nunique() for i, count in enumerate(distinct)]
    few = [i for i, count in enumerate(distinct) if could_be_classes(count, len(frame))]
    is_axis = {"x", "z"} <= set(map(key, headers)) and "y" in map(key, headers)
    for pattern in columns.LABEL_NAMES:
        found = [i for i, header in enumerate(headers) if pattern.fullmatch(key(header))]
        found = [i for i in found if key(headers[i]) != "y" or (i in few and not (is_axis and _is_measured(parts, i)))]
        found = [i for i in found if distinct[i] > 1] or found
        if found:
            break
    else:
        sampled = rows == "samples" or (not rows and len(frame) >= MANY_ROWS and _has_signs_of_samples(parts, options))
        found = [i for i in few if distinct[i] > 1 and not columns.is_bookkeeping(headers[i]) and i != parts.clock]
        found = [i for i in found if not (sampled and (_is_measured(parts, i) or _is_sensor(parts, i)))]
        found = [i for i in found if {part(str(word)) for word in frame.iloc[:, i].unique()} != {"train", "test"}]
        if len(found) == 1:
            options.notices.append(f"Took the labels from {titles[found[0]]}.")
    if len(found) > 1 and not options.labels_elsewhere:
        raise InputError(
            f"The labels could be in {format_list(titles[i] for i in found)}. Name the column.", option="label_name"
        )
    return found[0] if len(found) == 1 else None


def _is_measured(parts: Parts, i: int) -> bool:
    """Whether a column holds fractions, or changes too often for the labels of samples."""
    values = parts.numbers.get(i)
    fractions = values is not None and bool(np.any(values % 1 > 0))
    return fractions or len(_changes(parts.frame.iloc[:, i])) > len(parts.frame) / LONG_RUN


def _is_sensor(parts: Parts, i: int) -> bool:
    """Whether the name or the device says that a column is no marker. A device may have one added at the end."""
    added = i == len(parts.headers) - 1 and not parts.headers[i]
    return bool(devices.NOT_EEG.search(parts.headers[i]) or (parts.device and not added))


def _has_signs_of_samples(parts: Parts, options: OptionTracker) -> bool:
    """A rate, or values that run on from row to row."""
    return bool(parts.sfreq or options.given("sfreq")) or any(map(columns.is_smooth, parts.numbers.values()))


def _guess_rows(parts: Parts, n_runs: int, options: OptionTracker, labels: LabelList | None) -> str:
    n_rows, names = len(parts.frame), [standard_name(parts.headers[i]) for i in parts.numbers]
    channels = sum((is_electrode(n) and n[0] != "F") or bool(_GENERIC_CHANNEL.fullmatch(key(n))) for n in names)
    like_eeg = parts.clock is not None or channels >= len(names) / 2 or n_rows > limits.TRIALS
    times = None if parts.clock is None else columns.as_times(parts.frame.iloc[:MANY_ROWS, parts.clock], "time")[0]
    sfreq = parts.sfreq or options.take("sfreq")
    told = bool(sfreq or (labels and labels.overrules) or 0 < len(parts.trial_starts) < n_rows / LONG_RUN)
    told = told or (times is not None and 0 < usual_step(times) < 0.05)
    sampled = columns.are_samples(parts.numbers.values(), n_rows, n_runs, sfreq, like_eeg=like_eeg, told=told)
    return "samples" if sampled else "trials"


def _test_rows(parts: Parts) -> int | None:
    """The first row of the test set, where a column says train down to there and test from there on."""
    for i in (i for i in range(len(parts.headers)) if i != parts.label and i not in parts.numbers):
        codes, words = pd.factorize(parts.frame.iloc[:, i])
        if len(words) == 2 and [part(str(word)) for word in words] == ["train", "test"] and np.all(np.diff(codes) >= 0):
            return int(np.argmax(codes))
    return None
