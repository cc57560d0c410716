"""Files to trials to features: the one path that the app, the command line and Python all take."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from explorer.checks import Floats, InputError
from explorer.data_warnings import data_warnings
from explorer.eeg import class_labels, limits
from explorer.eeg.datasets.moabb import Sessions
from explorer.eeg.epoching.assembly import Progress, TrialSet, TrialSpec, assemble
from explorer.eeg.epoching.trials import LEAD_IN, lead_samples
from explorer.eeg.files.discovery import as_list
from explorer.eeg.files.opening import open_all
from explorer.eeg.read_options import ReadOptions
from explorer.eeg.readers.objects import is_moabb
from explorer.eeg.recordings import Recording
from explorer.features import CSP, FEATURES, CrossValidatedCSP, Extractor
from explorer.features.base import Span
from explorer.features.recentre import METRICS
from explorer.notices import format_list
from explorer.records import Dataset, Signals
from explorer.validation import AT_CHANCE, cross_validate

# What the default Decoder changes among the options of ``load``.
DECODER_OPTIONS: dict[str, Any] = {"features": "tangent", "band": None, "recentre": None}


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How to turn recordings into a Dataset. ``load`` describes each choice."""

    classes: Sequence[Any] | None = None
    calibration_trials: int | None = None
    channels: Sequence[str] | None = None
    features: str = "csp"
    band: Span | None = None
    window: Span | None = None
    recentre: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.features, str) or self.features not in FEATURES:
            raise InputError(f"There are no features called {self.features!r}. Choose from {', '.join(FEATURES)}.")
        allowed = METRICS if issubclass(FEATURES[self.features], CSP) else ("riemann",) * (self.features == "tangent")
        if self.recentre and self.recentre not in allowed:
            raise InputError(
                f"Re-centring is {' or '.join(METRICS)}, and goes with CSP features only. Tangent features always "
                "have the Riemannian kind."
            )
        for name, span, lowest, least in (("band", self.band, 0, 0.5), ("window", self.window, -math.inf, 1e-9)):
            if span is not None and not (
                np.shape(span) == (2,) and lowest <= span[0] and least <= span[1] - span[0] < 1e6
            ):
                example = "8 30, at least 0.5 Hz apart" if name == "band" else "0.5 3.5"
                raise InputError(f"The {name} is {span}. Give a lower and a higher number, such as {example}.")

    @property
    def trial_spec(self) -> TrialSpec:
        kind = FEATURES[self.features]
        (low, high), (start, stop) = self.band or kind.usual_band, self.window or kind.usual_window
        return TrialSpec(
            classes=self.classes,
            calibration_trials=self.calibration_trials,
            channels=self.channels,
            band=(low, high),
            window=(start, stop),
            fixed_window=self.window is not None,
            few_channels=not kind.spatial,
        )

    def extractor(self, trials: TrialSet) -> Extractor:
        """Not yet fitted."""
        kind = FEATURES[self.features]
        own = {"recentre": self.recentre} if issubclass(kind, CSP) else {}
        return kind(trials.sfreq, self.trial_spec.band, LEAD_IN, trials.columns, **own)


@dataclass(frozen=True, eq=False)
class Analysis:
    """A Dataset, with what is known of how it came about."""

    data: Dataset
    trials: TrialSet
    recipe: Recipe
    patterns: Floats | None = None
    """(n_features, n_channels), for CSP features."""

    @property
    def channels(self) -> tuple[str, ...]:
        return () if self.trials.are_features else self.trials.columns

    @property
    def classes(self) -> tuple[str, ...]:
        """As the files spell them, in the order of the Dataset's."""
        return tuple(self.trials.classes[c] for c in np.argsort(label_values(self.trials.classes)))

    def for_default_decoder(self) -> "Analysis":
        """The same trials, channels and window, with tangent features in their usual band."""
        recipe = replace(self.recipe, **DECODER_OPTIONS)
        if recipe == self.recipe:
            return self
        same = recipe.trial_spec == self.recipe.trial_spec
        return _extract(
            self.trials if same else assemble(*self.trials.recordings, recipe.trial_spec), recipe, validate=False
        )


def load(
    calibration: Any,
    test: Any = None,
    *more_test: Any,
    labels: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> Dataset:
    """Turn recordings into a Dataset.

    Parameters
    ----------
    calibration, test : one source or a list of them, in order of time. A source is a file, a folder, a zip, an
        ``mne.io.Raw``, ``mne.Epochs``, a DataFrame, an array of epochs, covariances or features, ``(X, y)``, or
        MOABB's ``(X, y, metadata)``. Without ``test``, the first third of the trials calibrates (for MOABB, the
        first session).
    more_test : further test sources, so that ``load(day1, day2, day3)`` is ``load(day1, [day2, day3])``.
    labels : a label file or a sequence of labels for each recording that has none.
    classes : the two labels to keep. Needed if there are more than two.
    calibration_trials : how many trials calibrate.
    channels : the channels, or a table's columns, to use. By default all the EEG, or all the features.
    features : "csp" (default), "tangent", "csp-cv", "fbcsp", "bandpower", "psd" or "lowpass-csp".
    band, window : (8, 30) Hz and (0.5, 3.5) s after the cue; for "lowpass-csp", (0, 7) and (0.25, 0.75).
    recentre : "euclid" or "riemann", to re-centre trial covariances before CSP.
    sfreq, tmin, data_name, label_name, axes, rows, ch_names : answers to what a file leaves open. One that
        applies to no file is an error.
    progress : called with a few words at each stage.

    Returns
    -------
    A Dataset whose ``notices`` list what was changed or left out.
    """
    return analyse(calibration, test, *more_test, labels=labels, progress=progress, **options).data


def analyse(
    calibration: Any,
    test: Any = None,
    *more_test: Any,
    labels: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> Analysis:
    """``load``, with the trials, the channels used and the CSP patterns as well."""
    progress = progress or (lambda stage: None)
    if more_test:
        test = [source for given in (test, *more_test) if given is not None for source in as_list(given)]
    read_options = ReadOptions(
        **{field.name: options.pop(field.name) for field in fields(ReadOptions) if field.name in options}
    )
    if unknown := options.keys() - {field.name for field in fields(Recipe)}:
        raise InputError(f"Unknown option {format_list(sorted(unknown))}. See help(explorer.load).")
    recipe = Recipe(**options)
    start, stop = recipe.trial_spec.window
    if isinstance(calibration, Sessions) and not recipe.window and start < calibration.task_seconds < stop:
        recipe = replace(recipe, window=(start, calibration.task_seconds))

    progress("Opening the files")
    first, later = _open(calibration, test, labels, read_options, by_session=not recipe.calibration_trials)
    trials = assemble(first, later, recipe.trial_spec, progress)
    if not trials.are_features:
        progress(f"Extracting features: {FEATURES[recipe.features].label}")
    return _extract(trials, recipe, validate=True)


def _open(
    calibration: Any, test: Any, labels: Any, read_options: ReadOptions, *, by_session: bool
) -> tuple[list[Recording], list[Recording]]:
    """Of what comes from MOABB, the first session calibrates."""
    by_session = by_session and test is None
    if isinstance(calibration, Sessions):
        calibration, test = calibration.split() if by_session else (calibration.runs, test)
    first, later = open_all(calibration, test, labels, read_options)
    return (first[:1], first[1:]) if by_session and is_moabb(calibration) else (first, later)


def _extract(trials: TrialSet, recipe: Recipe, *, validate: bool) -> Analysis:
    n, X, notices = trials.n_calibration, trials.values, list(trials.notices)
    names, patterns, signals, extractor = trials.columns, None, None, None
    if trials.are_features:
        if replace(recipe, classes=None, calibration_trials=None, channels=None) != Recipe():
            notices.append("The files hold features already, so the band, window and kind of features do not apply.")
    else:
        if trials.sfreq is None and (recipe.band or recipe.window):
            notices.append("The files hold covariances, so the band and the window do not apply.")
        extractor = recipe.extractor(trials)
        X = np.vstack([extractor.fit_transform(X[:n], trials.y[:n]), *([extractor.adapt(X[n:])] if len(X) > n else [])])
        names, patterns = tuple(extractor.get_feature_names_out()), extractor.patterns_
        notices += extractor_notices(extractor, trials)
    limits.check_count(len(names), "features", limits.FEATURES)

    validation = cross_validate(trials.values[:n], trials.y[:n], extractor) if validate else None
    notices += [AT_CHANCE] if validation and validation.at_chance else []

    values, y = label_values(trials.classes), trials.y
    class_names = tuple(trials.class_names[c] for c in np.argsort(values))
    if trials.sfreq is not None:
        windows = trials.values[..., lead_samples(trials.sfreq) :]
        signals = Signals(windows[:n], windows[n:], trials.sfreq, trials.columns, class_labels.left_class(class_names))
    data = Dataset(
        X[:n],
        values[y[:n]],
        X[n:],
        None if (y[n:] < 0).any() else values[y[n:]],
        name=format_list((recording.name for recording, _ in trials.files), 2),
        class_names=class_names,
        feature_names=names,
        signals=signals,
        sessions=trials.sessions,
        validation=validation,
    )
    return Analysis(replace(data, notices=(*notices, *data_warnings(data))), trials, recipe, patterns)


def extractor_notices(extractor: Extractor, trials: TrialSet) -> tuple[str, ...]:
    """Its own, and any that needs to know where the cue is."""
    if not (isinstance(extractor, CrossValidatedCSP) and trials.window):
        return extractor.notices_
    chosen = *extractor.band_, *np.interp(extractor.part_, (0, 1), trials.window)
    notice = "Cross-validation on the calibration trials chose {:.3g}–{:.3g} Hz and {:.3g}–{:.3g} s.".format(*chosen)
    return *extractor.notices_, notice


def label_values(classes: tuple[str, str]) -> Any:
    """Labels that are whole numbers go back to being numbers."""
    numeric = all(label.removeprefix("-").isdecimal() and len(label) < 18 for label in classes)
    return np.array([int(label) for label in classes] if numeric else classes)
