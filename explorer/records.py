"""Dataset and Trace, the two plain records that everything else passes around, and their parts."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from explorer.checks import Floats, Ints, Labels, as_features, as_labels, class_indices, two_classes
from explorer.measures import nonstationarity, separability
from explorer.notices import as_notice
from explorer.truth import Truth


@dataclass(frozen=True, eq=False)
class Signals:
    """The trials behind a Dataset's features, for a method that works on the EEG itself."""

    calibration: NDArray[np.floating]
    """(n_calibration, n_channels, n_times): the analysis window of each trial, not band-passed."""
    test: NDArray[np.floating]
    """(n_test, n_channels, n_times)"""
    sfreq: float
    ch_names: tuple[str, ...]
    left: int = 0
    """Which of ``Dataset.classes`` is the left hand."""


class Validation(NamedTuple):
    """How a static classifier does on calibration trials that it was not fitted to."""

    error: float
    """The mean of the two classes' errors, so that chance is one half."""
    interval: tuple[float, float]
    whole: bool
    """Whether the features were fitted afresh in each fold too."""

    @property
    def at_chance(self) -> bool:
        return self.interval[1] >= 0.5


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """Labelled calibration trials, then test trials in the order that they were recorded.

    Features are (n_trials, n_features) and labels are any two values. ``y_test`` may be None.
    The arrays are checked and copied.

    >>> Dataset([[0], [1], [4], [5]], ["left", "left", "right", "right"], [[2], [6]])
    Dataset(4 calibration + 2 test trials, 1 features, classes left and right)
    """

    X_calibration: Floats
    y_calibration: Labels
    X_test: Floats
    y_test: Labels | None = None
    _: KW_ONLY
    name: str = ""
    class_names: tuple[str, ...] = ()
    """What to call each of ``classes``; the labels themselves by default."""
    feature_names: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()
    """What was changed or left out on the way from the files."""
    truth: Truth | None = None
    signals: Signals | None = None
    sessions: tuple[tuple[str, int], ...] = ()
    """The name of each file or session of the test, and the index of its first trial."""
    validation: Validation | None = None
    """The calibration's cross-validated error, from ``load``."""
    classes: Labels = field(init=False)
    """The two labels, sorted. Every per-class axis in the package is in this order."""

    def __post_init__(self) -> None:
        X_calibration = as_features(self.X_calibration, "X_calibration")
        X_test = as_features(self.X_test, "X_test", X_calibration.shape[1])
        y_calibration = as_labels(self.y_calibration, len(X_calibration), "y_calibration")
        classes = two_classes(y_calibration, "y_calibration")
        y_test = None
        if self.y_test is not None:
            y_test = as_labels(self.y_test, len(X_test), "y_test")
            class_indices(y_test, classes, "y_test")
        vars(self).update(
            X_calibration=X_calibration,
            y_calibration=y_calibration,
            X_test=X_test,
            y_test=y_test,
            classes=classes,
            notices=tuple(map(as_notice, self.notices)),
            class_names=tuple(map(str, self.class_names or classes)),
            feature_names=tuple(self.feature_names or (f"feature {i + 1}" for i in range(X_test.shape[1]))),
        )

    @property
    def n_calibration(self) -> int:
        return len(self.X_calibration)

    @property
    def n_test(self) -> int:
        return len(self.X_test)

    @property
    def n_features(self) -> int:
        return self.X_test.shape[1]

    @property
    def r_cls(self) -> float:
        """Class separability measured on the calibration trials, where drift cannot blur it."""
        first, second = (self.X_calibration[self.y_calibration == label] for label in self.classes)
        return separability(first, second)

    @property
    def r_chg(self) -> float:
        """Change from the calibration trials to the test trials, measured without labels."""
        return nonstationarity(self.X_calibration, self.X_test)

    def __repr__(self) -> str:
        return (
            f"Dataset({self.n_calibration} calibration + {self.n_test} test trials, "
            f"{self.n_features} features, classes {' and '.join(self.class_names)})"
        )


class Samples(NamedTuple):
    """Many data sets of one size, stacked along the first axis. Labels are 0 and 1."""

    X_calibration: Floats
    y_calibration: Ints
    X_test: Floats
    y_test: Ints


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Trace:
    """What one method did on one Dataset.

    Arrays of length n_test + 1 hold the model *before* each test trial, and then the final model.
    So the boundary of row t made prediction t: its sign at x is that of ``x'Qx + w'x + b``.
    """

    predictions: Labels
    """(n_test,) in the Dataset's own labels."""
    scores: Floats
    """(n_test,) classifier outputs. Positive means ``classes[1]``."""
    mistakes: NDArray[np.bool_] | None
    """(n_test,), or None without test labels."""
    means: Floats
    """(n_test + 1, 2, n_features)"""
    covariances: Floats
    """(n_test + 1, 2, n_features, n_features)"""
    weights: Floats
    """w, (n_test + 1, n_features)"""
    bias: Floats
    """b, (n_test + 1,)"""
    quadratic: Floats | None = None
    """Q, (n_test + 1, n_features, n_features), where the boundary is curved."""
    mean_covariances: Floats | None = None
    """(n_test + 1, 2, n_features, n_features): how unsure the method is of each mean."""
    outliers: Floats | None = None
    """(n_test,): the probability that the method gave to each trial being an outlier."""
    trimmed: NDArray[np.bool_] | None = None
    """(n_test + 1, n_ut): entry [t, j] says that model t left out the trial j places before its newest."""
    beliefs: Mapping[str, Floats] | None = None
    """The probability, (n_test + 1,), that the method gives to each named account of the drift."""
    space: Dataset | None = None
    """The features that the arrays above refer to, if the method made its own from the signals."""
    notices: tuple[str, ...] = ()

    @property
    def error(self) -> float | None:
        """The share of test trials misclassified, or None without test labels."""
        return None if self.mistakes is None else float(self.mistakes.mean())

    def __repr__(self) -> str:
        error = "unknown" if self.error is None else f"{self.error:.3f}"
        return f"Trace({len(self.predictions)} trials, error {error})"


@dataclass(frozen=True, eq=False, kw_only=True)
class Step:
    """One update, opened up."""

    summary: str
    """What happened, in a sentence or two of plain text."""
    equations: tuple[str, ...] = ()
    """LaTeX, with this step's numbers in it."""
    start_means: Floats
    """(2, n_features): where the update started from."""
    means: Floats
    """(2, n_features): where it ended."""
    memberships: Floats
    """(n_window, 2): each class's share of each trial that the update used, the newest trial last."""
    accepted: bool = True
    """False if the method left its model as it was."""
