"""Gathering a session's first trials, and fitting its Decoder to them as ``load`` would."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from explorer.checks import InputError
from explorer.decoder import Decoder, online
from explorer.eeg.epoching.assembly import assemble
from explorer.eeg.epoching.trials import dead_channels
from explorer.eeg.recordings import label_text
from explorer.notices import format_list
from explorer.records import Validation
from explorer.stream.config import SessionConfig
from explorer.stream.cutting import Cue, Cutter, Trial
from explorer.stream.lsl import printable
from explorer.validation import cross_validate


@dataclass(frozen=True, eq=False)
class Calibration:
    decoder: Decoder
    cues: list[Cue]
    """Those whose trials it used."""
    validation: Validation | None

    def __str__(self) -> str:
        if self.validation is None:
            return f"Calibrated on {len(self.cues)} trials, with too few of one class to cross-validate."
        (low, high), error = self.validation.interval, self.validation.error
        text = f"Calibrated on {len(self.cues)} trials. Cross-validated error: {error:.0%} ({low:.0%}–{high:.0%})."
        return (
            text + " That cannot be told from chance: check the electrodes, or add trials." * self.validation.at_chance
        )


class Gathered:
    """The cues of all trials so far. One with a broken channel counts if that channel turns out to be dead."""

    def __init__(self) -> None:
        self._cues: list[Cue] = []
        self._broken: list[Any] = []

    def add(self, trial: Trial) -> None:
        self._cues.append(trial.cue)
        self._broken.append(trial.broken)

    def __len__(self) -> int:
        """How many a calibration could use now."""
        if not self._cues:
            return 0
        broken = np.array(self._broken)
        return int(np.sum(~broken[:, ~dead_channels(broken)].any(axis=1)))

    def calibrate(self, cutter: Cutter, config: SessionConfig) -> Calibration:
        """Channels that it leaves out are not cut from then on."""
        if missing := [cutter.name(c) for c in range(2) if sum(cue.c == c for cue in self._cues) < 2]:
            raise InputError(f"The calibration needs at least 2 trials of {format_list(map(printable, missing))}.")
        recipe = replace(
            config.recipe, classes=[label_text(cutter.name(c)) for c in range(2)], channels=cutter.channels
        )
        trials = assemble([cutter.signal(self._cues)], None, recipe.trial_spec)
        decoder = online.calibrate(trials, recipe, config.method or "static")
        extractor = decoder.extractor_ or recipe.extractor(trials).fit(trials.values, trials.y)
        validation = cross_validate(trials.values, trials.y, extractor)
        online.warm_up(decoder)
        cutter.channels = list(trials.columns)
        self._cues = [self._cues[i] for i in trials.files[0][1].kept]
        self._broken = [np.zeros(len(trials.columns), bool)] * len(self._cues)
        return Calibration(decoder, list(self._cues), validation)
