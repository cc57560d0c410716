"""Open all of an analysis's sources together, and hold them to the user's flags."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any

from explorer.checks import InputError
from explorer.eeg import class_labels
from explorer.eeg.files import label_pairing
from explorer.eeg.files.discovery import gather, tell_apart
from explorer.eeg.files.sources import Opened, Source, TrialFiles, relative_paths
from explorer.eeg.interpret.arrays import epoch_shape
from explorer.eeg.interpret.trial_files import FEWEST_FILES, are_trials, is_short
from explorer.eeg.interpret.variables import part
from explorer.eeg.read_options import ReadOptions, refuse_unused_options
from explorer.eeg.recordings import Recording, Table
from explorer.notices import Notice, format_list


def open_recordings(sources: Any, read_options: ReadOptions | None = None) -> list[Recording]:
    """Open one source or a list of them."""
    return open_all(sources, None, None, read_options or ReadOptions())[0]


def open_all(
    calibration: Any, test: Any, labels: Any, read_options: ReadOptions
) -> tuple[list[Recording], list[Recording]]:
    """The calibration recordings and the test recordings, with their labels."""
    unpacked: dict[Path, Any] = {}
    groups = [[] if given is None else gather(given, unpacked=unpacked) for given in (calibration, test)]
    tell_apart([*groups[0], *groups[1]])
    named = label_pairing.label_sources(labels, unpacked)
    label_files = [source for group in groups for source in group if label_pairing.as_label_file(source, read_options)]
    if label_files and len(label_files) == sum(map(len, groups)):
        raise InputError(
            f"{format_list((source.name for source in label_files), 3)}: labels or events, with no columns of numbers "
            "to classify. Open the recording too."
        )
    first, later = ([source for source in group if source not in label_files] for group in groups)
    if not first:
        raise InputError("There is no calibration recording. Choose at least one.")
    in_order = bool(named) or not label_files
    label_files = [*named, *(source for source in label_files if not (named and source.found))]
    if len(label_files) < FEWEST_FILES:
        first = join_trial_files(first, read_options)
        later = join_trial_files(later, read_options, fewest=1 if isinstance(first[0], TrialFiles) else FEWEST_FILES)
    pairs = label_pairing.pair([*first, *later], len(first), label_files, read_options, named=in_order)

    opened: dict[Source, Opened] = {}
    like = None
    for source in (*first, *later):
        unlabelled = like and source not in pairs and label_pairing.lacks_labels(source, read_options)
        opened[source] = source.open(read_options, pairs.get(source), like if unlabelled else None)
        like = like or epoch_shape(opened[source].recordings[0])
    refuse_unused_options(read_options, [options for result in opened.values() for options in result.options])
    _check_one_class_each(opened, read_options)
    recordings = _recordings(first, opened)
    if not later and all(source.found for source in first):
        recordings = _set_apart(recordings, dict(zip(first, relative_paths(first), strict=True)))
    if unused := [source.name for source in label_files if source not in pairs.values()]:
        if not all(source.found for source in label_files):
            raise InputError(
                f"{format_list(unused)}: labels alone, but every recording has its own. "
                "Leave it out, or give it as the labels.",
                option="labels",
            )
        notice = Notice(
            f"The label files in its folder ({format_list(unused)}) were not used, because every recording has "
            "labels of its own. To use them, give them as the labels.",
            "left_out",
            option="labels",
        )
        recordings[0] = replace(recordings[0], notices=(*recordings[0].notices, notice))
    return recordings, _recordings(later, opened)


def _recordings(sources: Sequence[Source], opened: dict[Source, Opened]) -> list[Recording]:
    idle, recordings = _idle_files(sources, opened), list[Recording]()
    for source in (source for source in sources if source not in idle):
        notices = _check_label_name(source, opened)
        if idle and not recordings:
            notices.append(f"Beside it, left out for having no cues: {format_list(other.name for other in idle)}.")
        recordings += [replace(r, notices=(*r.notices, *notices), source=source) for r in opened[source].recordings]
    return recordings


def _set_apart(recordings: list[Recording], paths: dict[Source, PurePath]) -> list[Recording]:
    """A folder whose files or subfolders are called train and test is split there."""
    parts = [part(" ".join(paths[recording.source].parts)) for recording in recordings]
    at = parts.index("test") if "test" in parts else 0
    if at and set(parts[at:]) == {"test"}:
        recordings[at] = replace(recordings[at], test_from=0)
    return recordings


def join_trial_files(sources: list[Source], read_options: ReadOptions, fewest: int = FEWEST_FILES) -> list[Source]:
    """One source in place of many, if each is a file with one trial."""
    if len(sources) < fewest or any(source.path is None or source.labels for source in sources):
        return sources
    try:
        if not is_short(sources[0].open(read_options).recordings[0]) or not are_trials(
            [source.open(read_options).recordings[0] for source in sources], relative_paths(sources)
        ):
            return sources
    except InputError:
        return sources
    name = sources[0].name if len(sources) == 1 else f"{sources[0].name} and {len(sources) - 1} more trial files"
    return [TrialFiles(name, parts=sources)]


def _check_label_name(source: Source, opened: dict[Source, Opened]) -> list[str]:
    """A label name must fit every file of the kind that it fits at all. A file of another kind gets a notice."""
    (name, options), place = opened[source].options[-1], len(opened[source].options) - 1
    if "label_name" not in options.missed or any("label_name" in own.obeyed for _, own in opened[source].options):
        return []
    if not place and not class_labels.class_counts(opened[source].recordings):
        return []
    for other, result in opened.items():
        alike = len(result.options) > place and (place or other.kind == source.kind)
        if alike and "label_name" in result.options[place][1].obeyed:
            raise InputError(f"{name}: " + options.missed["label_name"])
    return ["The label name fits other files but not this one, so its labels were found without it."]


def _idle_files(sources: Sequence[Source], opened: dict[Source, Opened]) -> list[Source]:
    """The files of a folder that have no cues, such as a resting run, if others have. Tasks and copies are refused."""
    found = [source for source in sources if source.found]
    idle = [source for source in found if all(map(class_labels.has_no_cues, opened[source].recordings))]
    tasks = {task for source in found if source not in idle for task in re.findall(r"_(task-[^\W_]+)", source.name)}
    if len(tasks) > 1:
        raise InputError(
            f"The folder holds more than one task ({format_list(sorted(tasks))}). Open the files of one task."
        )
    stems = Counter(
        (s.address.parent, re.sub(r"[_-]raw$", "", s.address.name.split(".")[0])) for s in found if s not in idle
    )
    for twin in (stem for (_, stem), count in stems.items() if count > 1):
        if len({source.kind for source in found if source.address.name.startswith(twin)}) > 1:
            raise InputError(f"The folder holds {twin} in more than one format. Open the files of one format.")
    return idle if len(idle) < len(found) else []


def _check_one_class_each(opened: dict[Source, Opened], read_options: ReadOptions) -> None:
    tables = [r for result in opened.values() for r in result.recordings if isinstance(r, Table)]
    if not read_options.rows and len(tables) >= FEWEST_FILES and all(len(set(table.labels)) == 1 for table in tables):
        raise InputError(
            f"None of the {len(tables)} files holds more than one class. "
            + Notice("If each is one trial with a row a sample, give the sampling rate in Hz.", option="sfreq")
            + Notice(" If each row is a trial, say so.", option="rows", value="trials"),
            kind="ambiguous",
        )
