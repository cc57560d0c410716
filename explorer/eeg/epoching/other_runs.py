"""Leave out the runs of another task, among recordings that the user did not name one by one.

PhysioNet has runs of left and right, and runs of hands and feet. Whoever opens them all, as a folder or through MOABB,
and chooses left and right means the first sort. A file that the user named is kept, and ``select_trials`` refuses it.
"""

from collections.abc import Sequence
from dataclasses import replace

from explorer.checks import InputError
from explorer.eeg.class_labels import ClassChoice
from explorer.eeg.epoching.selection import select_trials
from explorer.eeg.recordings import Recording
from explorer.notices import Notice, format_list

Split = tuple[Sequence[Recording], Sequence[Recording] | None]  # the calibration and the test, as ``assemble`` has them


def leave_out_other_runs(
    calibration: Sequence[Recording], test: Sequence[Recording] | None, classes: ClassChoice, notices: list[str]
) -> Split:
    """Return the calibration and the test without the unnamed recordings that have no trial of either class."""
    recordings = [*calibration, *(test or ())]
    others = [recording for recording in recordings if _is_unnamed(recording) and not _has_trials(recording, classes)]
    if not others:
        return calibration, test
    kept_calibration = _without(calibration, others)
    kept_test = _without(test or (), others)
    must_split_anew = not kept_calibration or (bool(test) and not kept_test)
    if must_split_anew and any(_session(recording) is None for recording in recordings):
        return calibration, test  # the user chose this split, so the folder that lacks the classes is refused

    names = format_list(recording.name for recording in others)
    labels = format_list(sorted({label for recording in others for label in recording.counts})) or "none"
    text = f"Left out, with no trial of {classes.names[0]} or {classes.names[1]}: {names}. Events there: {labels}."
    notices.append(Notice(text, "left_out", option="classes"))
    if kept_calibration:
        return kept_calibration, None if test is None else kept_test

    # As many sessions calibrate as were meant to. If that would leave none to test, the trials are split instead.
    n_sessions = len({_session(recording) for recording in calibration})
    calibrating = list(dict.fromkeys(map(_session, kept_test)))[:n_sessions]
    n_recordings = sum(_session(recording) in calibrating for recording in kept_test)
    return kept_test[:n_recordings], kept_test[n_recordings:]


def _without(recordings: Sequence[Recording], others: Sequence[Recording]) -> list[Recording]:
    """Return the recordings but for ``others``. If one of those began a folder's test files, the next now does."""
    kept = []
    test_has_begun = False
    for recording in recordings:
        if recording in others:
            test_has_begun |= recording.test_from == 0
        else:
            kept.append(replace(recording, test_from=0) if test_has_begun else recording)
    return kept


def _session(recording: Recording) -> int | None:
    return recording.source.session if recording.source else None


def _is_unnamed(recording: Recording) -> bool:
    return _session(recording) is not None or bool(recording.source and recording.source.found)


def _has_trials(recording: Recording, classes: ClassChoice) -> bool:
    try:
        select_trials(recording, classes)
    except InputError:
        return False
    return True
