"""List everything in the files of an analysis, with the role that it gets and why. It works on refused files too.

Reading a file records what it decides in the Source's inventory. This module adds what is decided later, across the
files: which codes are the classes, and which channels are used in the end.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from explorer.checks import InputError
from explorer.eeg.class_labels import has_events
from explorer.eeg.code_roles import code_roles
from explorer.eeg.files import label_pairing
from explorer.eeg.files.discovery import PassedOver, discover_sources, files_in, natural_order
from explorer.eeg.files.opening import open_all
from explorer.eeg.files.sources import Source
from explorer.eeg.inventory import AS_ASKED, Item
from explorer.eeg.read_options import OptionTracker, ReadOptions
from explorer.eeg.recordings import Recording
from explorer.loading import Analysis, analyse, sort_options


class Entry(NamedTuple):
    """One column, variable, channel, stream, sheet, list of events or code of a file."""

    kind: str
    name: str
    holds: str
    role: str
    reason: str


class FileContents(NamedTuple):
    """One file, or several that hold a trial each. Its role is "recording", "labels" or "not used"."""

    name: str
    role: str
    reason: str
    entries: list[Entry]


@dataclass(frozen=True)
class Inspection:
    """What some files hold, and either the analysis that ``load`` makes of them or the reason why it refuses."""

    files: list[FileContents]
    analysis: Analysis | None
    problem: InputError | None
    notices: Sequence[str]


def entries_by_source(
    recordings: dict[Source, Sequence[Recording]], classes: object, analysis: Analysis | None
) -> dict[Source, list[Entry]]:
    """Return the entries of each source, given the recordings in it. A label file or a refused file has none."""
    all_recordings = [recording for own in recordings.values() for recording in own]
    codes = dict(zip(all_recordings, code_roles(all_recordings, classes), strict=True))
    entries = {}
    used = {name.casefold() for name in analysis.trials.columns} if analysis else set()
    for source, own in recordings.items():
        entries[source] = [_entry(item, source, analysis, used) for item in list(source.inventory.values())]
        for recording in own:
            noun = "event" if has_events(recording) else "trial"
            where = f" in {recording.name}" if len(own) > 1 else ""
            for code in codes[recording]:
                holds = f"{code.n_events} {noun}{'' if code.n_events == 1 else 's'}{where}"
                entries[source].append(Entry("code", code.label or "(none)", holds, code.role, code.reason))
    return entries


def _entry(item: Item, source: Source, analysis: Analysis | None, used: set[str]) -> Entry:
    """Return an item as it stands, unless the choice of channels across the files has overruled its role."""
    entry = Entry(item.kind, item.name, item.holds, item.role, item.reason)
    if item.role == "undecided":
        return entry._replace(reason="The file was refused before this was decided.")
    if analysis is None or item.column is None:
        return entry
    recording = next((recording for recording, _ in analysis.trials.files if recording.source is source), None)
    if recording is None or item.column >= len(recording.columns):
        return entry
    is_used = recording.columns[item.column].casefold() in used
    if is_used and item.role != "data":
        return entry._replace(role="data", reason=AS_ASKED)
    if not is_used and item.role == "data":
        reason = "It is flat, broken or a copy, or another file lacks it, or these features use only C3, Cz and C4."
        return entry._replace(role="ignore", reason="You chose other channels." if analysis.recipe.channels else reason)
    return entry


def inspect_files(
    calibration: Sequence[str], test: Sequence[str] | None, labels: Sequence[str] | None, options: dict[str, Any]
) -> Inspection:
    """Try to load these files, with the ``options`` of ``load``, and list what each holds whether that works or not."""
    read_options, _ = sort_options(options)
    passed_over: PassedOver = []
    problems: list[InputError] = []
    first, later, label_files = (_find(paths or (), passed_over, problems) for paths in (calibration, test, labels))
    sources = [*first, *later]

    opened: list[Recording] = []
    analysis = None
    try:
        recordings, test_recordings = open_all(first, later or None, label_files or None, read_options, passed_over)
        opened = [*recordings, *test_recordings]
        analysis = analyse(first, later or None, labels=label_files or None, **options)
    except InputError as error:
        problems.append(error)
    if problems:
        analysis = None

    recordings_of: dict[Source, list[Recording]] = {}
    for recording in opened:
        recordings_of.setdefault(recording.source, []).append(recording)
    joined = {file for source in recordings_of for file in getattr(source, "files", ())}
    reasons = dict(passed_over)
    roles = dict.fromkeys(recordings_of, ("recording", ""))
    sidecars = [source.labels for source in sources if source.labels]
    for source in dict.fromkeys([*sources, *sidecars, *label_files]):
        if source not in recordings_of and source not in joined:
            is_labels = source in label_files or source in sidecars
            reason = reasons.get(source.name)
            recordings_of[source], roles[source] = _open_alone(source, read_options, is_labels, reason)

    entries = entries_by_source(dict(recordings_of), options.get("classes"), analysis)
    files = [FileContents(source.name, *roles[source], entries[source]) for source in recordings_of]
    listed = {name for source in recordings_of for name in (source.name, source.address.name)}
    files += [FileContents(name, "not used", _sentence(why), []) for name, why in reasons.items() if name not in listed]
    notices = [f"{each.name}: " + notice for own in recordings_of.values() for each in own for notice in each.notices]
    if analysis:
        return Inspection(files, analysis, None, analysis.data.notices)
    return Inspection(files, None, problems[0], notices)


def _find(paths: Sequence[str], passed_over: PassedOver, problems: list[InputError]) -> list[Source]:
    """Return the sources at these paths. If a folder is refused as a whole, record why, and return its files."""
    try:
        sources = discover_sources(list(paths), passed_over=passed_over)
    except InputError as error:
        problems.append(error)
        folders = [path for path in map(Path, paths) if path.is_dir()]
        files = [folder / file for folder in folders for file in sorted(files_in(folder)[0], key=natural_order)]
        if not files:
            raise
        return discover_sources(list(files))
    for source in sources:
        if source.path and not source.path.exists():
            raise InputError(f"{source.name}: No such file. Check the path.", kind="unavailable")
    return sources


def _open_alone(
    source: Source, read_options: ReadOptions, is_labels: bool, why_passed_over: str | None
) -> tuple[list[Recording], tuple[str, str]]:
    """Fill the inventory of a source that gave the analysis no recording. Return its recordings, role and reason."""
    with suppress(InputError):
        is_labels = is_labels or label_pairing.as_label_file(source, read_options) is not None
    if why_passed_over and not (is_labels and source.inventory):
        return [], ("not used", _sentence(why_passed_over))
    try:
        if is_labels:
            list_label_file(source, read_options)
            return [], ("labels", "")
        return source.last_recordings or source.open(read_options).recordings, ("recording", "")
    except InputError as error:
        return [], ("labels" if is_labels else "recording", error.notice)


def list_label_file(source: Source, read_options: ReadOptions) -> None:
    """Fill the inventory of a label file, as far as it can be read."""
    options = OptionTracker(read_options)
    source.inventory = options.inventory
    source.label_list(options)
    options.close_inventory()


def _sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."
