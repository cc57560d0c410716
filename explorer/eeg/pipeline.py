"""Files to trials to features: the one path that the app, the command line and Python all take."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from explorer.checks import Floats, InputError, Ints
from explorer.eeg import events, limits
from explorer.eeg.cautions import cautions
from explorer.eeg.channels import align_unnamed, choose_channels, named_columns
from explorer.eeg.events import Selection
from explorer.eeg.features import FEATURES, Features, Job, Span
from explorer.eeg.opening import open_all
from explorer.eeg.readers.objects import is_moabb
from explorer.eeg.recentre import METRICS
from explorer.eeg.recordings import Hints, Recording, Signal, Table, listing
from explorer.eeg.trials import cut_trials, drop_broken, fit_window, lead_samples, match_first, settle_zero
from explorer.records import Dataset, Signals

Progress = Callable[[str], None]
MOTOR_CHANNELS = ("C3", "Cz", "C4")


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
        if self.features not in FEATURES:
            raise InputError(f"There are no features called {self.features!r}. Choose from {', '.join(FEATURES)}.")
        if self.recentre and not (self.recentre in METRICS and FEATURES[self.features].spatial):
            raise InputError(f"Re-centring is {' or '.join(METRICS)}, and goes with CSP features only.")
        for name, span, lowest, least in (
            ("band", self.band, 0, 0.5),
            ("window", self.window, -math.inf, 1e-9),
        ):
            if span is not None and not (len(span) == 2 and lowest <= span[0] and least <= span[1] - span[0] < 1e6):
                example = "8 30, at least 0.5 Hz apart" if name == "band" else "0.5 3.5"
                raise InputError(f"The {name} is {tuple(span)}. Give a lower and a higher number, such as {example}.")


@dataclass(frozen=True, eq=False)
class Analysis:
    """A Dataset, with what is known of how it came about."""

    data: Dataset
    channels: tuple[str, ...] = ()
    patterns: Floats | None = None
    """(n_features, n_channels), for CSP features."""
    files: tuple[tuple[Recording, Selection], ...] = ()
    """Each recording as it was read, with what became of its cues."""
    classes: tuple[str, ...] = ()
    """As the files spell them, in the order of the Dataset's."""
    band: Span | None = None
    window: Span | None = None


def load(
    calibration: Any,
    test: Any = None,
    *,
    labels: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> Dataset:
    """Turn recordings into a Dataset.

    Parameters
    ----------
    calibration, test : one source or a list of them, in order of time. A source is a file, a folder, a zip, an
        ``mne.io.Raw``, ``mne.Epochs``, a DataFrame, an array, ``(X, y)``, or MOABB's ``(X, y, metadata)``. Without
        ``test``, the first third of the trials calibrates (for MOABB, the first session).
    labels : a label file or a sequence of labels for each recording that has none.
    classes : the two labels to keep. Needed if there are more than two.
    calibration_trials : how many trials calibrate.
    channels : the channels, or a table's columns, to use. By default all the EEG, or all the features.
    features : "csp" (default), "csp-cv", "fbcsp", "bandpower", "psd" or "lowpass-csp".
    band, window : (8, 30) Hz and (0.5, 3.5) s after the cue; for "lowpass-csp", (0, 7) and (0.25, 0.75).
    recentre : "euclid" or "riemann", to re-centre trial covariances before CSP.
    sfreq, tmin, data_name, label_name, axes, rows, ch_names : answers to what a file leaves open. One that
        applies to no file is an error.
    progress : called with a few words at each stage.

    Returns
    -------
    A Dataset whose ``notices`` list what was changed or left out.
    """
    return analyse(calibration, test, labels=labels, progress=progress, **options).data


def analyse(
    calibration: Any,
    test: Any = None,
    *,
    labels: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> Analysis:
    """``load``, with the channels used and the CSP patterns as well."""
    progress = progress or (lambda stage: None)
    hints = Hints(**{field.name: options.pop(field.name) for field in fields(Hints) if field.name in options})
    if unknown := options.keys() - {field.name for field in fields(Recipe)}:
        raise InputError(f"Unknown option {listing(sorted(unknown))}. See help(explorer.load).")
    recipe = Recipe(**options)

    progress("Opening the files")
    first, later = open_all(calibration, test, labels, hints)
    if not later and len(first) > 1 and is_moabb(calibration) and not recipe.calibration_trials:
        first, later = first[:1], first[1:]
    recordings = align_unnamed(first + later)
    notices = [f"{recording.name}: {notice}" for recording in recordings for notice in recording.notices]
    if len(recordings) > 1:
        parts = [listing(recording.name for recording in part) for part in (first, later) if part]
        notices.append("Calibration: {}. Test: {}.".format(*parts) if later else f"In this order: {parts[0]}.")
    classes = events.choose_classes(recordings, recipe.classes)
    cues = [events.select_trials(recording, classes) for recording in recordings]
    limits.check_count(sum(len(own.kept) for own in cues), "trials", limits.TRIALS)
    split = _Split(recordings, cues, len(first) if later else None, recipe.calibration_trials, classes, notices)
    names = tuple(events.meaning(label, recordings) for label in classes)

    signals = [recording for recording in recordings if isinstance(recording, Signal)]
    if len(signals) == len(recordings):
        recordings = signals = [settle_zero(signal, recipe.window, notices) for signal in signals]  # type: ignore[assignment]
        features, y, job = _from_signals(signals, cues, recipe, split, progress)
    elif signals:
        raise InputError(f"{signals[0].name} holds signals, but other files hold features. Use files of one kind.")
    else:
        if recipe.features != "csp" or recipe.band or recipe.window or recipe.recentre:
            notices.append("The files hold features already, so the band, window and kind of features do not apply.")
        features, y, job = *_from_tables(recordings, cues, recipe.channels, split), None
    limits.check_count(len(features.names), "features", limits.FEATURES)

    n, values = split.n_calibration, _label_values(classes)
    order = np.argsort(values)
    data = Dataset(
        features.values[:n],
        values[y[:n]],
        features.values[n:],
        None if (y[n:] < 0).any() else values[y[n:]],
        name=listing((recording.name for recording in recordings), 2),
        class_names=tuple(names[c] for c in order),
        feature_names=features.names,
        notices=(*notices, *features.notices),
        signals=_signals(job, [names[c] for c in order]) if job else None,
    )
    return Analysis(
        replace(data, notices=(*data.notices, *cautions(data))),
        job.ch_names if job else (),
        features.patterns,
        tuple(zip(recordings, cues, strict=True)),
        tuple(classes[c] for c in order),
        job.band if job else None,
        job.window if job else None,
    )


@dataclass
class _Split:
    """Decides which trials calibrate, once it is known which have survived."""

    recordings: Sequence[Recording]
    cues: Sequence[Selection]
    n_files: int | None
    wanted: int | None
    classes: tuple[str, str]
    notices: list[str]
    n_calibration: int = 0

    def apply(self, values: list[Any]) -> tuple[Any, Ints]:
        """Join the files' trials, the calibration first."""
        files = list(zip(self.recordings, self.cues, strict=True))
        self.notices += [notice for recording, own in files for notice in own.notices(recording.name)]
        trials = [(recording, own, i) for recording, own in files for i in own.kept]
        X, y = np.concatenate(values), np.array([own.kept[i] for _, own, i in trials], np.int64)
        if self.n_files is None:
            held_out = (n for n, (r, _, i) in enumerate(trials) if r.test_from is not None and i >= r.test_from)
            available, usual = len(y) - 1, next(held_out, int(np.sum(y >= 0)) if (y < 0).any() else len(y) // 3)
        else:
            available = usual = sum(len(own.kept) for own in self.cues[: self.n_files])
        self.n_calibration = n = usual if self.wanted is None else self.wanted
        if self.wanted is not None and not 4 <= n <= available:
            raise InputError(f"Cannot calibrate on {n} trials. Choose from 4 to {available} (--calibration-trials).")
        if self.n_files is not None and n < available:
            self.notices.append(f"The last {available - n} trials of the calibration files are not used.")
            for _, own, i in trials[n:available]:
                own.drop([i], "beyond the calibration trials asked for")
            X, y = (np.delete(array, slice(n, available), axis=0) for array in (X, y))
        if (y[:n] < 0).any():
            raise InputError("Some calibration trials have no label. Give their labels, or use them as test trials.")
        counts = np.bincount(y[:n], minlength=2)
        if counts.min() < 2:
            raise InputError(
                f"Too few calibration trials: {counts[0]} of class {self.classes[0]} and {counts[1]} of class "
                f"{self.classes[1]}, among {len(y)} trials in all. Each class needs at least 2: calibrate on more "
                "(--calibration-trials), and keep the trials in the order that they were recorded."
            )
        return X, y


def _from_tables(
    tables: Sequence[Recording], cues: list[Selection], wanted: Sequence[str] | None, split: _Split
) -> tuple[Features, Ints]:
    columns = named_columns(tables, wanted) if wanted else list(tables[0].columns)
    names, values = [name.casefold() for name in columns], []
    for table, rows in zip(tables, cues, strict=True):
        assert isinstance(table, Table)
        own = [name.casefold() for name in table.columns]
        if not wanted and sorted(own) != sorted(names):
            raise InputError(
                f"{table.name} has {len(own)} features ({listing(table.columns, 8)}), but {tables[0].name} has "
                f"{len(names)} ({listing(tables[0].columns, 8)}). Use the same features in every file."
            )
        values.append(table.values[list(rows.kept)][:, [own.index(name) for name in names]])
    X, y = split.apply(values)
    spreads = X[: split.n_calibration].std(axis=0)
    if (varying := spreads[spreads > 0]).size and varying.max() > 300 * varying.min():
        centre = X[: split.n_calibration].mean(axis=0)
        X = (X - centre) / np.where(spreads > 1e-12 * np.abs(centre), spreads, 1)
        split.notices.append("The features differ too much in scale, so each was standardised on the calibration.")
    split.notices.append(f"Features used ({len(columns)}): {listing(columns, 30)}.")
    return Features(X, tuple(columns)), y


def _from_signals(
    signals: list[Signal], cues: list[Selection], recipe: Recipe, split: _Split, progress: Progress
) -> tuple[Features, Ints, Job]:
    extractor, notices = FEATURES[recipe.features], split.notices
    low, high = recipe.band or extractor.band
    for signal in signals:
        if high >= signal.sfreq / 2:
            raise InputError(
                f"The band reaches {high:g} Hz, but {signal.name} is sampled at {signal.sfreq:g} Hz. "
                f"Choose a band below {signal.sfreq / 2:g} Hz (--band)."
            )
    start, stop = recipe.window or extractor.window
    window = fit_window(signals, cues, (start, stop), fixed=recipe.window is not None, notices=notices)
    channels = choose_channels(signals, recipe.channels, notices)
    if not (extractor.spatial or recipe.channels) and len(channels) > 8 and set(MOTOR_CHANNELS) <= set(channels):
        channels = list(MOTOR_CHANNELS)
    limits.check_count(len(channels), "channels", limits.CHANNELS)
    n_samples = (window[1] - window[0] + 0.5) * max(signal.sfreq for signal in signals)
    limits.check_bytes(
        4 * sum(len(own.kept) for own in cues) * len(channels) * max(n_samples, len(channels)), "The trials would take"
    )
    cuts = []
    for signal, own in zip(signals, cues, strict=True):
        progress(f"Cutting trials from {signal.name}")
        cuts.append(cut_trials(signal, own, channels, window, notices))
    cuts, channels = drop_broken(cuts, cues, channels, notices)
    cuts = match_first(cuts, channels, notices)
    notices.append(f"Channels used ({len(channels)}): {listing(channels, 64)}.")
    trials, y = split.apply([cut.data for cut in cuts])
    job = Job(trials, y[: split.n_calibration], cuts[0].sfreq, tuple(channels), (low, high), window, recipe.recentre)
    del cuts
    progress(f"Extracting features: {extractor.label}")
    return extractor.extract(job), y, job


def _label_values(classes: tuple[str, str]) -> Any:
    """Labels that are whole numbers go back to being numbers."""
    numeric = all(label.removeprefix("-").isdecimal() and len(label) < 18 for label in classes)
    return np.array([int(label) for label in classes] if numeric else classes)


def _signals(job: Job, class_names: list[str]) -> Signals:
    """Unless the names say otherwise, the first class is taken for the left hand."""
    windows = job.trials[..., lead_samples(job.sfreq) :]
    left = int(events.hand(class_names[0]) == "right" or events.hand(class_names[1]) == "left")
    return Signals(windows[: len(job.y)], windows[len(job.y) :], job.sfreq, job.ch_names, left)
