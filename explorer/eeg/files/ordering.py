"""Put recordings in the order of their dates, since methods that adapt take the trials in order of time.

Names may sort in another order: ``rec_03_03_2026`` comes before ``rec_25_02_2026``. A recording's date is that of its
header, or else of its time stamps. Those are believed only if every file has one and no two recordings overlap, as
they do when a program has dated them all alike, or by the time of their export. Failing that, dates in the names are
used. They may be read in several ways, which order the files only if they agree:

>>> _orders_by_name(["rec_03_03_2026.csv", "rec_25_02_2026.csv"])  # there is no 25th month
{(1, 0)}
>>> sorted(_orders_by_name(["rec_01_03_2026.csv", "rec_02_02_2026.csv"]))  # 1 March, or 3 January
[(0, 1), (1, 0)]
"""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import PurePath

from explorer.eeg.files.discovery import EARLY_WORD
from explorer.eeg.files.sources import Source, relative_paths
from explorer.eeg.interpret.variables import train_or_test
from explorer.eeg.recordings import Recording, Signal
from explorer.eeg.timestamps.parsing import EARLIEST_UNIX_TIME, SECONDS_PER_DAY
from explorer.notices import Notice, format_list

Files = Mapping[Source, Recording | None]
"""Files in their present order, each with one of its recordings, or with None if it cannot be opened."""
Order = tuple[int, ...]  # indices of the files, earliest first

TOLERATED_OVERLAP = 2  # seconds. Headers round the start to a second, and EDF pads the end to a whole record
# Anonymisers, and devices whose clock was never set, give the first day of one of these years.
_PLACEHOLDER_DAYS = [datetime(year, 1, 1, tzinfo=UTC).timestamp() for year in (1900, 1970, 1985, 2000)]
_DATE_RANGE = (-4e9, 4e9)  # Unix time: the years 1843 to 2096. BIDS moves anonymised dates to before 1925

# The ways to read a date in a name, once its separators are dashes
_NAME_DATES = {
    r"\d\d?-\d\d?-20\d\d": ("%d-%m-%Y", "%m-%d-%Y"),
    r"20\d\d-\d\d-\d\d": ("%Y-%m-%d",),
    r"\d{4}20\d\d": ("%d%m%Y", "%m%d%Y"),
    r"\d\d?-[A-Za-z]{3}-20\d\d": ("%d-%b-%Y",),
    r"(?<!\d-)\d\d-\d\d-[12]\d": ("%d-%m-%y", "%y-%m-%d"),
}


def sort_by_date(files: Files) -> tuple[list[Source], list[Notice]]:
    """Return files that were listed by name in the order of their dates, and a notice if that may be another order."""
    sources = list(files)
    orders = _possible_orders(files)
    if orders <= {tuple(range(len(sources)))}:
        return sources, []
    if len(orders) > 1:
        message = (
            "The files are in the order of their names, but the dates in those can be read in more than one way, such "
            "as day first or month first. If this is not the order of recording, list the files in that order."
        )
        return sources, [Notice(message, "warning")]

    if len({_stage(path) for path in relative_paths(sources)}) > 1:
        return sources, []  # the names say which files calibrate, and check_order warns of the dates
    (order,) = orders
    by_date = [sources[i] for i in order]
    names = format_list(source.name for source in by_date)
    return by_date, [Notice(f"The files were ordered by their dates, and not by their names: {names}.", "converted")]


def check_order(files: Files) -> list[Notice]:
    """Return a warning if the dates show that the files are not in the order of recording."""
    sources = list(files)
    orders = _possible_orders(files)
    if not orders or tuple(range(len(sources))) in orders:
        return []
    names = format_list(sources[i].name for i in min(orders))
    message = (
        f"The files are not used in the order of their dates, which is {names}. Adaptation is judged in the order "
        "used, so if the dates are right, give the files in their order."
    )
    return [Notice(message, "warning")]


def _stage(path: PurePath) -> tuple[object, ...]:
    """Return what a path says of a file's part in the experiment: train or test, pre or post, or Graz's T or E."""
    words = " ".join(path.parts)
    return train_or_test(words), bool(EARLY_WORD.search(words)), *re.findall(r"(?<=\d)[TE](?=[._])", path.name)


def _possible_orders(files: Files) -> set[Order]:
    """Return each order that the dates allow. There is none if they say nothing."""
    spans = [span for span in map(_time_span, files.values()) if span]
    if len(spans) == len(files) and all(
        later[0] > earlier[0] and later[0] >= earlier[1] - TOLERATED_OVERLAP
        for earlier, later in pairwise(sorted(spans))
    ):
        return {tuple(sorted(range(len(spans)), key=spans.__getitem__))}
    return _orders_by_name([source.address.as_posix() for source in files])


def _time_span(recording: Recording | None) -> tuple[float, float] | None:
    """Return when a recording starts and stops, in Unix time, or None if it has no true date."""
    if not isinstance(recording, Signal):
        return None
    start = recording.start_time
    if start is None and (recording.clock_start or 0) > EARLIEST_UNIX_TIME:
        start = recording.clock_start
    if start is None or not _DATE_RANGE[0] < start < _DATE_RANGE[1]:
        return None
    if any(0 <= start - midnight < SECONDS_PER_DAY for midnight in _PLACEHOLDER_DAYS):
        return None
    return start, start + recording.n_times / recording.sfreq


def _orders_by_name(paths: Sequence[str]) -> set[Order]:
    """Return the order under each way of reading a date that fits every path. Files of one day keep their order."""
    paths = [re.sub(r"[_. ]", "-", path) for path in paths]
    orders = set()
    for pattern, date_formats in _NAME_DATES.items():
        matches = [re.findall(rf"(?<!\d){pattern}(?!\d)", path) for path in paths]
        for date_format in date_formats if all(matches) else ():
            try:
                dates = [datetime.strptime(in_path[-1], date_format) for in_path in matches]
            except ValueError:
                continue
            if len(set(dates)) > 1:  # else it may be the date of a folder that holds them all
                orders.add(tuple(sorted(range(len(dates)), key=dates.__getitem__)))
    return orders
