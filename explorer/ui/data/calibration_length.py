"""Lengthens a short calibration when the visitor accepts that advice, and undoes it."""

from collections import Counter
from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

from explorer.eeg.files.sources import Source
from explorer.loading import Analysis
from explorer.ui.data.file_list import CALIBRATION, TEST, FileList
from explorer.ui.data.form import DataForm


class Lengthening(NamedTuple):
    """What "Calibrate on N trials" changed."""

    n_before: int
    n_after: int
    field_before: int | None
    """The value of the field "Calibration trials"."""
    undo_roles: Callable[[], None]


class CalibrationLength:
    """Changes the files' roles and the form, as the visitor could by hand. It starts no analysis.

    Attributes
    ----------
    lengthening : Lengthening or None
        The last change, unless it has been undone.
    """

    def __init__(self, files: FileList, form: DataForm) -> None:
        self.lengthening: Lengthening | None = None
        self._files = files
        self._form = form

    def lengthen(self, analysis: Analysis, n_trials: int) -> None:
        """Calibrate on the first ``n_trials``: by whole files if they give this number, or else by the field."""
        entries = self._files.used_as(CALIBRATION, TEST)
        trials_in = Counter[Source | None]()
        for recording, selection in analysis.trials.files:
            trials_in[recording.source] += len(selection.kept)
        running_totals = list(accumulate(trials_in[entry.source] for entry in entries))
        field_before = self._form.calibration_trials.value
        if n_trials in running_totals and field_before is None:
            n_files = running_totals.index(n_trials) + 1
            undo_roles = self._files.use_for_calibration(entries[:n_files])
        else:  # with no test files, the trials after the calibration's are the test
            undo_roles = self._files.use_for_calibration(entries)
            self._form.set_calibration_trials(n_trials)
        self.lengthening = Lengthening(analysis.data.n_calibration, n_trials, field_before, undo_roles)

    def undo(self) -> None:
        """Undo the last lengthening, if any. A number that the visitor has typed since then stays."""
        lengthening = self.lengthening
        if lengthening is None:
            return
        self.lengthening = None
        lengthening.undo_roles()
        if self._form.calibration_trials.value == lengthening.n_after:
            self._form.set_calibration_trials(lengthening.field_before)
