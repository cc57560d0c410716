"""Dataset and Trace, the two plain records that everything else passes around, and their parts."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from explorer.checks import Floats, Ints, Labels, as_features, as_labels, class_indices, column_names, two_classes
from explorer.decoder_input import DecoderInput
from explorer.measures import nonstationarity, separability, spreads_differ_too_much
from explorer.notices import Notice, as_notice
from explorer.result_warnings import ResultWarning
from explorer.steps import Step as Step  # released pickles name it here
from explorer.truth import Truth

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame


_UNEQUAL_SCALES = Notice(
    "The features differ so much in scale that the methods all but ignore the small ones. Divide each feature, in "
    "the calibration and the test alike, by its standard deviation in the calibration.",
    "warning",
)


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
        """Whether the interval reaches an error of one half, which guessing would give."""
        return self.interval[1] >= 0.5


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """Labelled calibration trials, then test trials in the order that they were recorded.

    ``simulate`` and ``load`` return one. To make one from your own features, give the first four arguments. The arrays
    are checked and copied. Every parameter is also an attribute.

    Parameters
    ----------
    X_calibration : array-like of shape (n_calibration, n_features)
        The features of the calibration trials.
    y_calibration : array-like of shape (n_calibration,)
        Their labels: any two values, each at least twice.
    X_test : array-like of shape (n_test, n_features)
        The features of the test trials, in order of time.
    y_test : array-like of shape (n_test,), optional
        Their labels. Without them there are predictions, but no errors.
    name : str, optional
        What the app and reports call the data.
    class_names : (str, str), optional
        What to call each of ``classes``. By default, the labels themselves.
    feature_names : sequence of str, optional
        By default a DataFrame's columns, by which the test's are then matched. Otherwise "feature 1" and so on.
    notices : tuple of Notice, optional
        What was assumed, changed or left out on the way from the files. Each is a string.
    truth : Truth, optional
        From ``simulate``: the true ``means``, (n_test, 2, n_features), and the ``bayes_error``.
    signals : Signals, optional
        From ``load``: the EEG behind the features, for the methods that work on it.
    sessions : tuple of (str, int), optional
        From ``load``: the name of each file or session of the test, and the index of its first trial.
    validation : Validation, optional
        From ``load``: the calibration's cross-validated ``error``, its ``interval``, and ``at_chance``.
    decoder_input : DecoderInput or str, optional
        From ``load``: what ``compare`` needs to score the default Decoder, or the reason why that cannot run.
    result_warnings : tuple, optional
        From ``load``: each sign that the files were misread, with its ``notice`` and the numbers behind its picture.

    Attributes
    ----------
    classes : ndarray of shape (2,)
        The two labels, sorted. Every per-class axis in the package is in this order.
    n_calibration, n_test, n_features : int
    r_cls, r_chg : float
        The separation of the classes and the amount of drift, as measured on these trials.

    Examples
    --------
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
    feature_names: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()
    truth: Truth | None = None
    signals: Signals | None = None
    sessions: tuple[tuple[str, int], ...] = ()
    validation: Validation | None = None
    decoder_input: DecoderInput | str | None = None
    result_warnings: tuple[ResultWarning, ...] = ()
    classes: Labels = field(init=False)

    def __post_init__(self) -> None:
        columns = column_names(self.X_calibration)
        X_calibration = as_features(self.X_calibration, "X_calibration")
        X_test = as_features(self.X_test, "X_test", X_calibration.shape[1])
        notices = list(self.notices)
        test_columns = column_names(self.X_test)
        if test_columns != columns and len(set(columns)) == X_test.shape[1] and set(test_columns) == set(columns):
            X_test = np.ascontiguousarray(X_test[:, [test_columns.index(name) for name in columns]])
            notices.append(Notice("The test's columns were put in the calibration's order, by name.", "converted"))
        if spreads_differ_too_much(X_calibration) and _UNEQUAL_SCALES not in notices:
            notices.append(_UNEQUAL_SCALES)
        if len(columns) != X_test.shape[1]:
            columns = [f"feature {i + 1}" for i in range(X_test.shape[1])]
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
            notices=tuple(map(as_notice, notices)),
            class_names=tuple(map(str, self.class_names or classes)),
            feature_names=tuple(self.feature_names or columns),
        )

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        vars(self).update(notices=tuple(map(as_notice, self.notices)))  # older pickles hold plain text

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

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """Plot the calibration and test trials in the stage's plane, with the path that each class's mean takes.

        More than two features, or two that differ much in spread, are projected. The horizontal axis is then the
        direction of the calibration's classifier, and the vertical axis is the main direction of drift that is left.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it as a cell's last line. In a script, call its ``show`` or ``savefig``.

        Examples
        --------
        >>> import explorer
        >>> explorer.simulate().plot().axes[0].get_xlabel()
        'feature 1'
        """
        from explorer.plotting.record_figures import dataset_figure

        return dataset_figure(self, ax)

    def _features_only(self) -> "Dataset":
        """Return a Dataset that shares this one's features, labels and names, and keeps no EEG in memory."""
        light = object.__new__(Dataset)  # the constructor would check and copy the arrays again
        vars(light).update({name: getattr(self, name) for name in _DRAWN_FIELDS})
        return light

    def _repr_html_(self) -> str:
        from explorer.plotting.record_displays import dataset_html

        return dataset_html(self)

    def __repr__(self) -> str:
        return (
            f"Dataset({self.n_calibration} calibration + {self.n_test} test trials, "
            f"{self.n_features} features, classes {' and '.join(self.class_names)})"
        )


# The other fields of a Dataset fall back on their defaults, which are class attributes.
_DRAWN_FIELDS = (
    *("X_calibration", "y_calibration", "X_test", "y_test", "classes"),
    *("name", "class_names", "feature_names", "truth", "sessions"),
)


class ReplayInputs(NamedTuple):
    """What a Trace remembers of its method and its data, so that it can describe and draw itself.

    The method itself is left out, because a class that was written in a notebook may not be there to unpickle.
    """

    label: str
    knobs: Mapping[str, object]
    """Those that differ from their defaults."""
    fixed: bool
    uses_labels: bool
    data: Dataset
    """Without its signals."""

    @property
    def method(self) -> str:
        """The method's label and any changed knobs, such as "FCM (m=3)"."""
        values = {
            name: f"{value:g}" if isinstance(value, float) else value for name, value in sorted(self.knobs.items())
        }
        knobs = ", ".join(f"{name}={value}" for name, value in values.items())
        return f"{self.label} ({knobs})" if knobs else self.label


class Samples(NamedTuple):
    """Many data sets of one size, stacked along the first axis. Labels are 0 and 1."""

    X_calibration: Floats
    y_calibration: Ints
    X_test: Floats
    y_test: Ints


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Trace:
    """What one method did on one Dataset, as ``replay`` returns it.

    Arrays of length n_test + 1 hold the model *before* each test trial, and then the final model.
    So the boundary of row t made prediction t: its sign at x is that of ``x'Qx + w'x + b``.

    Attributes
    ----------
    predictions : ndarray of shape (n_test,)
        In the Dataset's own labels.
    scores : ndarray of shape (n_test,)
        The classifier's outputs. Positive means ``classes[1]``.
    mistakes : ndarray of bool, of shape (n_test,), or None
        Whether each prediction was wrong. None without test labels.
    error : float or None
        The mean of ``mistakes``.
    means : ndarray of shape (n_test + 1, 2, n_features)
    covariances : ndarray of shape (n_test + 1, 2, n_features, n_features)
    weights : ndarray of shape (n_test + 1, n_features)
        w.
    bias : ndarray of shape (n_test + 1,)
        b.
    quadratic : ndarray of shape (n_test + 1, n_features, n_features), or None
        Q, if the boundary is curved.
    mean_covariances : ndarray of shape (n_test + 1, 2, n_features, n_features), or None
        How unsure the method is of each mean.
    outliers : ndarray of shape (n_test,), or None
        The probability that the method gave to each trial being an outlier.
    trimmed : ndarray of bool, of shape (n_test + 1, n_ut), or None
        Entry [t, j] says that model t left out the trial j places before its newest.
    beliefs : dict of str to ndarray of shape (n_test + 1,), or None
        The probability that the method gives to each of its models of the drift.
    space : Dataset or None
        The features that the arrays above refer to, if the method made its own from the signals.
    notices : tuple of str
        What a user should know about this replay.

    Examples
    --------
    >>> import explorer
    >>> trace = explorer.replay(explorer.PooledMean(), explorer.simulate(n_test=50))
    >>> trace.predictions.shape, trace.means.shape
    ((50,), (51, 2, 2))
    """

    predictions: Labels
    scores: Floats
    mistakes: NDArray[np.bool_] | None
    means: Floats
    covariances: Floats
    weights: Floats
    bias: Floats
    quadratic: Floats | None = None
    mean_covariances: Floats | None = None
    outliers: Floats | None = None
    trimmed: NDArray[np.bool_] | None = None
    beliefs: Mapping[str, Floats] | None = None
    space: Dataset | None = None
    notices: tuple[str, ...] = ()
    _inputs: ReplayInputs | None = None  # older pickles have none

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        vars(self).update(notices=tuple(map(as_notice, self.notices)))  # older pickles hold plain text

    @property
    def error(self) -> float | None:
        """The share of test trials misclassified, or None without test labels."""
        return None if self.mistakes is None else float(self.mistakes.mean())

    def plot(
        self,
        kind: Literal["model", "error", "scores"] | None = None,
        *,
        trial: int | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Plot the model over the data, and the error over time.

        Parameters
        ----------
        kind : {"model", "error", "scores"}, optional
            Draw only one panel. By default "model" stands beside "error", or without test labels beside "scores".

            - "model": the boundary, the class means with their trails, and the last 30 trials, as on the stage.
            - "error": the error in the last 40 trials, or in the last quarter of a run that has under 160. Several
              Traces can share one ``ax``.
            - "scores": the classifier's output for each trial, with each class's running median.
        trial : int, optional
            Show the model after this many test trials, from 0 (as calibrated) to n_test (the default).
        ax : matplotlib.axes.Axes, optional
            Where to draw one panel, which is "model" unless ``kind`` is given. By default, in a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it as a cell's last line. In a script, call its ``show`` or ``savefig``.

        Examples
        --------
        >>> import explorer
        >>> data = explorer.simulate()
        >>> figure = explorer.replay(explorer.Static(), data).plot("error")
        >>> figure = explorer.replay(explorer.PooledMean(), data).plot("error", ax=figure.axes[0])
        >>> figure.axes[0].get_ylabel()
        'Error in the last 40 trials'
        """
        from explorer.plotting.record_figures import trace_figure

        return trace_figure(self, kind, trial, ax)

    def to_frame(self) -> "DataFrame":
        """Return a table with one row for each test trial. The tables of several Traces can be concatenated.

        Returns
        -------
        DataFrame
            A column is left out if it does not apply. A Trace that an older release pickled has no method, session
            or label.

            - ``method``: the method's label, with any knobs that differ from their defaults.
            - ``trial``: counted from 1.
            - ``session``: the name of the trial's file or session, for a recording.
            - ``label``: the true label, if there are test labels.
            - ``prediction``: in the Dataset's own labels.
            - ``score``: the classifier's output. Positive means ``classes[1]``.
            - ``mistake``: whether the prediction was wrong, if there are test labels.
            - ``outlier_probability``: if the method judges that.

        Examples
        --------
        >>> import explorer
        >>> data = explorer.Dataset([[0], [1], [4], [5]], ["a", "a", "b", "b"], [[2], [3]], ["a", "a"])
        >>> explorer.replay(explorer.Static(), data).to_frame().drop(columns="score")
           method  trial label prediction  mistake
        0  STATIC      1     a          a    False
        1  STATIC      2     a          b     True
        """
        import pandas as pd

        n_test = len(self.predictions)
        inputs = self._inputs
        session = None
        if inputs and inputs.data.sessions:
            names, starts = zip(*inputs.data.sessions, strict=True)
            session = [names[index - 1] if index else None for index in np.digitize(range(n_test), starts)]
        columns = {
            "method": inputs.method if inputs else None,
            "trial": np.arange(1, n_test + 1),
            "session": session,
            "label": inputs.data.y_test if inputs else None,
            "prediction": self.predictions,
            "score": self.scores,
            "mistake": self.mistakes,
            "outlier_probability": self.outliers,
        }
        return pd.DataFrame({name: values for name, values in columns.items() if values is not None})

    def _repr_html_(self) -> str:
        from explorer.plotting.record_displays import trace_html

        return trace_html(self)

    def __repr__(self) -> str:
        error = "unknown" if self.error is None else f"{self.error:.3f}"
        return f"Trace({len(self.predictions)} trials, error {error})"
