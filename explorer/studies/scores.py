"""Score several methods on one Dataset, and describe the Dataset in sentences."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from explorer.checks import Floats, InputError, Labels
from explorer.decoder_features import holds_eeg, require_decoder_dataset
from explorer.measures import summarise_error
from explorer.methods import METHODS, Method, Static, precompile
from explorer.notices import without_hints
from explorer.percentages import error_with_interval, percent, points
from explorer.records import Dataset
from explorer.registry import build, method_knobs, method_label, unavailable, why_unavailable
from explorer.replay import replay, replay_outputs
from explorer.studies.knob_studies import tune
from explorer.validation import validation_of

if TYPE_CHECKING:
    from explorer.loading import Analysis

UNEVEN_BELOW_SHARE = 0.4  # classes are called uneven if the rarer one has less than this share of the trials
FEW_CALIBRATION_TRIALS = 20  # with fewer, a missing cross-validation of EEG is put down to their number


@dataclass(frozen=True, eq=False, repr=False)
class Score:
    """One method's result on one Dataset, as ``score_methods`` returns it.

    Without test labels, ``error``, ``interval`` and ``kappa`` are None. If the method could not run, only
    ``unavailable`` is set.

    Attributes
    ----------
    predictions : ndarray of shape (n_test,) or None
        The predicted label of each test trial.
    outputs : ndarray of shape (n_test,) or None
        The classifier's output for each test trial. Positive means ``data.classes[1]``.
    error : float or None
        The share of the test trials that were misclassified.
    interval : tuple of (float, float) or None
        The error's 95% interval, for this one calibration.
    kappa : float or None
        Cohen's kappa: 0 at chance, and 1 if every prediction is right.
    flag : str
        A warning if the error is not clearly better than chance, and otherwise empty.
    knobs : dict
        The values of the method's knobs, after any tuning.
    unavailable : str or None
        Why the method could not run on these data, or None if it ran.
    notices : tuple of str
        What a method that works on EEG signals has to report, such as the band that it chose.
    data : Dataset or None
        The data that were scored.
    model : estimator or None
        The unfitted model. Replayed on ``data``, it gives this score.
    uses_labels : bool
        Whether the method was given the labels of the test trials.

    Examples
    --------
    >>> import explorer
    >>> from explorer.studies import score_methods
    >>> score = score_methods(explorer.simulate(), ["pmean"])["pmean"]
    >>> score.error, [round(bound, 2) for bound in score.interval], score.knobs
    (0.13, [0.09, 0.18], {'uc': 0.05})
    """

    predictions: Labels | None = None
    outputs: Floats | None = None
    error: float | None = None
    interval: tuple[float, float] | None = None
    kappa: float | None = None
    flag: str = ""
    knobs: dict[str, Any] = field(default_factory=dict)
    unavailable: str | None = None
    notices: tuple[str, ...] = ()
    data: Dataset | None = field(default=None, repr=False)
    model: Method | None = field(default=None, repr=False)

    @property
    def uses_labels(self) -> bool:
        """Whether the method was given the labels of the test trials."""
        return self.model is not None and self.model.uses_labels

    def __repr__(self) -> str:
        if self.predictions is None:
            return f"Score(unavailable: {self.unavailable})"
        if self.interval is None:
            return f"Score({len(self.predictions)} trials, error unknown)"
        low, high = self.interval
        flag = f", {self.flag}" if self.flag else ""
        return f"Score({len(self.predictions)} trials, error {self.error:.3f} ({low:.3f} to {high:.3f}){flag})"


def row_label(key: str) -> str:
    """Return the name to show for a row of scores. A key that is not a method's, such as "Decoder", is its own name."""
    return method_label(key) if key in METHODS else key


def kappa(predictions: Labels, labels: Labels) -> float:
    """Return Cohen's kappa for two classes, or 0 if chance alone would give full agreement."""
    one_class = labels[0]
    predicted_share = np.mean(predictions == one_class)
    true_share = np.mean(labels == one_class)
    chance_agreement = predicted_share * true_share + (1 - predicted_share) * (1 - true_share)
    if chance_agreement >= 1:
        return 0.0
    agreement = np.mean(predictions == labels)
    return float((agreement - chance_agreement) / (1 - chance_agreement))


def score_methods(
    data: Dataset, methods: Sequence[str], knobs: Mapping[str, object] | None = None, *, tuned: bool = False
) -> dict[str, Score]:
    """Replay each of several methods on one Dataset, and score its predictions.

    Parameters
    ----------
    data : Dataset
        The calibration and test trials. Without test labels there are predictions, but no errors.
    methods : str or sequence of str
        One or more keys of ``explorer.METHODS``.
    knobs : dict, optional
        Settings such as ``{"uc": 0.1}``. Each method takes those that it has.
    tuned : bool, default False
        Whether to ``tune`` each method on the calibration trials first, starting from ``knobs``.

    Returns
    -------
    dict of Score
        Each method's Score, by key. If a method cannot run on these data, its ``unavailable`` says why.

    Examples
    --------
    >>> import explorer
    >>> from explorer.studies import score_methods
    >>> scores = score_methods(explorer.simulate(), ["static", "pmean", "laterality"], {"uc": 0.1})
    >>> scores["static"].error, scores["pmean"].error
    (0.265, 0.125)
    >>> scores["laterality"].unavailable
    'needs EEG signals: use a recording or simulated EEG'
    """
    knobs = knobs or {}
    if unknown := sorted(knobs.keys() - method_knobs().keys()):
        raise InputError(f"There is no knob {unknown[0]!r}. Choose from {', '.join(method_knobs())}.")
    keys = [methods] if isinstance(methods, str) else list(methods)
    precompile.for_replays([build(key, knobs) for key in keys if not unavailable(key, data)], data)
    return {key: _score_method(data, key, dict(knobs), tuned=tuned) for key in keys}


def score_decoder(analysis: "Analysis") -> Score | None:
    """Score the default ``Decoder`` on the same trials, channels and window. Return None if there is no EEG."""
    return score_default_decoder(analysis.data) if holds_eeg(analysis.data) else None


def score_default_decoder(data: Dataset) -> Score:
    """Score the default ``Decoder`` on a Dataset's trials. If it cannot run, ``unavailable`` says why."""
    try:
        return score_model(require_decoder_dataset(data), Static())
    except InputError as error:
        return Score(unavailable=without_hints(error.notice))


def _score_method(data: Dataset, key: str, knobs: dict[str, object], *, tuned: bool) -> Score:
    if reason := unavailable(key, data):
        return Score(unavailable=reason)
    model = build(key, knobs)
    notices: tuple[str, ...] = ()
    if not tuned or model.needs_signals:
        score = score_model(data, model)
        if not tuned or score.unavailable:
            return score
        notices = score.notices
    model = build(key, knobs | tune(data, key, knobs))
    return _make_score(data, model, *replay_outputs(model, data), notices)


def score_model(data: Dataset, model: Method) -> Score:
    """Replay an estimator on a Dataset, and score its predictions. If it cannot run, ``unavailable`` says why."""
    if reason := why_unavailable(model, data):
        return Score(unavailable=reason)
    if not model.needs_signals:
        return _make_score(data, model, *replay_outputs(model, data), ())
    # Only a full replay gives the method's notices, and shows whether it can run at all.
    try:
        trace = replay(model, data)
    except InputError as error:  # too few channels or trials for this one method
        return Score(unavailable=without_hints(error.notice))
    return _make_score(data, model, trace.predictions, trace.scores, trace.notices)


def _make_score(data: Dataset, model: Method, predictions: Labels, outputs: Floats, notices: tuple[str, ...]) -> Score:
    knobs = {knob.name: getattr(model, knob.name) for knob in model.knobs}
    score = Score(predictions, outputs, knobs=knobs, notices=notices, data=data, model=model)
    if data.y_test is None:
        return score
    error, interval, flag = summarise_error(predictions != data.y_test, data.y_test, independent=model.fixed)
    return replace(score, error=error, interval=interval, flag=flag, kappa=kappa(predictions, data.y_test))


def is_on_same_trials(score: Score, data: Dataset) -> bool:
    """Return whether a score's trials line up with a Dataset's, by their labels. The features may differ."""
    if score.data is None or score.data.n_test != data.n_test:
        return False
    return all(np.array_equal(getattr(score.data, name), getattr(data, name)) for name in ("y_calibration", "y_test"))


def difference_text(difference: float, low: float, high: float) -> str:
    """Return a difference in error and its interval, in percentage points.

    >>> difference_text(-0.031, -0.07, 0.008)
    '−3.1 (−7.0 to +0.8)'
    """
    return f"{points(difference)} ({points(low)} to {points(high)})"


def describe_sizes(data: Dataset) -> str:
    """Return a heading that gives a Dataset's numbers of trials, its classes and its number of features."""
    first, second = data.class_names
    features = "1 feature" if data.n_features == 1 else f"{data.n_features} features"
    return (
        f"{data.n_calibration} calibration and {data.n_test} test trials of the classes “{first}” and “{second}”, "
        f"with {features} per trial"
    )


def reading(data: Dataset) -> str:
    """Describe in words how well a Dataset's calibration works, and how far its test trials have drifted.

    It reports measurements and forecasts nothing, because r_chg does not tell which method will help.

    Parameters
    ----------
    data : Dataset
        The test trials need no labels.

    Returns
    -------
    str
        The calibration's cross-validated error, r_cls and r_chg, and a warning if the test classes are uneven.

    Examples
    --------
    >>> import textwrap
    >>> import explorer
    >>> from explorer.studies import reading
    >>> print(textwrap.fill(reading(explorer.simulate()), 80))
    On calibration trials that it was not trained on (cross-validation), a fixed
    classifier has 21.0% error (95% interval 14–30%). The class separation in the
    calibration is r_cls = 0.62, and the drift from calibration to test is r_chg =
    0.41.
    """
    text = (
        f"{_describe_validation(data)} The class separation in the calibration is r_cls = {data.r_cls:.2f}, "
        f"and the drift from calibration to test is r_chg = {data.r_chg:.2f}."
    )
    if data.y_test is not None:
        rarer_share = _rarer_share(data.y_test)
        if 0 < rarer_share < UNEVEN_BELOW_SHARE:
            text += (
                " The test classes are uneven: always answering with the more common one gives only "
                f"{percent(rarer_share)} error. So judge the methods by kappa, which allows for that."
            )
    return text.strip()


def _describe_validation(data: Dataset) -> str:
    validation = validation_of(data)
    if validation is None:
        # A Dataset with signals is cross-validated only by ``load``, so it may lack the result however long it is.
        if data.signals and data.n_calibration >= FEW_CALIBRATION_TRIALS:
            return ""
        return "The calibration has too few trials to cross-validate."

    text = (
        "On calibration trials that it was not trained on (cross-validation), a fixed classifier has "
        f"{error_with_interval(validation.error, validation.interval)}"
    )
    if _rarer_share(data.y_calibration) < UNEVEN_BELOW_SHARE:
        text += ", counting both classes equally"
    text += "."
    if validation.at_chance:
        text += " That is not clearly better than guessing, which gives 50% error."
    if validation.whole:
        text += " The features were also fitted without those trials."
    elif not data.truth:  # simulated features were fitted to nothing
        text += " If the features were fitted to those trials, the true error may be higher."
    return text


def _rarer_share(labels: Labels) -> float:
    share = np.mean(labels == labels[0])
    return float(min(share, 1 - share))
