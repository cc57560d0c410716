"""Recognise label files, and decide which recording each belongs to.

Label files that the user gives as ``labels`` go to the recordings in the order given. Those that are merely among the
recordings are matched by name, as ``y_test.npy`` is to ``X_test.npy``. Labels on the wrong recording would give a
believable wrong score, so a pairing that the names leave open, or contradict, is refused.
"""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from explorer.checks import InputError
from explorer.eeg import class_labels
from explorer.eeg.files.archives import UnpackedZips
from explorer.eeg.files.discovery import discover_sources
from explorer.eeg.files.sources import Source
from explorer.eeg.interpret.label_files import LabelList
from explorer.eeg.interpret.series import could_be_classes
from explorer.eeg.interpret.variables import DATA, EVENTS, LABELS, train_or_test
from explorer.eeg.read_options import OptionTracker, ReadOptions
from explorer.eeg.readers import READERS, suffix
from explorer.eeg.recordings import label_texts
from explorer.notices import format_list

LABEL_FILE_FORMATS = (".mat", ".npz", ".npy", ".txt", ".csv", ".tsv", ".xlsx")
MAX_LABEL_FILE_BYTES = 2_000_000  # a larger file is taken for a recording, unless the user gives it as labels
N_BYTES_TO_PREVIEW = 8000
MAX_FRACTIONS_IN_AN_EVENT = 3  # an event has a time or two, whereas a sample has a fraction for each channel

_CONTENT_WORDS = (*DATA, *LABELS, *EVENTS, "true", "raw", "exg")  # these say what a file holds, not which session


def label_sources(labels: Any, unpacked: UnpackedZips) -> list[Source]:
    """Return the Sources for ``load``'s argument ``labels``: a file, a sequence of labels, or a list of those."""
    if labels is None:
        return []
    # ["a.mat", "b.mat"] and [[1, 2], [2, 1]] are two sources each, but ["left", "right"] is one.
    is_path = isinstance(labels, str | os.PathLike)
    is_several = not is_path and all(_is_file(item) or np.ndim(item) > 0 for item in labels)
    sources = []
    for item in labels if is_several else [labels]:
        if isinstance(item, str | os.PathLike | Source):
            sources += discover_sources(item, unpacked=unpacked)
        else:
            sources.append(Source("The label list", in_memory=label_texts(np.ravel(item))))
    return sources


def _is_file(item: object) -> bool:
    if isinstance(item, str) and (suffix(Path(item)) in READERS or os.path.isfile(item)):
        return True
    return isinstance(item, os.PathLike | Source)


def as_label_file(source: Source, read_options: ReadOptions) -> LabelList | None:
    """Return a file's labels if it is a label file, or None if it should be opened as a recording.

    A label file is an ``events.tsv``, or a small file without measurements that holds a few classes, cues with their
    onsets, or a BioSig header.
    """
    if source.format not in LABEL_FILE_FORMATS or source.path is None:
        return None
    if source.path.name.casefold().endswith("events.tsv"):
        return source.label_list(OptionTracker(read_options))
    try:
        if source.path.stat().st_size > MAX_LABEL_FILE_BYTES or _is_full_of_fractions(source.path):
            return None
        label_list = source.label_list(OptionTracker(read_options))
    except (InputError, OSError):
        return None
    if label_list.has_measurements:
        return None
    n_distinct = len(set(label_list.labels))
    holds_classes = n_distinct > 1 and could_be_classes(n_distinct, len(label_list.labels))
    return label_list if holds_classes or label_list.header or label_list.replaces_cues else None


def _is_full_of_fractions(path: Path) -> bool:
    """Return whether a few lines near the top look like samples. This saves parsing most such tables as labels."""
    with path.open("rb") as file:
        lines = file.read(N_BYTES_TO_PREVIEW).splitlines()[-4:-1]  # the very last may be cut short
    return bool(lines) and all(len(re.findall(rb"\d\.\d", line)) > MAX_FRACTIONS_IN_AN_EVENT for line in lines)


def lacks_labels(source: Source, read_options: ReadOptions) -> bool:
    """Return whether a recording needs a label file. One that cannot be opened alone may need it for its header."""
    try:
        return any(map(class_labels.lacks_labels, source.open(read_options).recordings))
    except InputError:
        return True


def pair_label_files(
    recordings: Sequence[Source],
    n_calibration: int,
    label_files: Sequence[Source],
    read_options: ReadOptions,
    *,
    named: bool,
) -> dict[Source, Source]:
    """Return the label file of each recording that gets one.

    Parameters
    ----------
    recordings : sequence of Source
        The calibration files, and then the test files.
    n_calibration : int
        How many of them are calibration files.
    label_files : sequence of Source
    read_options : ReadOptions
    named : bool
        Whether the user gave the label files as ``labels``. They then go, in order, to the recordings that lack
        labels, or to the test files, or to all the files: the first group with as many members. If the user did not,
        they go by their names, and only if some recording lacks labels.
    """
    if not label_files:
        return {}
    unlabelled = [source for source in recordings if lacks_labels(source, read_options)]
    if not named and not unlabelled:  # a stray list must not overrule a recording's own labels
        return {}
    pairs_by_name = _pair_by_name(unlabelled, label_files) or _pair_by_name(recordings, label_files)
    groups = [unlabelled, recordings[n_calibration:], recordings] if named else [unlabelled]
    targets = next((group for group in groups if len(group) == len(label_files)), None)
    if pairs_by_name and (not named or targets is None):
        return pairs_by_name

    if targets is None:
        for source in unlabelled:
            source.open(read_options)  # if this raises, its error is likelier to be the real cause
        raise InputError(
            f"There are {len(label_files)} label files for {len(unlabelled)} recordings without labels. "
            "Give one for each.",
            option="labels",
        )
    if not named and len(label_files) > 1:
        names = format_list(label_file.name for label_file in label_files)
        raise InputError(
            f"The names do not show which of {names} belongs to which recording. "
            "Give the recordings, and the label files in the same order.",
            kind="ambiguous",
            option="labels",
        )
    pairs_in_order = dict(zip(targets, label_files, strict=True))
    _check_against_names(pairs_in_order, pairs_by_name)
    return pairs_in_order


def _check_against_names(pairs_in_order: dict[Source, Source], pairs_by_name: dict[Source, Source]) -> None:
    """Raise if the names suggest that the label files were given in the wrong order."""
    same_recordings = pairs_by_name.keys() == pairs_in_order.keys()
    for recording, label_file in pairs_in_order.items():
        mixes_train_and_test = {train_or_test(recording.address.name), train_or_test(label_file.address.name)} == {
            "train",
            "test",
        }
        if mixes_train_and_test or (same_recordings and pairs_by_name[recording] is not label_file):
            raise InputError(
                f"{label_file.name} would label {recording.name}, but by its name it belongs to another recording. "
                "Give the label files in the order of their recordings, or rename them."
            )


def _pair_by_name(recordings: Sequence[Source], label_files: Sequence[Source]) -> dict[Source, Source]:
    """Return the pairing by the strictest comparison of names that finds every label file a recording, or else {}."""
    if any(label_file.path is None for label_file in label_files):
        return {}
    comparisons: list[Callable[[Source], object]] = [bare_name, _distinctive_words]
    if all(any(_place_in_series(label_file)) for label_file in label_files):
        comparisons.append(_place_in_series)
    comparisons.append(_folder)

    for match_key in comparisons:
        pairs = {}
        for label_file in label_files:
            matches = [recording for recording in recordings if match_key(recording) == match_key(label_file)]
            if len(matches) == 1:
                pairs[matches[0]] = label_file
        if len(pairs) == len(label_files):
            return pairs
    return {}


def bare_name(source: Source) -> str:
    """Return a file's name up to its first dot, which ``B0104E.gdf`` shares with ``B0104E.mat``."""
    return source.address.name.split(".")[0]


def _distinctive_words(source: Source) -> list[str]:
    """Return the words of a name that do not say what it holds, which ``data_monday`` shares with ``monday_labels``."""
    words = re.findall(r"[^\W\d_]+|\d+", bare_name(source).casefold())
    return sorted(word for word in words if word not in _CONTENT_WORDS)


def _place_in_series(source: Source) -> tuple[str, ...]:
    """Return a name's "train" or "test", numbers and Graz's T or E, which ``run02`` shares with ``answers_2``."""
    name = bare_name(source)
    numbers = [str(int(number)) for number in re.findall(r"\d+", name)]
    return train_or_test(name), *numbers, *re.findall(r"(?<=\d\d)[TE]$", name)


def _folder(source: Source) -> PurePath:
    return source.address.parent
