"""Turn recordings into a Dataset. The app, the command line and Python all take this one path:

1. ``eeg.files`` finds the files, and opens each as a Recording.
2. ``eeg.epoching`` cuts those into a TrialSet, the calibration first.
3. An extractor from ``features`` is fitted to the calibration, and then adapts through the test trials in order.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from explorer.checks import Floats, InputError, Labels, refuse_unknown_keywords
from explorer.data_warnings import data_warnings
from explorer.decoder_input import DecoderInput, checksum
from explorer.eeg import class_labels, limits
from explorer.eeg.datasets.moabb import Sessions, as_sessions, paradigm_notices
from explorer.eeg.epoching.assembly import MAX_FEW_CHANNELS, MOTOR_CHANNELS, Progress, TrialSet, assemble
from explorer.eeg.epoching.trials import lead_samples
from explorer.eeg.files.discovery import as_list
from explorer.eeg.files.opening import open_all
from explorer.eeg.read_options import ReadOptions
from explorer.eeg.readers.objects import is_moabb
from explorer.eeg.recordings import Recording, Signal
from explorer.features import FEATURES, CrossValidatedCSP, Extractor
from explorer.notices import Notice, format_list, without_hints
from explorer.recipe import Recipe as Recipe  # programs and pickles know it by this module
from explorer.records import Dataset, Signals, Validation
from explorer.result_checks import check_result
from explorer.validation import AT_CHANCE, cross_validate

# What the default Decoder changes among the options of ``load``.
DECODER_OPTIONS: dict[str, Any] = {"features": "tangent", "band": None, "recentre": None}


@dataclass(frozen=True, eq=False)
class Analysis:
    """A Dataset, with what is known of how it came about."""

    data: Dataset
    trials: TrialSet
    recipe: Recipe
    patterns: Floats | None = None
    """How each CSP feature appears on the scalp, (n_features, n_channels). None for other features."""

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels that were used. There are none if the files hold features."""
        return () if self.trials.are_features else self.trials.columns

    @property
    def classes(self) -> tuple[str, ...]:
        """The two classes as the files spell them, in the order of the Dataset's ``classes``."""
        return tuple(self.trials.classes[c] for c in np.argsort(label_values(self.trials.classes)))

    def for_default_decoder(self) -> "Analysis":
        """Return the analysis of the same trials, channels and window, with tangent features in their usual band."""
        recipe = replace(self.recipe, **DECODER_OPTIONS)
        if recipe == self.recipe:
            return self
        trials = self.trials
        if recipe.trial_spec != self.recipe.trial_spec:
            trials = assemble(*self.trials.recordings, recipe.trial_spec)
        return _extract(trials, recipe, validate=False)


@refuse_unknown_keywords
def load(
    calibration: Any,
    test: Any = None,
    *more_test: Any,
    labels: Any = None,
    classes: Sequence[str | float | Sequence[str | float]] | None = None,
    calibration_trials: int | None = None,
    channels: Sequence[str] | None = None,
    features: str = "csp",
    band: tuple[float, float] | None = None,
    window: tuple[float, float] | None = None,
    recentre: str | None = None,
    sfreq: float | None = None,
    tmin: float | None = None,
    data_name: str | None = None,
    label_name: str | None = None,
    axes: str | None = None,
    rows: str | None = None,
    ch_names: Sequence[str] | None = None,
    roles: Mapping[str, str] | Sequence[str] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Dataset:
    """Read recordings, cut them into trials, and extract features.

    The options from ``sfreq`` to ``roles`` settle what a file leaves open. One that applies to no file is an error.

    Parameters
    ----------
    calibration : source or list of sources
        The recordings to calibrate on, in order of time. A source is the path of a file, a folder or a zip; an
        ``mne.io.Raw``; ``mne.Epochs``; a DataFrame; an array of epochs, covariances or features; ``(X, y)``; or
        MOABB's ``(X, y, metadata)``.
    test : source or list of sources, optional
        The recordings to test on. Without it, the first third of the trials calibrates (for MOABB, the first session).
    *more_test : source or list of sources
        Further test sources, so that ``load(day1, day2, day3)`` is ``load(day1, [day2, day3])``.
    labels : path, sequence of labels, or list of those, optional
        The labels of each recording that has none of its own.
    classes : sequence of two labels, optional
        The classes to keep. It is needed if there are more than two. A class may merge labels, as "1+257" or
        [1, 257] does, or be one of MNE's tags, as "left" is of "left/run1".
    calibration_trials : int, optional
        How many trials calibrate.
    channels : sequence of str, optional
        The channels, or a table's columns, to use. By default all the EEG, or all the features.
    features : {"csp", "tangent", "csp-cv", "fbcsp", "bandpower", "psd", "lowpass-csp"}, default "csp"
        The key of an extractor in ``explorer.features.FEATURES``.
    band : (float, float), optional
        The frequency band in Hz. By default (8, 30), or (0, 7) for "lowpass-csp".
    window : (float, float), optional
        The seconds after the cue to use. By default (0.5, 3.5), or (0.25, 0.75) for "lowpass-csp".
    recentre : {"euclid", "riemann"}, optional
        Re-centre the trials' covariances before CSP, with this kind of running mean.
    sfreq : float, optional
        The sampling rate in Hz, for a file that does not state one.
    tmin : float, optional
        When each epoch starts, in seconds after the cue.
    data_name : str, optional
        The variable, sheet or stream that holds the data.
    label_name : str, optional
        The variable, column, channel or stream that holds the labels.
    axes : str, optional
        The order of an array's axes, such as "samples,channels,trials" or "channels,samples".
    rows : {"trials", "samples"}, optional
        What a table's rows are.
    ch_names : sequence of str, optional
        Channel names, for an array that has none.
    roles : dict of str to str, optional
        The role of any column, variable, channel or stream, by its name, where the one that was detected is wrong:
        "data", "label", "cue", "time", "trial" or "ignore". ``bci-explorer inspect`` lists the names and their roles.
    progress : callable, optional
        It is called with a few words at each stage.

    Returns
    -------
    Dataset
        Its ``notices`` list what was assumed, changed or left out.

    Raises
    ------
    InputError
        If a source cannot be read, or leaves something open. The error's ``option`` names the option that settles it.

    Examples
    --------
    >>> import explorer
    >>> day1, day2 = (explorer.simulate_recording(session=session, n_trials=40) for session in (0, 1))
    >>> load(day1, day2, features="tangent")
    Dataset(40 calibration + 40 test trials, 3 features, classes left and right)
    """
    analysis = analyse(
        calibration,
        test,
        *more_test,
        labels=labels,
        classes=classes,
        calibration_trials=calibration_trials,
        channels=channels,
        features=features,
        band=band,
        window=window,
        recentre=recentre,
        sfreq=sfreq,
        tmin=tmin,
        data_name=data_name,
        label_name=label_name,
        axes=axes,
        rows=rows,
        ch_names=ch_names,
        roles=roles,
        progress=progress,
    )
    return analysis.data


def analyse(
    calibration: Any,
    test: Any = None,
    *more_test: Any,
    labels: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> Analysis:
    """Do what ``load`` does, with the same options, and keep the trials and the CSP patterns as well."""
    progress = progress or (lambda stage: None)
    if more_test:
        test = [source for given in (test, *more_test) if given is not None for source in as_list(given)]
    read_options, recipe = sort_options(options)
    if isinstance(calibration, Sessions) and not recipe.window:
        start, stop = recipe.trial_spec.window
        if start < calibration.task_seconds < stop:  # the usual window would run on past the task
            recipe = replace(recipe, window=(start, calibration.task_seconds))

    progress("Opening the files")
    first_session_calibrates = test is None and not recipe.calibration_trials
    first, later = _open(calibration, test, labels, read_options, by_session=first_session_calibrates)
    trials = assemble(first, later, recipe.trial_spec, progress)
    if not trials.are_features:
        progress(f"Extracting features: {FEATURES[recipe.features].label}")
    analysis = _extract(trials, recipe, validate=True)
    analysis = replace(analysis, data=check_result(analysis.data, trials, recipe.trial_spec.band))
    return replace(analysis, data=replace(analysis.data, decoder_input=_decoder_input(analysis)))


def _decoder_input(analysis: Analysis) -> DecoderInput | str | None:
    """Return what a Dataset must keep for the default Decoder to be scored on it, or why the Decoder cannot run."""
    if analysis.trials.are_features:
        return None
    data = analysis.data
    source = analysis
    lead_in = None
    if _decoder_can_use_trials(analysis):  # its features can then wait until they are wanted
        columns = analysis.trials.columns
        calibration, test = np.split(analysis.trials.values, [data.n_calibration])
        if data.signals:
            calibration = data.signals.calibration
            test = data.signals.test
            lead_in = analysis.trials.without_offsets().values[..., : lead_samples(data.signals.sfreq)]
    else:  # the files may be gone by then, and the features are far smaller than a second set of trials
        try:
            source = analysis.for_default_decoder()
        except InputError as error:
            return without_hints(error.notice)
        columns = source.data.feature_names
        calibration = source.data.X_calibration
        test = source.data.X_test
    trials = source.trials
    return DecoderInput(
        calibration=calibration,
        test=test,
        lead_in=lead_in,
        sfreq=trials.sfreq,
        columns=columns,
        y=trials.y,
        labels=label_values(trials.classes),
        sessions=trials.sessions,
        same_trials=trials.n_calibration == data.n_calibration and np.array_equal(trials.y, analysis.trials.y),
        made_for=checksum(data.X_calibration, data.y_calibration, data.X_test),
    )


def _decoder_can_use_trials(analysis: Analysis) -> bool:
    """Return whether the default Decoder has features of its own to extract, from the very trials that were cut."""
    recipe = replace(analysis.recipe, **DECODER_OPTIONS)
    spec = analysis.recipe.trial_spec
    recordings = [recording for recording, _ in analysis.trials.files]
    has_many_channels = any(len(recording.columns) > MAX_FEW_CHANNELS for recording in recordings)
    took_few = spec.few_channels and not spec.channels and set(analysis.channels) <= set(MOTOR_CHANNELS)
    _, highest_hz = recipe.trial_spec.band
    band_fits = all(highest_hz < each.sfreq / 2 for each in recordings if isinstance(each, Signal))
    same_cut = spec.window == recipe.trial_spec.window and not (took_few and has_many_channels)
    return recipe != analysis.recipe and same_cut and band_fits


def sort_options(options: dict[str, Any]) -> tuple[ReadOptions, Recipe]:
    """Separate the options for reading files from those for making a Dataset."""
    for_reading = {field.name for field in fields(ReadOptions)}
    read_options = ReadOptions(**{name: value for name, value in options.items() if name in for_reading})
    others = {name: value for name, value in options.items() if name not in for_reading}
    if unknown := others.keys() - {field.name for field in fields(Recipe)}:
        raise InputError(f"Unknown option {format_list(sorted(unknown))}. See help(explorer.load).")
    return read_options, Recipe(**others)


def _open(
    calibration: Any, test: Any, labels: Any, read_options: ReadOptions, *, by_session: bool
) -> tuple[list[Recording], list[Recording]]:
    """Return the calibration and the test recordings. ``by_session`` splits MOABB's data after its first session."""
    notices = paradigm_notices([*as_list(calibration), *as_list(test)], read_options)
    if is_moabb(calibration):
        calibration = as_sessions(calibration)
    if isinstance(calibration, Sessions):
        sources = calibration.sources()
        calibration, test = sources.split() if by_session else (sources.runs, test)
    first, later = open_all(calibration, test, labels, read_options)
    first[0] = replace(first[0], notices=(*first[0].notices, *notices))
    return first, later


def _extract(trials: TrialSet, recipe: Recipe, *, validate: bool) -> Analysis:
    """Turn trials into a Dataset of features. ``validate`` also cross-validates the calibration."""
    notices = [*trials.notices, *_unused_option_notices(trials, recipe)]
    extractor = None
    X = trials.values
    feature_names = trials.columns
    if not trials.are_features:
        extractor = recipe.extractor(trials)
        X = _features(extractor, trials)
        feature_names = tuple(extractor.get_feature_names_out())
        notices += extractor_notices(extractor, trials)
    limits.check_count(len(feature_names), "features", limits.FEATURES)

    validation = None
    if validate:
        n = trials.n_calibration
        validation = cross_validate(trials.values[:n], trials.y[:n], extractor)
    if validation and validation.at_chance:
        notices.append(AT_CHANCE)

    data = _dataset(X, feature_names, trials, validation)
    data = replace(data, notices=(*notices, *data_warnings(data)))
    return Analysis(data, trials, recipe, extractor.patterns_ if extractor else None)


def _unused_option_notices(trials: TrialSet, recipe: Recipe) -> list[Notice]:
    if trials.are_features:
        if replace(recipe, classes=None, calibration_trials=None, channels=None) != Recipe():
            text = "The files hold features already, so the band, window and kind of features do not apply."
            return [Notice(text, "left_out")]
    elif trials.sfreq is None and (recipe.band or recipe.window):
        return [Notice("The files hold covariances, so the band and the window do not apply.", "left_out")]
    return []


def _features(extractor: Extractor, trials: TrialSet) -> Floats:
    """Fit the extractor to the calibration, let it adapt through the test, and return every trial's features."""
    n = trials.n_calibration
    parts = [extractor.fit_transform(trials.values[:n], trials.y[:n])]
    if len(trials.values) > n:
        parts.append(extractor.adapt(trials.values[n:]))
    return np.vstack(parts)


def _dataset(X: Floats, feature_names: tuple[str, ...], trials: TrialSet, validation: Validation | None) -> Dataset:
    n = trials.n_calibration
    labels = label_values(trials.classes)
    class_names = sorted_class_names(trials)
    signals = None
    if trials.sfreq is not None:
        windows = trials.without_offsets().values[..., lead_samples(trials.sfreq) :]
        signals = Signals(windows[:n], windows[n:], trials.sfreq, trials.columns, class_labels.left_class(class_names))
    test_is_labelled = bool(np.all(trials.y[n:] >= 0))
    return Dataset(
        X[:n],
        labels[trials.y[:n]],
        X[n:],
        labels[trials.y[n:]] if test_is_labelled else None,
        name=format_list((recording.name for recording, _ in trials.files), 2),
        class_names=class_names,
        feature_names=feature_names,
        signals=signals,
        sessions=trials.sessions,
        validation=validation,
    )


def extractor_notices(extractor: Extractor, trials: TrialSet) -> tuple[str, ...]:
    """Return a fitted extractor's notices, and the band and window that it chose, in seconds after the cue."""
    if not (isinstance(extractor, CrossValidatedCSP) and trials.window):
        return extractor.notices_
    low, high = extractor.band_
    start, stop = np.interp(extractor.part_, (0, 1), trials.window)
    text = f"Cross-validation on the calibration trials chose {low:.3g}–{high:.3g} Hz and {start:.3g}–{stop:.3g} s."
    return *extractor.notices_, Notice(text)


def label_values(classes: tuple[str, str]) -> Labels:
    """Return the two labels as an array: of numbers if both are whole numbers that fit an int64, or else of text."""
    if all(label.removeprefix("-").isdecimal() and len(label) < 18 for label in classes):
        return np.array([int(label) for label in classes])
    return np.array(classes)


def sorted_class_names(trials: TrialSet) -> tuple[str, ...]:
    """Return the names of the classes in the order of their sorted labels, as a Dataset and a Decoder have them."""
    return tuple(trials.class_names[c] for c in np.argsort(label_values(trials.classes)))
