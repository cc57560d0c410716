"""A Decoder at work on a continuous signal, trial by trial: live, or on a recording."""

import os
import warnings
from collections.abc import Sequence
from copy import deepcopy
from typing import Any, NamedTuple, cast

import numpy as np

from explorer.checks import Floats, InputError, Ints
from explorer.decoder.model import Decoder
from explorer.eeg import class_labels
from explorer.eeg.class_labels import hand, meaning, names_class
from explorer.eeg.epoching import units
from explorer.eeg.epoching.assembly import TrialSet, check_band
from explorer.eeg.epoching.selection import Selection, select_trials
from explorer.eeg.epoching.trials import align_epochs_to_cue, cut_trials, resampled
from explorer.eeg.recordings import Recording, Signal
from explorer.features.base import Span
from explorer.loading import Recipe, label_values
from explorer.methods import Method
from explorer.notices import Notice


class Prediction(NamedTuple):
    c: int
    """The prediction's place in the classes."""
    probability: float
    output: float
    features: Any


class OnlineDecoder:
    """``classes`` are the signal's two. ``places`` has where each is among the Decoder's."""

    def __init__(self, decoder: Decoder, classes: Sequence[str], notices: list[str]) -> None:
        if not decoder.window_:
            raise InputError("That Decoder was calibrated on covariances. Use one that was calibrated on EEG signals.")
        self.decoder, self.window = decoder, decoder.window_
        self.places = _places([str(label) for label in decoder.classes_], classes, notices)
        self._unit = units.StreamUnit(decoder._intake.size)
        self._told: set[str] = set()

    @property
    def band(self) -> Span:
        """The frequency band that the Decoder filters to, in Hz."""
        return self.decoder._intake.band

    @property
    def calibration_features(self) -> tuple[Floats, Ints] | None:
        """The calibration trials' features and class indices. None if the method takes the EEG itself."""
        return getattr(self.decoder, "_calibration", None)

    def channels(self, signal: Recording, notices: list[str]) -> list[str]:
        """The Decoder's, as this signal names them. Its unit is then judged afresh."""
        self._unit.reset()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            rows = self.decoder._intake.rows(signal)
        notices += [str(warning.message) for warning in caught]
        return [signal.columns[row] for row in rows]

    def step(self, trial: Any, sfreq: float, c: int, notices: list[str]) -> Prediction:
        """Judge a trial, (1, n_channels, lead-in + window), and adapt to it. ``c`` is its class, or -1."""
        decoder, intake, news = self.decoder, self.decoder._intake, []
        assert intake.sfreq
        if decoder.uses_labels and c < 0:
            raise InputError("That Decoder adapts with the true label of each trial. Give the labels.", option="labels")
        if abs(sfreq / intake.sfreq - 1) > 1e-9:
            news.append(f"Trials are resampled from {sfreq:g} Hz to the Decoder's {intake.sfreq:g} Hz.")
            trial = resampled(trial, sfreq, intake.sfreq, intake.n_times)
        if (factor := self._unit.factor_for(trial)) != 1:
            news.append(f"Trials are multiplied by {factor:g}, as their unit seems to differ from the calibration's.")
            trial = units.rescale(trial, factor)
        notices += [notice for notice in news if notice not in self._told]
        self._told.update(news)
        output, features = decoder._step(trial, decoder.classes_[[self.places[c]]])
        second = float(decoder._probability(np.array([output]))[0])
        return Prediction(self.places.index(int(output > 0)), second if output > 0 else 1 - second, output, features)


def calibrate(trials: TrialSet, recipe: Recipe, method: str | Method) -> Decoder:
    """Return a new Decoder that is fitted to trials which have already been cut."""
    return Decoder._from_trials(trials, recipe, method)


def check_method(method: str | Method) -> None:
    """Raise an InputError now if a Decoder could not later be calibrated with this method and its knobs."""
    Decoder(method=method)._new_method()._check_knobs()


def calibrated_copy(source: Decoder | str | os.PathLike[str]) -> Decoder:
    """Return a copy of a calibrated Decoder, or load one from its file. The copy is free to adapt."""
    decoder = deepcopy(source) if isinstance(source, Decoder) else Decoder.load(source)
    decoder._check_fitted()
    return decoder


def warm_up(decoder: Decoder) -> None:
    """Run a trial of noise through a copy, so that the first real decision does not wait for the compiler."""
    adapter = decoder._intake
    noise = adapter.size * np.random.default_rng(0).normal(size=(1, len(adapter.channels), adapter.n_times))
    deepcopy(decoder)._step(noise, decoder.classes_[:1])


def run_over(
    decoder: Decoder, recordings: Sequence[Recording], wanted: Sequence[str] | None, notices: list[str]
) -> tuple[list[Any], list[Any], list[float]]:
    """Each trial's label (or None), prediction and output. Trials that a file sets apart to calibrate are skipped."""
    for other in (recording for recording in recordings if not isinstance(recording, Signal)):
        raise InputError(f"{other.name} holds features or covariances. Give the EEG itself.")
    found = class_labels.class_counts(recordings)
    own = [str(label) for label in decoder.classes_]
    if wanted is None and (not found or all(any(_alike(label, name) for name in own) for label in found)):
        classes = tuple(next((label for label in found if _alike(label, name)), name) for name in own)
    else:
        named = all(any(names_class(label, name) for label in found) for name in own)
        classes = class_labels.choose_classes(recordings, wanted or (own if named else None))
    running, names = OnlineDecoder(decoder, classes, notices), [*label_values((classes[0], classes[1])).tolist(), None]
    rows = []
    for signal in cast(Sequence[Signal], recordings):
        notices += [f"{signal.name}: " + notice for notice in signal.notices]
        check_band(running.band, signal)
        signal = align_epochs_to_cue(signal, running.window, notices)
        cues, channels = select_trials(signal, (classes[0], classes[1])), running.channels(signal, notices)
        if earlier := [i for i in cues.kept if i < (signal.test_from or 0)]:
            notices.append(f"{signal.name}: skipped the {len(earlier)} trials that it sets apart to calibrate.")
            cues = Selection({i: c for i, c in cues.kept.items() if i > earlier[-1]}, cues.dropped)
        cut = cut_trials(signal, cues, channels, running.window, notices)
        for i, trial, broken in zip(cut.cues.tolist(), cut.data, cut.broken, strict=True):
            if broken.any():
                cues.drop([i], "hit by a gap (NaN, flat or saturated)")
            else:
                outcome = running.step(trial[None], signal.sfreq, cues.kept[i], notices)
                rows.append((names[cues.kept[i]], names[outcome.c], outcome.output))
        notices += cues.notices(signal.name)
    if not rows:
        raise InputError(
            "Every trial is NaN, flat or saturated in one of the Decoder's channels. Calibrate without it."
        )
    labels, predictions, outputs = map(list, zip(*rows, strict=True))
    return labels, predictions, outputs


def _alike(first: str, second: str) -> bool:
    sides = {hand(meaning(name, [])) for name in (first, second)}
    return names_class(first, second) or names_class(second, first) or (len(sides) == 1 and None not in sides)


def _places(own: Sequence[str], classes: Sequence[str], notices: list[str]) -> tuple[int, int]:
    """By name where the names tell, and otherwise in order.

    >>> _places(["769", "770"], ["Right hand", "Left hand"], [])
    (1, 0)
    """
    straight, crossed = (sum(map(_alike, classes, order)) for order in (own, own[::-1]))
    places = (1, 0) if crossed > straight else (0, 1)
    if max(straight, crossed) < 2:
        pairs = " and ".join(f"{name:.40} for {own[place]:.40}" for name, place in zip(classes, places, strict=True))
        notices.append(Notice(f"The Decoder names its classes otherwise, so it takes {pairs}.", option="classes"))
    return places
