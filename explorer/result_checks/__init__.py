"""Check a result for signs that its files were misread, whatever their format.

A file can be read without an error and still be read wrongly. Three signs show in the trials themselves:

- ``cue_spacing``: the cues are too close together to be separate trials.
- ``timing``: the classes separate clearly better at another time from the cue, or already before it.
- ``channels``: the score rests on a channel that does not behave like EEG.

The checks use no label of a test trial, draw no random number, and change no feature or score.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from explorer.eeg.epoching.assembly import TrialSet
from explorer.notices import Notice
from explorer.records import Dataset
from explorer.result_checks.channels import check_channels
from explorer.result_checks.cue_spacing import check_cue_spacing
from explorer.result_checks.timing import check_timing
from explorer.result_warnings import ResultWarning


def check_result(data: Dataset, trials: TrialSet, band: tuple[float, float]) -> Dataset:
    """Return ``data`` with a warning for each sign of a misreading in the trials that it was made from."""
    notices: list[Notice] = []
    spacing = _run("the spacing of the cues", lambda: check_cue_spacing(trials), notices)
    channels = _run("the channels", lambda: check_channels(trials, band), notices)
    timing = None
    if not channels:  # or it would find when the odd channels differ, and advise a window for them
        timing = _run("the timing of the cues", lambda: check_timing(trials, band, data.validation), notices)
    if not notices:
        return data
    warnings = tuple(warning for warning in (spacing, channels, timing) if warning)
    return replace(data, notices=(*data.notices, *notices), result_warnings=warnings)


def _run(subject: str, check: Callable[[], ResultWarning | None], notices: list[Notice]) -> ResultWarning | None:
    """Return a check's warning and add its notice. If the check fails, add a notice of that."""
    try:
        with np.errstate(all="ignore"):  # what cannot be measured becomes NaN, which passes no threshold
            warning = check()
    except Exception as error:  # the checks read samples that no trial uses, and the result stands without them
        notices.append(Notice(f"The check of {subject} could not be run: {error!s:.200}", "left_out"))
        return None
    if warning:
        notices.append(warning.notice)
    return warning
