"""Collect a session's trials, and fit its Decoder to them exactly as ``load`` would from the recording."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from explorer.checks import InputError
from explorer.decoder import Decoder, online
from explorer.eeg.epoching.assembly import assemble
from explorer.eeg.epoching.trials import dead_channels
from explorer.eeg.recordings import label_text
from explorer.notices import format_list
from explorer.percentages import percent, percent_range
from explorer.records import Validation
from explorer.stream.config import SessionConfig
from explorer.stream.cutting import Cue, Cutter, Trial
from explorer.stream.lsl import printable
from explorer.validation import cross_validate

MIN_TRIALS_PER_CLASS = 2  # a covariance needs two


@dataclass(frozen=True, eq=False)
class Calibration:
    """The result of calibrating. As a string, it is a summary for the user."""

    decoder: Decoder
    cues: list[Cue]
    """The cues of the trials that were used."""
    validation: Validation | None
    """None if one class had too few trials to cross-validate."""

    def __str__(self) -> str:
        validation = self.validation
        if validation is None:
            return f"Calibrated on {len(self.cues)} trials, with too few of one class to cross-validate."
        text = (
            f"Calibrated on {len(self.cues)} trials. "
            f"Cross-validated error: {percent(validation.error)} (95% interval {percent_range(*validation.interval)})."
        )
        if validation.at_chance:
            text += " That is not clearly better than guessing: check the electrodes, or add trials."
        return text


class CalibrationTrials:
    """All the trials so far that a calibration could use. Only their cues are held, as the recording has their EEG."""

    def __init__(self) -> None:
        self._cues: list[Cue] = []
        self._broken: list[NDArray[np.bool_]] = []  # for each trial, which channels are broken

    def add(self, trial: Trial) -> None:
        self._cues.append(trial.cue)
        self._broken.append(trial.broken)

    @property
    def n_usable(self) -> int:
        """How many trials a calibration would use now.

        A channel that is broken in most trials is left out. A trial counts if none of the other channels is broken.
        """
        if not self._cues:
            return 0
        broken = np.array(self._broken)
        is_spoilt = broken[:, ~dead_channels(broken)].any(axis=1)
        return int(np.sum(~is_spoilt))

    def calibrate(self, cutter: Cutter, config: SessionConfig) -> Calibration:
        """Fit a new Decoder. The channels that it leaves out are removed from the cutter's for good."""
        self._check_both_classes(cutter.class_names)
        recipe = replace(config.recipe, classes=list(map(label_text, cutter.class_names)), channels=cutter.channels)
        trials = assemble([cutter.signal(self._cues)], None, recipe.trial_spec)
        decoder = online.calibrate(trials, recipe, config.method)
        # A method that takes the EEG itself leaves the Decoder without an extractor.
        extractor = decoder.extractor_ or recipe.extractor(trials).fit(trials.values, trials.y)
        validation = cross_validate(trials.values, trials.y, extractor)
        online.warm_up(decoder)

        cutter.channels = list(trials.columns)
        selection = trials.files[0][1]
        self._cues = [self._cues[index] for index in selection.kept]
        self._broken = [np.zeros(len(trials.columns), bool) for _ in self._cues]
        return Calibration(decoder, list(self._cues), validation)

    def _check_both_classes(self, class_names: list[str]) -> None:
        too_rare = [
            printable(name)
            for index, name in enumerate(class_names)
            if sum(cue.class_index == index for cue in self._cues) < MIN_TRIALS_PER_CLASS
        ]
        if too_rare:
            raise InputError(
                f"The calibration needs at least {MIN_TRIALS_PER_CLASS} trials of {format_list(too_rare)}."
            )
