"""Gathering a session's first trials, and fitting its Decoder to them as ``load`` would."""

from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from explorer.checks import InputError
from explorer.decoder import Decoder
from explorer.eeg.assembly import assemble
from explorer.eeg.recordings import label_text, listing
from explorer.eeg.trials import dead_channels
from explorer.records import Validation
from explorer.stream.cutting import Cue, Cutter, Trial
from explorer.stream.lsl import printable
from explorer.stream.plan import Plan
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

    def calibrate(self, cutter: Cutter, plan: Plan) -> Calibration:
        """Channels that it leaves out are not cut from then on."""
        if missing := [cutter.name(c) for c in range(2) if sum(cue.c == c for cue in self._cues) < 2]:
            raise InputError(f"The calibration needs at least 2 trials of {listing(map(printable, missing))}.")
        recipe = replace(plan.recipe, classes=[label_text(cutter.name(c)) for c in range(2)], channels=cutter.channels)
        trials = assemble([cutter.signal(self._cues)], None, recipe.wanted)
        decoder = Decoder._from_trials(trials, recipe, plan.method or "static")
        extractor = decoder.extractor_ or recipe.extractor(trials).fit(trials.values, trials.y)
        validation = cross_validate(trials.values, trials.y, extractor)
        rehearse(decoder)
        cutter.channels = list(trials.columns)
        self._cues = [self._cues[i] for i in trials.files[0][1].kept]
        self._broken = [np.zeros(len(trials.columns), bool)] * len(self._cues)
        return Calibration(decoder, list(self._cues), validation)


def rehearse(decoder: Decoder) -> None:
    """Take a step on a copy, so that the first decision does not wait for the compiler."""
    intake = decoder._intake
    noise = intake.size * np.random.default_rng(0).normal(size=(1, len(intake.channels), intake.n_times))
    deepcopy(decoder)._step(noise, decoder.classes_[:1])
