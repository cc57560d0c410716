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
    checks: dict[str, Callable[[], ResultWarning | None]] = {
        "the spacing of the cues": lambda: check_cue_spacing(trials),
        "the timing of the cues": lambda: check_timing(trials, band, data.validation),
        "the channels": lambda: check_channels(trials, band),
    }
    warnings = []
    notices = []
    for subject, check in checks.items():
        try:
            with np.errstate(all="ignore"):  # what cannot be measured becomes NaN, which passes no threshold
                warning = check()
        except Exception as error:  # the checks read samples that no trial uses, and the result stands without them
            notices.append(Notice(f"The check of {subject} could not be run: {error!s:.200}", "left_out"))
            continue
        if warning:
            warnings.append(warning)
            notices.append(warning.notice)
    if not notices:
        return data
    return replace(data, notices=(*data.notices, *notices), result_warnings=tuple(warnings))
