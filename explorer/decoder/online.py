"""Run a Decoder on a continuous signal, trial by trial: live, or on a recording."""

import os
import warnings
from collections.abc import Iterator, Sequence
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

from explorer.checks import Floats, InputError, Ints
from explorer.decoder.model import Decoder
from explorer.eeg import class_labels
from explorer.eeg.class_labels import ClassChoice, class_meaning, hand_side
from explorer.eeg.class_naming import marker_is_class, select_labels, select_parts
from explorer.eeg.epoching import units
from explorer.eeg.epoching.assembly import TrialSet, check_band
from explorer.eeg.epoching.bad_channels import HIT_BY_GAP
from explorer.eeg.epoching.class_notices import class_notices
from explorer.eeg.epoching.selection import Selection, select_trials
from explorer.eeg.epoching.trials import align_epochs_to_cue, cut_trials, resampled
from explorer.eeg.recordings import Recording, Signal
from explorer.features.base import Span
from explorer.loading import Recipe, label_values
from explorer.methods import Method
from explorer.notices import Notice, as_notice, without_options
from explorer.spatial import Trials


class Prediction(NamedTuple):
    """What a Decoder made of one trial."""

    class_index: int
    """The index of the predicted class, among the signal's two classes."""
    probability: float
    """The probability of that class."""
    output: float
    """The Decoder's output, which is positive for the second of its own ``classes_``."""
    features: Floats | None
    """(1, n_features), or None if the method takes the EEG itself."""


class OnlineDecoder:
    """Runs a calibrated Decoder on the trials of a signal, whose rate, unit and names may differ from its own.

    Attributes
    ----------
    window : (float, float)
        The seconds after the cue to cut.
    places : (int, int)
        For each of the signal's two ``classes``, its index in the Decoder's ``classes_``.
    """

    def __init__(self, decoder: Decoder, classes: Sequence[str], notices: list[str]) -> None:
        if not decoder.window_:
            raise InputError("That Decoder was calibrated on covariances. Use one that was calibrated on EEG signals.")
        self.decoder = decoder
        self.window = decoder.window_
        self.places = _match_classes([str(label) for label in decoder.classes_], classes, notices)
        self._unit = units.StreamUnit(decoder._intake.size)
        self._reported: set[str] = set()

    @property
    def band(self) -> Span:
        """The frequency band that the Decoder filters to, in Hz."""
        return self.decoder._intake.band

    @property
    def keep_offsets(self) -> bool:
        """Whether ``step`` takes trials with each channel's offset left in."""
        return self.decoder._intake.keep_offsets

    @property
    def calibration_features(self) -> tuple[Floats, Ints] | None:
        """The calibration trials' features and class indices. None if the method takes the EEG itself."""
        return getattr(self.decoder, "_calibration", None)

    def channels(self, signal: Recording, notices: list[str]) -> list[str]:
        """Start on a new signal, and return the Decoder's channels as that signal names them."""
        self._unit.reset()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            rows = self.decoder._intake.rows(signal)
        notices += [Notice(str(warning.message), "assumed") for warning in caught]
        return [signal.columns[row] for row in rows]

    def step(self, trial: Trials, sfreq: float, c: int, notices: list[str]) -> Prediction:
        """Classify a trial, (1, n_channels, lead-in + window), and adapt to it. ``c`` is its class's index, or -1."""
        decoder = self.decoder
        if decoder.uses_labels and c < 0:
            raise InputError("That Decoder adapts with the true label of each trial. Give the labels.", option="labels")
        trial = self._at_calibration_rate_and_unit(trial, sfreq, notices)
        label = decoder.classes_[[self.places[c]]]  # an arbitrary one if c is -1, but the method then ignores it
        output, features = decoder._step(trial, label)
        second_probability = float(decoder._probability(np.array([output]))[0])
        if output > 0:
            return Prediction(self.places.index(1), second_probability, output, features)
        return Prediction(self.places.index(0), 1 - second_probability, output, features)

    def _at_calibration_rate_and_unit(self, trial: Trials, sfreq: float, notices: list[str]) -> Trials:
        adapter = self.decoder._intake
        assert adapter.sfreq
        if abs(sfreq / adapter.sfreq - 1) > 1e-9:
            self._report_once(f"Trials are resampled from {sfreq:g} Hz to the Decoder's {adapter.sfreq:g} Hz.", notices)
            trial = resampled(trial, sfreq, adapter.sfreq, adapter.n_times)
        factor = self._unit.factor_for(trial)
        if factor != 1:
            text = f"Trials are multiplied by {factor:g}, as their unit seems to differ from the calibration's."
            self._report_once(text, notices)
            trial = units.rescale(trial, factor)
        return trial

    def _report_once(self, text: str, notices: list[str]) -> None:
        if text not in self._reported:
            self._reported.add(text)
            notices.append(Notice(text, "converted"))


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
    decoder: Decoder, recordings: Sequence[Recording], chosen_classes: Sequence[str] | None, notices: list[str]
) -> tuple[list[Any], list[Any], list[float]]:
    """Run a Decoder through recordings, and return each trial's label (or None), prediction and output."""
    signals = [_as_signal(recording) for recording in recordings]
    classes = _classes_in(signals, [str(label) for label in decoder.classes_], chosen_classes)
    notices += class_notices(signals, classes, by_default=False)
    online = OnlineDecoder(decoder, classes.names, notices)
    label_of = label_values(classes.names).tolist()
    labels, predictions, outputs = [], [], []
    for signal in signals:
        try:
            results = list(_run_over_signal(online, signal, classes, notices))
        except InputError as error:
            raise InputError(_with_fixed_settings(error.notice)) from None
        for true_class, prediction in results:
            labels.append(label_of[true_class] if true_class >= 0 else None)
            predictions.append(label_of[prediction.class_index])
            outputs.append(prediction.output)
    notices[:] = map(_with_fixed_settings, notices)
    if not outputs:
        raise InputError(
            "Every trial is NaN, flat or saturated in one of the Decoder's channels. Calibrate without it."
        )
    return labels, predictions, outputs


def _with_fixed_settings(message: str) -> Notice:
    """Correct a message that advises another band or window, neither of which a calibrated Decoder can take."""
    notice = as_notice(message)
    if {"band", "window"}.isdisjoint(notice.options):
        return notice
    return without_options(notice, "band", "window") + " For another band or window, calibrate a new Decoder."


def _as_signal(recording: Recording) -> Signal:
    if not isinstance(recording, Signal):
        raise InputError(f"{recording.name} holds features or covariances. Give the EEG itself.")
    return recording


def _classes_in(signals: Sequence[Signal], decoder_classes: list[str], chosen: Sequence[str] | None) -> ClassChoice:
    """Return the two classes to decode: those chosen, or else the Decoder's own, or else the only two there are."""
    if chosen:
        return class_labels.choose_classes(signals, chosen)
    found = list(class_labels.class_counts(signals))
    (first, first_labels), (second, second_labels) = (_find_own_class(name, found) for name in decoder_classes)
    # A test recording may hold only one of the classes, or no labels at all.
    only_known_classes = all(any(_same_class(label, name) for name in decoder_classes) for label in found)
    both_are_there = all(select_labels(name, found) for name in decoder_classes)
    if (only_known_classes or both_are_there) and set(first_labels).isdisjoint(second_labels):
        meanings = (class_meaning(first, []), class_meaning(second, []))
        return ClassChoice((first, second), (first_labels, second_labels), meanings)
    return class_labels.choose_classes(signals, None)


def _find_own_class(name: str, found: Sequence[str]) -> tuple[str, tuple[str, ...]]:
    """Return what the recordings call one of the Decoder's classes, and its labels among those ``found``.

    These recordings need not have every part of a merged class. If they have none, the Decoder's name stands in.
    """
    meaning = class_meaning(name, [])
    labels = (
        [label for label in found if label.casefold() == name.casefold()]
        or select_labels(name, found)
        or select_labels(meaning, found)
        or select_labels(hand_side(meaning) or "", found)
        or [label for label in found if _same_class(label, name)][:1]
    )
    return labels[0] if len(labels) == 1 else name, tuple(labels)


def _run_over_signal(
    online: OnlineDecoder, signal: Signal, classes: ClassChoice, notices: list[str]
) -> Iterator[tuple[int, Prediction]]:
    """Yield each trial's class index (or -1) and prediction. Trials that the file marks as calibration are skipped."""
    notices += [f"{signal.name}: " + notice for notice in signal.notices]
    check_band(online.band, signal)
    signal = align_epochs_to_cue(signal, online.window, notices)
    cues = select_trials(signal, classes)
    channels = online.channels(signal, notices)
    calibration_cues = [i for i in cues.kept if i < (signal.test_from or 0)]
    if calibration_cues:
        text = f"{signal.name}: skipped the {len(calibration_cues)} trials that it sets apart to calibrate."
        notices.append(Notice(text, "left_out"))
        cues = Selection({i: c for i, c in cues.kept.items() if i > calibration_cues[-1]}, cues.dropped)
    cut = cut_trials(signal, cues, channels, online.window, notices, keep_offsets=online.keep_offsets)
    for i, trial, broken in zip(cut.cues.tolist(), cut.data, cut.broken, strict=True):
        if broken.any():
            cues.drop([i], HIT_BY_GAP)
        else:
            yield cues.kept[i], online.step(trial[None], signal.sfreq, cues.kept[i], notices)
    notices += cues.notices(signal.name)


def _same_class(first: str, second: str) -> bool:
    """Return whether two names are spellings of one class, share a part or a tag, or name the same hand."""
    for name, other in ((first, second), (second, first)):
        if select_labels(name, [other, *select_parts(other, [])]):
            return True
    first_hand = hand_side(class_meaning(first, []))
    return first_hand is not None and first_hand == hand_side(class_meaning(second, []))


def _match_classes(decoder_classes: Sequence[str], classes: Sequence[str], notices: list[str]) -> tuple[int, int]:
    """Return the index in ``decoder_classes`` of each of ``classes``: by name where the names tell, or else in order.

    >>> _match_classes(["769", "770"], ["Right hand", "Left hand"], [])
    (1, 0)
    """
    # Whole names come first, since "left" shares a part with a label "left+right" too.
    for is_same in (marker_is_class, _same_class):
        matches_in_order = sum(map(is_same, classes, decoder_classes))
        matches_swapped = sum(map(is_same, classes, decoder_classes[::-1]))
        if max(matches_in_order, matches_swapped) == 2:
            break
    places = (1, 0) if matches_swapped > matches_in_order else (0, 1)
    if max(matches_in_order, matches_swapped) < 2:
        pairs = [f"{name:.40} for {decoder_classes[place]:.40}" for name, place in zip(classes, places, strict=True)]
        text = f"The Decoder has other names for its classes, so it takes {' and '.join(pairs)}."
        notices.append(Notice(text, "assumed", option="classes"))
    return places
