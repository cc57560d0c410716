"""Test whether one method beat another on one Dataset or was only luckier, and pick the method to recommend.

Both methods saw the same test trials, so their mistakes are compared trial by trial. Luck enters twice: in which test
trials came, and in which trials calibrated. The second is measured by resampling the calibration and replaying.

Here one method gets every fourth trial wrong and the other every tenth, whatever the calibration:

>>> trials = np.arange(200)
>>> worse = MethodErrors(mistakes=1.0 * (trials % 4 == 0), resampled_errors=np.full(20, 0.25))
>>> better = MethodErrors(mistakes=1.0 * (trials % 10 == 0), resampled_errors=np.full(20, 0.10))
>>> [round(value, 2) for value in paired_difference(better, worse)]
[-0.15, -0.23, -0.07]

The whole interval is below zero, so ``better`` is *clearly better*. If the error of ``worse`` had swung with the
calibration, the same mistakes would prove nothing:

>>> unstable = worse._replace(resampled_errors=np.tile([0.1, 0.4], 10))
>>> [round(value, 2) for value in paired_difference(better, unstable)]
[-0.15, -0.48, 0.18]

docs/advice.md measures how often these intervals hold the truth.
"""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from explorer import display
from explorer.checks import Floats, InputError, Ints
from explorer.class_order import CANNOT_JUDGE, has_sorted_test
from explorer.measures import slow_variance
from explorer.methods import precompile
from explorer.notices import as_notice
from explorer.percentages import percent, percent_range
from explorer.records import Dataset
from explorer.registry import DECODER
from explorer.replay import replay_outputs
from explorer.studies.scores import Score, describe_sizes, difference_text, is_on_same_trials, row_label, score_methods

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SHORTEST_DECODER_WINDOW = 1  # seconds, for the default Decoder to be preferred in a tie
# Each resampling of the calibration costs a replay, so these limits keep a comparison quick.
N_RESAMPLES = 20
N_RESAMPLES_IF_COSTLY = 6
COSTLY_ABOVE_FEATURES = 16
COSTLY_ABOVE_TEST_TRIALS = 2000
MAX_REPLAYED_TRIALS = 20_000
TEXT_WIDTH = 88  # characters in a line of a Comparison's text

ABOUT_INTERVALS = (
    "Methods are compared trial by trial, on the same trials. A difference is clear only if its 95% interval, the "
    "range of plausible values, excludes zero. The interval allows for mistakes that come in bursts, and for a lucky "
    "or unlucky calibration. It applies to these recordings, not to another day or person."
)
_NEEDS_LABELS = "Methods are compared by error, and the test trials have no labels. Add their labels."


class MethodErrors(NamedTuple):
    """What a paired test needs to know of one method."""

    mistakes: Floats
    """(n_test,): 1 where the prediction was wrong, and 0 where it was right."""
    resampled_errors: Floats
    """The error after each resampling of the calibration. All methods get the same resamplings, in the same order."""


Outcome = MethodErrors  # its name in a Comparison that release 0.1 pickled


def paired_difference(first: MethodErrors, second: MethodErrors) -> tuple[float, float, float]:
    """Return the first method's error minus the second's, and the low and high ends of its 95% interval."""
    differences = first.mistakes - second.mistakes
    test_variance, test_freedom = _variance_of_mean(differences)

    n_resamples = min(len(first.resampled_errors), len(second.resampled_errors))  # a costly method has fewer
    resampled_differences = first.resampled_errors[:n_resamples] - second.resampled_errors[:n_resamples]
    calibration_variance = np.var(resampled_differences, ddof=1)

    # The two variances add, and Satterthwaite's formula gives the degrees of freedom of their sum.
    variance = test_variance + calibration_variance
    freedom = variance**2 / (test_variance**2 / test_freedom + calibration_variance**2 / (n_resamples - 1))
    half_width = stdtrit(freedom, 0.975) * np.sqrt(variance)
    mean = differences.mean()
    return float(mean), max(float(mean - half_width), -1), min(float(mean + half_width), 1)


def _variance_of_mean(differences: Floats) -> tuple[float, int]:
    """Return the variance of the mean difference that is due to the test trials, and its degrees of freedom."""
    n_trials = len(differences)
    # A method that loses its way stays lost for a while, so its mistakes are autocorrelated.
    if_autocorrelated, freedom = slow_variance(differences, trend=True)
    # The 1 allows for one more disagreement than was seen. Otherwise methods that always agree would have no variance.
    if_independent = (differences.var() * n_trials + 1) / n_trials**2
    return max(if_autocorrelated, if_independent), freedom


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Paired comparisons of several methods on one Dataset, as ``compare_methods`` returns them.

    One method is *clearly better* than another if the 95% interval of their difference in error lies below zero.

    Attributes
    ----------
    scores : dict of Score
        Each method's Score, by key. STATIC is always among them.
    outcomes : dict of MethodErrors
        For each method that could be compared, its mistakes, and its errors with the calibration resampled.
    ranked : list of str
        The methods that use no test labels, from the lowest error to the highest.
    winner : str or None
        The label-free method that is better than chance and clearly better than every other, if there is one.
    recommended : str or None
        The method to use, if any can be recommended.
    verdict : str
        The result in a few sentences.

    Examples
    --------
    >>> import explorer
    >>> from explorer.studies import compare_methods, score_methods
    >>> data = explorer.simulate(r_cls=1.1, r_chg=0.7)
    >>> comparison = compare_methods(data, score_methods(data, ["incre", "pmean"]))
    >>> comparison.ranked, comparison.recommended, comparison.beats("pmean", "static")
    (['pmean', 'incre', 'static'], 'pmean', True)
    >>> print(comparison.verdict)
    Without labels, PMean wins: its error of 5.5% is clearly lower than every other's.
    """

    scores: Mapping[str, Score]
    outcomes: Mapping[str, MethodErrors]

    def table(self, against: str = "static") -> pd.DataFrame:
        """Return each other method's difference in error from a baseline.

        Parameters
        ----------
        against : str, default "static"
            The key of the baseline.

        Returns
        -------
        pandas.DataFrame
            A row for each other method, with the columns:

            - ``method``: its key.
            - ``difference``: its error minus the baseline's. It is negative where the method is better.
            - ``low``, ``high``: the 95% interval of that difference.
        """
        return self._differences(against)

    def _differences(self, against: str) -> pd.DataFrame:
        baseline = self._errors_of(against)
        rows = [(key, *paired_difference(errors, baseline)) for key, errors in self.outcomes.items() if key != against]
        return pd.DataFrame(rows, columns=["method", "difference", "low", "high"])

    def _errors_of(self, key: str) -> MethodErrors:
        if not self.outcomes:
            raise InputError(_NEEDS_LABELS)
        if key not in self.outcomes:
            raise InputError(f"There are no scores for {key}. Choose from {', '.join(self.outcomes)}.")
        return self.outcomes[key]

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Plot each method's difference in error from STATIC, with its paired 95% interval, beside its own error.

        A dot is filled if its interval excludes zero, and the recommended method is in bold. Without test labels
        there are no errors, so it plots the output of the recommended method, or else the last one, over time.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw in. By default, those of a new figure.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import explorer
        >>> figure = explorer.studies.compare(explorer.simulate(), ["pmean"]).plot()
        >>> [label.get_text() for label in figure.axes[0].get_yticklabels()]
        ['STATIC', 'PMean']
        """
        from explorer.plotting.score_figures import comparison

        paired = self._differences("static") if self.outcomes else None
        return comparison(self.scores, paired, self.recommended, ax)

    def beats(self, key: str, other: str) -> bool:
        """Return whether one method is clearly better than another.

        Parameters
        ----------
        key, other : str
            The keys of the two methods.

        Returns
        -------
        bool
            True if the whole 95% interval of ``key``'s error minus ``other``'s is below zero.
        """
        _, _, high = paired_difference(self._errors_of(key), self._errors_of(other))
        return high < 0

    @property
    def ranked(self) -> list[str]:
        """The methods that use no test labels, from the lowest error to the highest."""
        label_free = [key for key in self.outcomes if not self.scores[key].uses_labels]
        return sorted(label_free, key=lambda key: self.outcomes[key].mistakes.mean())

    @property
    def winner(self) -> str | None:
        """The label-free method that is better than chance and clearly better than every other, if there is one."""
        if len(self.ranked) < 2 or self._is_sorted_by_class():
            return None
        leader, *others = self.ranked
        if self._beats_chance(leader) and all(self.beats(leader, other) for other in others):
            return leader
        return None

    @property
    def recommended(self) -> str | None:
        """The method to use, of those that need no labels and are better than chance. None if there is none.

        It is the default Decoder, unless that was not scored or another clearly beats it. Then it is the one with the
        lowest error. Among methods that tie, the lowest error is partly luck, so it does not displace the default.
        That preference was measured on band power, so it does not hold for a window of under a second, as for slow
        potentials. Test trials that are sorted by class support no method.
        """
        if self._is_sorted_by_class():
            return None
        candidates = [key for key in self.ranked if self._beats_chance(key)]
        prefers_decoder = DECODER in candidates and not self._window_is_short()
        if prefers_decoder and not any(self.beats(key, DECODER) for key in candidates):
            return DECODER
        return candidates[0] if candidates else None

    @property
    def verdict(self) -> str:
        """A few sentences that say which label-free method wins, or else how the methods compare with STATIC."""
        if self._is_sorted_by_class():
            return f"There is no winner. {CANNOT_JUDGE}"
        ranked = self.ranked
        leader, *others = ranked
        name = row_label(leader)
        error = percent(self.outcomes[leader].mistakes.mean())
        if not any(self._beats_chance(key) for key in ranked):
            return "Without labels, no method is clearly better than chance here. Try other features, or more trials."
        if not others:
            return f"STATIC has {error} error. Add a method that needs no labels, to compare with it."
        if self.winner:
            return f"Without labels, {name} wins: its error of {error} is clearly lower than every other's."

        tied = [key for key in others if not self.beats(leader, key)]
        if not tied:  # it beats every other method, so only its own chance flag keeps it from winning
            rivals = "chance"
        elif len(tied) == len(others) > 1:
            rivals = "any other"
        else:
            rivals = _join_labels(tied)
        no_winner = (
            f"There is no winner: {name} has the lowest error, {error}, but is not clearly better than {rivals}."
        )
        return f"{self._describe_against_static()} {no_winner}"

    def _window_is_short(self) -> bool:
        data = self.scores["static"].data
        if data is None or data.signals is None:
            return False
        return data.signals.calibration.shape[2] < SHORTEST_DECODER_WINDOW * data.signals.sfreq

    def _is_sorted_by_class(self) -> bool:
        data = self.scores["static"].data
        return data is not None and has_sorted_test(data)

    def _beats_chance(self, key: str) -> bool:
        return not self.scores[key].flag

    def _describe_against_static(self) -> str:
        better = [key for key in self.ranked if self.beats(key, "static") and self._beats_chance(key)]
        worse = [key for key in self.ranked if self.beats("static", key)]
        if better:
            text = f"Clearly better than STATIC, without labels: {_join_labels(better)}."
        else:
            text = "Without labels, no method is clearly better than STATIC here."
        if worse:
            text += f" Clearly worse: {_join_labels(worse)}."
        return text

    def __repr__(self) -> str:
        rows = self._rows()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        headline = textwrap.fill(self._headline(), TEXT_WIDTH)
        remarks = [textwrap.fill(f"- {remark}", TEXT_WIDTH, subsequent_indent="  ") for remark in self._remarks()]
        return "\n".join([self._title(), headline, "", *lines, *remarks])

    def _repr_html_(self) -> str:
        from explorer.plotting.score_figures import image_html

        headings, *rows = self._rows()
        about = "Brackets and lines are 95% intervals. A difference below zero means fewer mistakes than STATIC."
        picture = image_html(self.plot(), "Error vs STATIC" if self.outcomes else "The output over the test trials")
        return display.card(
            self._title(),
            display.paragraph(self._headline()),
            display.side_by_side(display.table(headings, rows), picture),
            display.paragraph(about) if self.outcomes else "",
            display.bullets(self._remarks()),
        )

    def _title(self) -> str:
        data = self.scores["static"].data
        return f"Comparison on {describe_sizes(data)}" if data else "Comparison"

    def _headline(self) -> str:
        return self.verdict

    def _remarks(self) -> list[str]:
        """Return why any method could not run, and each warning that the result may mislead."""
        remarks = [
            f"{row_label(key)} is unavailable: {score.unavailable.rstrip('.')}."
            for key, score in self.scores.items()
            if score.unavailable
        ]
        data = self.scores["static"].data
        notices = [*(data.notices if data else ()), *(each for score in self.scores.values() for each in score.notices)]
        return remarks + [notice for notice in notices if as_notice(notice).kind == "warning"]

    def _rows(self) -> list[tuple[str, ...]]:
        """Return the table that is displayed, as text, with its headings first. Empty columns are left out."""
        recommended = self.recommended
        rows = [("Method", "Error", "vs STATIC (percentage points)", "Note")]
        for key, score in self.scores.items():
            error = "unavailable" if score.unavailable else "unknown"
            if score.error is not None and score.interval:
                error = f"{percent(score.error)} ({percent_range(*score.interval)})"
            difference = ""
            if key in self.outcomes and key != "static":
                difference = difference_text(*paired_difference(self.outcomes[key], self.outcomes["static"]))
            notes = [
                "recommended" if key == recommended else "",
                "uses labels" if score.uses_labels else "",
                "scored on other trials" if score.interval and key not in self.outcomes else "",
                score.flag,
            ]
            rows.append((row_label(key), error, difference, "; ".join(filter(None, notes))))
        columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
        return list(zip(*columns, strict=True))


def _join_labels(keys: Sequence[str]) -> str:
    return ", ".join(map(row_label, keys))


def compare_methods(data: Dataset, scores: Mapping[str, Score]) -> Comparison:
    """Compare methods with STATIC and with each other, trial by trial.

    Each method is replayed up to 20 more times, with the calibration trials resampled.

    Parameters
    ----------
    data : Dataset
        The data that were scored. The test trials must have labels.
    scores : dict of Score
        The result of ``score_methods``. STATIC is added if it is missing. A method that is unavailable, or that was
        scored on trials with other labels, stays in ``scores`` but is not compared.

    Returns
    -------
    Comparison
        It has ``table()``, ``recommended``, ``winner`` and ``verdict``.

    Examples
    --------
    >>> import explorer
    >>> from explorer.studies import compare_methods, score_methods
    >>> data = explorer.simulate(r_cls=1.1, r_chg=0.7)
    >>> comparison = compare_methods(data, score_methods(data, ["incre", "pmean"]))
    >>> comparison.table().round(2)
      method  difference   low  high
    0  incre       -0.29 -0.44 -0.14
    1  pmean       -0.36 -0.49 -0.22
    >>> comparison.winner
    'pmean'
    """
    if data.y_test is None:
        raise InputError(_NEEDS_LABELS)
    scores = dict(scores) if "static" in scores else {**score_methods(data, ["static"]), **scores}
    precompile.for_replays([score.model for score in scores.values() if score.model], data, N_RESAMPLES)
    resamples = _resample_calibration(data)
    outcomes = {}
    for key, score in scores.items():
        if is_on_same_trials(score, data):
            mistakes = np.array(score.predictions != data.y_test, float)
            outcomes[key] = MethodErrors(mistakes, _resampled_errors(score, resamples))
    return Comparison(scores, outcomes)


def _resample_calibration(data: Dataset) -> Ints:
    """Return bootstrap samples of the calibration trials, as indices, (N_RESAMPLES, n_calibration).

    Each trial is replaced by one of its own class, so every sample has the original labels in the original order.
    """
    rng = np.random.default_rng(0)
    resamples = np.empty((N_RESAMPLES, data.n_calibration), np.int64)
    for label in data.classes:
        in_class = np.flatnonzero(data.y_calibration == label)
        resamples[:, in_class] = rng.choice(in_class, (N_RESAMPLES, len(in_class)))
    return resamples


def _resampled_errors(score: Score, resamples: Ints) -> Floats:
    """Return a method's test error after calibrating it on each bootstrap sample. The features are not refitted."""
    data = score.data
    model = score.model
    assert data is not None
    assert model is not None
    is_large = data.n_features > COSTLY_ABOVE_FEATURES or data.n_test > COSTLY_ABOVE_TEST_TRIALS
    if model.slow or model.needs_signals or is_large:
        resamples = resamples[:N_RESAMPLES_IF_COSTLY]

    replayed = slice(MAX_REPLAYED_TRIALS)
    X_test = data.X_test[replayed]
    y_test = np.asarray(data.y_test)[replayed]
    errors = []
    for indices in resamples:
        signals = data.signals if model.needs_signals else None
        if signals is not None:
            signals = replace(signals, calibration=signals.calibration[indices], test=signals.test[replayed])
        resampled = Dataset(data.X_calibration[indices], data.y_calibration, X_test, y_test, signals=signals)
        predictions, _ = replay_outputs(model, resampled)
        errors.append(np.mean(predictions != resampled.y_test))
    return np.array(errors)
