"""Put a plain list of labels, such as a label file's, on the cues or trials of a recording."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from explorer.checks import InputError
from explorer.eeg import graz_codes
from explorer.eeg.class_labels import class_counts, has_events, unlabelled_indices
from explorer.eeg.recordings import AnyRecording, Recording, Signal
from explorer.notices import Notice


def attach_labels(recording: AnyRecording, labels: Sequence[str], source: str) -> AnyRecording:
    """Return the recording with the labels of a label file on its cues. ``source`` names that file in errors.

    Labels are matched to cues by their order alone, so this must happen before any trial is dropped. If only some
    trials lack a label, the list may cover those or all. In the second case it must agree with the labels that exist.
    """
    labels = [recording.aliases.get(label, label) for label in labels]
    if has_events(recording) and graz_codes.has_cues(recording.labels):
        labels = graz_codes.as_codes(labels, source)
    unlabelled = unlabelled_indices(recording)
    cues = _cues_to_label(recording, unlabelled, len(labels))
    if not cues:
        raise InputError(
            f"{recording.name} has no cues to label. Give a table with onset and trial_type columns. "
            + Notice("Or, if another of its columns has the cues' times, give that the role time.", option="roles")
        )

    partly_labelled = 0 < len(unlabelled) < len(cues)
    if len(labels) == len(cues):
        new_labels = dict(zip(cues, labels, strict=True))
    elif len(labels) == len(unlabelled):
        new_labels = dict(zip(unlabelled, labels, strict=True))
    else:
        detail = f", {len(unlabelled)} of them unlabelled" if partly_labelled else ""
        raise InputError(
            f"{source} has {len(labels)} labels, but {recording.name} has {len(cues)} trials{detail}. "
            "Give one label for each trial, rejected ones included, and the label files in the recordings' order."
        )

    test_from = recording.test_from
    if partly_labelled:
        _refuse_contradictions(recording, new_labels, unlabelled, source)
        new_labels = {index: new_labels[index] for index in unlabelled}
        # Unlabelled trials at the end are the file's test trials, and they remain so once they have labels.
        if test_from is None and unlabelled == cues[-len(unlabelled) :]:
            test_from = unlabelled[0]

    recording = _rename_lookalike_events(recording, cues, labels)
    all_labels = tuple(new_labels.get(index, label) for index, label in enumerate(recording.labels))
    return replace(recording, labels=all_labels, test_from=test_from)


def _cues_to_label(recording: Recording, unlabelled: list[int], n_labels: int) -> list[int]:
    """Return the indices of the events that are trials."""
    if not has_events(recording):
        return list(range(len(recording.labels)))
    counts = class_counts([recording])
    cue_labels = set(counts)
    # If just one sort of event occurs once for each label, it marks the trials and the others are something else.
    once_for_each = {label for label, count in counts.items() if count == n_labels}
    if len(once_for_each) == 1 and not unlabelled:
        cue_labels = once_for_each
    labelled = [index for index, label in enumerate(recording.labels) if label in cue_labels]
    return sorted({*unlabelled, *labelled})


def _refuse_contradictions(
    recording: Recording, new_labels: Mapping[int, str], unlabelled: list[int], source: str
) -> None:
    """Raise if the label file gives another class to a trial that already has one. A blank contradicts nothing."""
    already_labelled = new_labels.keys() - set(unlabelled)
    n_contradicted = sum(
        new_labels[index].casefold() not in ("", recording.labels[index].casefold()) for index in already_labelled
    )
    if n_contradicted:
        raise InputError(
            f"{source} contradicts {n_contradicted} of the labels in {recording.name}. Give that recording's own "
            "labels, in its coding."
        )


def _rename_lookalike_events(recording: AnyRecording, cues: list[int], new_labels: Sequence[str]) -> AnyRecording:
    """Rename the events that are not cues but are spelt like one of the new classes, lest they become trials."""
    if not isinstance(recording, Signal):
        return recording
    classes = {label.casefold() for label in new_labels}
    cue_indices = set(cues)
    renamed = {
        index: f"{label} (no cue)"
        for index, label in enumerate(recording.labels)
        if index not in cue_indices and label.casefold() in classes
    }
    if not renamed:
        return recording
    labels = tuple(renamed.get(index, label) for index, label in enumerate(recording.labels))
    return replace(recording, labels=labels, idle=(recording.idle - classes).union(renamed.values()))
