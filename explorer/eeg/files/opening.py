"""Open all the files of one analysis together.

Some things cannot be judged one file at a time, so ``open_all`` takes these steps:

1. Find the files, leave out a folder's files that hold no EEG, and set the label files apart from the recordings.
2. Join files that hold one trial each into a single recording.
3. Pair each label file with its recording, and open the recordings.
4. Refuse any option or label file that the user gave but that nothing used.
5. Of a folder's files, leave out those without cues, order the rest by date, and note where its test files begin.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from explorer.checks import InputError
from explorer.eeg import class_labels
from explorer.eeg.files import label_pairing, ordering
from explorer.eeg.files.archives import UnpackedZips
from explorer.eeg.files.discovery import PassedOver, discover_sources, make_names_unique
from explorer.eeg.files.other_sensors import files_without_eeg, first_recording
from explorer.eeg.files.sources import OpenedSource, Source, TrialFiles, relative_paths
from explorer.eeg.interpret.arrays import epoch_shape
from explorer.eeg.interpret.trial_files import MIN_TRIAL_FILES, are_trials, could_be_one_trial
from explorer.eeg.interpret.variables import train_or_test
from explorer.eeg.read_options import ReadOptions, refuse_unused_options
from explorer.eeg.recordings import Recording, Table
from explorer.notices import Notice, format_list


def open_recordings(sources: object, read_options: ReadOptions | None = None) -> list[Recording]:
    """Return the recordings in one source or a list of them. A source is anything that ``load`` takes."""
    recordings, _ = open_all(sources, None, None, read_options or ReadOptions())
    return recordings


def open_all(
    calibration: object, test: object, labels: object, read_options: ReadOptions, passed_over: PassedOver | None = None
) -> tuple[list[Recording], list[Recording]]:
    """Return the calibration recordings and the test recordings. The first three arguments are those of ``load``.

    Each file that is not opened on its own, or is left out, is added to ``passed_over`` with the reason. That is done
    as soon as it is known, so the list is of use after an error too.
    """
    if passed_over is None:
        passed_over = []
    unpacked: UnpackedZips = {}
    calibration_files = _find_files(calibration, read_options, unpacked, passed_over)
    test_files = _find_files(test, read_options, unpacked, passed_over)
    make_names_unique([*calibration_files, *test_files])
    folder_notices = [notice for source in (*calibration_files, *test_files) for notice in source.notices]
    given_labels = label_pairing.label_sources(labels, unpacked)

    recognised_labels = _recognise_label_files([*calibration_files, *test_files], read_options)
    calibration_files = [source for source in calibration_files if source not in recognised_labels]
    test_files = [source for source in test_files if source not in recognised_labels]
    if not calibration_files:
        raise InputError("There is no calibration recording. Choose at least one.")
    if given_labels:  # these replace any label files that merely lie in a folder
        passed_over += [(source.name, "other labels were given") for source in recognised_labels if source.found]
        recognised_labels = [source for source in recognised_labels if not source.found]
    label_files = [*given_labels, *recognised_labels]

    if len(label_files) < MIN_TRIAL_FILES:  # files that have a label file each are whole recordings
        calibration_files = join_trial_files(calibration_files, read_options)
        # After a calibration on trial files, even a single test file may be a trial.
        min_files = 1 if isinstance(calibration_files[0], TrialFiles) else MIN_TRIAL_FILES
        test_files = join_trial_files(test_files, read_options, min_files)

    sources = [*calibration_files, *test_files]
    pairs = label_pairing.pair_label_files(
        sources, len(calibration_files), label_files, read_options, named=bool(given_labels)
    )
    unused_labels = [source for source in label_files if source not in pairs.values()]
    passed_over += [(source.name, "every recording has labels of its own") for source in unused_labels]
    opened = _open_each(sources, pairs, read_options)
    refuse_unused_options(read_options, [file for result in opened.values() for file in result.files])
    _refuse_single_class_tables(opened, read_options)

    # The files are ordered only now, since label files that the user lists follow the order of the names.
    recordings = _sort_folders(_collect_recordings(calibration_files, opened, passed_over), folder_notices)
    test_recordings = _sort_folders(_collect_recordings(test_files, opened, passed_over), folder_notices)
    if not test_files and all(source.found for source in calibration_files):
        _mark_test_files(recordings, calibration_files)
    folder_notices += _check_all_paired(label_files, unused_labels)
    folder_notices += ordering.check_order({recording.source: recording for recording in recordings + test_recordings})
    recordings[0] = replace(recordings[0], notices=(*recordings[0].notices, *dict.fromkeys(folder_notices)))
    return recordings, test_recordings


def _find_files(
    given: object, read_options: ReadOptions, unpacked: UnpackedZips, passed_over: PassedOver
) -> list[Source]:
    """Return the sources for one argument of ``load``, but for a folder's files that hold no EEG."""
    if given is None:
        return []
    sources = discover_sources(given, unpacked=unpacked, passed_over=passed_over)
    without_eeg = files_without_eeg([source for source in sources if source.found], read_options)
    return _leave_out(sources, without_eeg, passed_over)


def _leave_out(sources: Sequence[Source], reasons: dict[Source, str], passed_over: PassedOver) -> list[Source]:
    """Return the other sources, with a notice that names these files. Those of one reason share a notice."""
    passed_over += [(source.name, reason) for source, reason in reasons.items()]
    kept = [source for source in sources if source not in reasons]
    for reason in dict.fromkeys(reasons.values()):
        first, *others = (source.name for source in reasons if reasons[source] == reason)
        message = f"{first} was left out: {reason}."
        if others:
            message += f" The same goes for {format_list(others)}."
        _add_notices(kept, [Notice(message, "left_out")])
    return kept


def _add_notices(sources: Sequence[Source], notices: Sequence[str]) -> None:
    """Give every source these notices, since any of them may go unused. ``open_all`` reports each notice once."""
    for source in sources:
        source.notices = tuple(dict.fromkeys([*source.notices, *notices]))


def arrange_by_contents(
    sources: Sequence[Source], read_options: ReadOptions, passed_over: PassedOver | None = None
) -> list[Source]:
    """Leave out the files without EEG, and order the recordings by date, as ``open_all`` does for a folder.

    This is for a caller that lists the files by name itself, and then divides them into calibration and test.
    """
    sources = _leave_out(sources, files_without_eeg(sources, read_options), [] if passed_over is None else passed_over)
    recordings = [source for source in sources if source.path and not _is_label_file(source, read_options)]
    if len(recordings) < 2 or join_trial_files(recordings, read_options) is not recordings:
        return sources
    by_date, notices = ordering.sort_by_date({source: first_recording(source, read_options) for source in recordings})
    _add_notices(sources, notices)
    takes_place_of = dict(zip(recordings, by_date, strict=True))
    return [takes_place_of.get(source, source) for source in sources]


def _is_label_file(source: Source, read_options: ReadOptions) -> bool:
    try:
        return label_pairing.as_label_file(source, read_options) is not None
    except InputError:  # only a table of events raises, and it will again when it is used
        return True


def _sort_folders(recordings: list[Recording], notices: list[str]) -> list[Recording]:
    """Order by date the recordings of each folder or zip that was given. All else stays in the order given."""
    ordered = []
    for folder, group in groupby(recordings, lambda recording: recording.source.folder):
        members = list(group)
        if folder:
            by_date, folder_notices = ordering.sort_by_date({member.source: member for member in members})
            notices += folder_notices
            members.sort(key=lambda member: by_date.index(member.source))
        ordered += members
    return ordered


def _recognise_label_files(sources: list[Source], read_options: ReadOptions) -> list[Source]:
    """Return the label files among these sources. Raise if there is nothing else."""
    label_files = [source for source in sources if label_pairing.as_label_file(source, read_options)]
    if label_files and len(label_files) == len(sources):
        raise InputError(
            f"{format_list((source.name for source in label_files), 3)}: labels or events, with no columns of numbers "
            "to classify. Open the recording too."
        )
    return label_files


def join_trial_files(
    sources: list[Source], read_options: ReadOptions, min_files: int = MIN_TRIAL_FILES
) -> list[Source]:
    """Return a single source in place of these, if each is a file with one trial. Otherwise return them unchanged."""
    if len(sources) < min_files or any(source.path is None or source.labels for source in sources):
        return sources
    try:
        if not could_be_one_trial(
            sources[0].open(read_options).recordings[0]
        ):  # checked first, to save opening them all
            return sources
        recordings = [source.open(read_options).recordings[0] for source in sources]
        if not are_trials(recordings, relative_paths(sources)):
            return sources
    except InputError:
        return sources  # the file may yet open with its label file; if not, the error is raised then
    name = sources[0].name
    if len(sources) > 1:
        name += f" and {len(sources) - 1} more trial files"
    return [TrialFiles(name, files=sources, notices=sources[0].notices)]


def _open_each(
    sources: list[Source], pairs: dict[Source, Source], read_options: ReadOptions
) -> dict[Source, OpenedSource]:
    """Open each source with its label file, if it has one."""
    opened = {}
    first_epoch_shape = None
    for source in sources:
        # An array without labels has nothing to show which axis holds its trials, but for the shape of earlier epochs.
        expected_shape = None
        if first_epoch_shape and source not in pairs and label_pairing.lacks_labels(source, read_options):
            expected_shape = first_epoch_shape
        opened[source] = source.open(read_options, pairs.get(source), expected_shape)
        first_epoch_shape = first_epoch_shape or epoch_shape(opened[source].recordings[0])
    return opened


def _refuse_single_class_tables(opened: dict[Source, OpenedSource], read_options: ReadOptions) -> None:
    """Raise if many tables of features have one label each. They may be trial files whose rate is not known."""
    recordings = [recording for result in opened.values() for recording in result.recordings]
    tables = [recording for recording in recordings if isinstance(recording, Table)]
    if (
        not read_options.rows
        and len(tables) >= MIN_TRIAL_FILES
        and all(len(set(table.labels)) == 1 for table in tables)
    ):
        raise InputError(
            f"None of the {len(tables)} files holds more than one class. "
            + Notice("If each is one trial with a row a sample, give the sampling rate in Hz.", option="sfreq")
            + Notice(" If each row is a trial, say so.", option="rows", value="trials"),
            kind="ambiguous",
        )


def _collect_recordings(
    sources: Sequence[Source], opened: dict[Source, OpenedSource], passed_over: PassedOver
) -> list[Recording]:
    """Return the recordings of these sources, but for a folder's files that have no cues, such as resting runs."""
    found = [source for source in sources if source.found]
    without_cues = [source for source in found if all(map(class_labels.has_no_cues, opened[source].recordings))]
    with_cues = [source for source in found if source not in without_cues]
    _refuse_several_tasks(with_cues)
    _refuse_copies_in_other_formats(with_cues, found)
    left_out = without_cues if with_cues else []  # if none has cues, a later step says what is missing
    passed_over += [(source.name, "it has no cues") for source in left_out]

    recordings: list[Recording] = []
    for source in sources:
        if source in left_out:
            continue
        notices = _check_label_name(source, opened)
        if left_out and not recordings:
            names = format_list(other.name for other in left_out)
            notices.append(Notice(f"Other files in its folder have no cues, and were left out: {names}.", "left_out"))
        for recording in opened[source].recordings:
            recordings.append(replace(recording, notices=(*recording.notices, *notices), source=source))
    return recordings


def _refuse_several_tasks(sources: Sequence[Source]) -> None:
    """Raise if the BIDS names of a folder's files show more than one task."""
    tasks = {task for source in sources for task in re.findall(r"_(task-[^\W_]+)", source.name)}
    if len(tasks) > 1:
        raise InputError(
            f"The folder holds more than one task ({format_list(sorted(tasks))}). Open the files of one task."
        )


def _refuse_copies_in_other_formats(with_cues: Sequence[Source], all_found: Sequence[Source]) -> None:
    """Raise if a folder holds a recording twice, as ``run1.edf`` and ``run1_raw.fif``. Its trials would count twice."""
    n_files = Counter(
        (source.address.parent, re.sub(r"[_-]raw$", "", label_pairing.bare_name(source))) for source in with_cues
    )
    repeated_names = [name for (_, name), count in n_files.items() if count > 1]
    for name in repeated_names:
        formats = {source.format for source in all_found if source.address.name.startswith(name)}
        if len(formats) > 1:
            raise InputError(f"The folder holds {name} in more than one format. Open the files of one format.")


def _check_label_name(source: Source, opened: dict[Source, OpenedSource]) -> list[Notice]:
    """Judge a source in which ``label_name`` was not found, although it was found elsewhere. Return any notice.

    If one CSV file has a column of that name, another CSV file without it is an error. But an EDF file beside them
    cannot be expected to have it, and gets only a notice. Label files are compared with each other in the same way,
    whatever their format.
    """
    result = opened[source]
    file = result.label_file or result.data_file
    if "label_name" not in file.options.not_found:
        return []
    if any("label_name" in options.obeyed for _, options in result.files):
        return []
    if result.label_file:
        similar_files = [other.label_file for other in opened.values() if other.label_file]
    elif class_labels.class_counts(result.recordings):
        similar_files = [opened[other].data_file for other in opened if other.format == source.format]
    else:
        return []  # it has no labels at all, as a test file may not
    if any("label_name" in options.obeyed for _, options in similar_files):
        raise InputError(f"{file.name}: " + file.options.not_found["label_name"])
    message = "The label name matches other files but nothing in this one, so its labels were chosen automatically."
    return [Notice(message, "assumed")]


def _mark_test_files(recordings: list[Recording], sources: Sequence[Source]) -> None:
    """If a folder's last files or subfolders are called "test", mark the first of them as the start of the test set."""
    paths = dict(zip(sources, relative_paths(sources), strict=True))
    is_test = [train_or_test(" ".join(paths[recording.source].parts)) == "test" for recording in recordings]
    if not any(is_test):
        return
    first_test = is_test.index(True)
    if first_test > 0 and all(is_test[first_test:]):
        recordings[first_test] = replace(recordings[first_test], test_from=0)


def _check_all_paired(label_files: Sequence[Source], unused_files: Sequence[Source]) -> list[Notice]:
    """Raise if a label file went unused. If all the label files were merely found in a folder, return a notice."""
    unused = [source.name for source in unused_files]
    if not unused:
        return []
    if not all(source.found for source in label_files):
        raise InputError(
            f"{format_list(unused)}: it holds only labels, but every recording has labels of its own. "
            "Leave it out, or give it as the labels.",
            option="labels",
        )
    message = (
        f"The label files in its folder ({format_list(unused)}) were not used, because every recording has "
        "labels of its own. To use them, give them as the labels."
    )
    return [Notice(message, "left_out", option="labels")]
