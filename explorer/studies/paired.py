"""Whether one method beat another on one Dataset, or was only luckier."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from explorer.checks import Floats, InputError, Ints
from explorer.measures import slow_variance
from explorer.records import Dataset
from explorer.registry import DECODER
from explorer.replay import replay_outputs
from explorer.studies.scores import Score, row_label, score_methods

RESAMPLES, FEWEST_RESAMPLES = 20, 6
MANY_TRIALS, MOST_REPLAYED = 2000, 20_000  # test trials, for each resampled calibration
INTERVALS = (
    "Differences are paired, trial by trial. Their 95% intervals allow for mistakes that come in spells, and for the "
    "luck of the calibration, which is resampled. They speak of these recordings, not of another day or person."
)


class MethodErrors(NamedTuple):
    mistakes: Floats
    """(n_test,)"""
    refitted: Floats
    """The error after each resampling of the calibration. All methods get the same ones, in one order."""


def difference(first: MethodErrors, second: MethodErrors) -> tuple[float, float, float]:
    """The first's error less the second's, and its 95% interval.

    Two variances add: the test trials', from slow waves but never less than if the trials were independent, and the
    calibration's. The degrees of freedom are Satterthwaite's. One more disagreement than was seen is allowed for,
    so that methods that always agree do not get an interval of no width.
    """
    gaps, shared = first.mistakes - second.mistakes, min(len(first.refitted), len(second.refitted))
    slow, freedom = slow_variance(gaps, trend=True)
    trials = max(slow, (gaps.var() * len(gaps) + 1) / len(gaps) ** 2)
    calibration = np.var(first.refitted[:shared] - second.refitted[:shared], ddof=1)
    total = trials + calibration
    half = stdtrit(total**2 / (trials**2 / freedom + calibration**2 / (shared - 1)), 0.975) * np.sqrt(total)
    return float(gaps.mean()), max(float(gaps.mean() - half), -1), min(float(gaps.mean() + half), 1)


@dataclass(frozen=True, eq=False)
class Comparison:
    """What ``compare_methods`` finds. ``scores`` include STATIC's."""

    scores: Mapping[str, Score]
    outcomes: Mapping[str, MethodErrors]

    def table(self, against: str = "static") -> pd.DataFrame:
        """Each other method's ``difference`` in error from ``against``, and its 95% interval, ``low`` to ``high``."""
        if against not in self.outcomes:
            raise InputError(f"There are no scores for {against}. Choose from {', '.join(self.outcomes)}.")
        rows = [(key, *difference(own, self.outcomes[against])) for key, own in self.outcomes.items() if key != against]
        return pd.DataFrame(rows, columns=["method", "difference", "low", "high"])

    def beats(self, key: str, other: str) -> bool:
        return difference(self.outcomes[key], self.outcomes[other])[2] < 0

    @property
    def ranked(self) -> list[str]:
        """The methods that use no labels, the lowest error first."""
        free = [key for key in self.outcomes if not self.scores[key].uses_labels]
        return sorted(free, key=lambda key: self.outcomes[key].mistakes.mean())

    @property
    def winner(self) -> str | None:
        """The label-free method that is better than chance and clearly beats every other, if there is one."""
        leader, *others = self.ranked
        clear = others and not self.scores[leader].flag and all(self.beats(leader, other) for other in others)
        return leader if clear else None

    @property
    def recommended(self) -> str | None:
        """The method to use, of those that need no labels and are better than chance. None if there is none.

        It is the default Decoder, unless that was not scored or another clearly beats it. Then it is the one with the
        lowest error. Among methods that tie, the lowest error is partly luck, so it does not displace the default.
        """
        candidates = [key for key in self.ranked if not self.scores[key].flag]
        if DECODER in candidates and not any(self.beats(key, DECODER) for key in candidates):
            return DECODER
        return candidates[0] if candidates else None

    @property
    def verdict(self) -> str:
        """All this in plain words."""
        leader, *others = ranked = self.ranked
        name, error = row_label(leader), f"{self.scores[leader].error:.1%}"
        if all(self.scores[key].flag for key in ranked):
            return "No method without labels is clearly better than chance here. Try other features, or more trials."
        if not others:
            return f"STATIC has {error} error. Add a method that needs no labels, to compare with it."
        if self.winner:
            return f"Without labels, {name} wins: its error of {error} is clearly lower than every other's."
        better = [key for key in ranked if self.beats(key, "static") and not self.scores[key].flag]
        worse = [key for key in ranked if self.beats("static", key)]
        text = f"Clearly better than STATIC, without labels: {_names(better)}."
        text = text if better else "No method without labels is clearly better than STATIC here."
        text += f" Clearly worse: {_names(worse)}." if worse else ""
        tied = [key for key in others if not self.beats(leader, key)]
        rest = "any other" if len(tied) == len(others) > 1 else _names(tied) or "chance"
        return f"{text} There is no winner: {name} has the lowest error, {error}, but cannot be told from {rest}."


def _names(keys: Sequence[str]) -> str:
    return ", ".join(map(row_label, keys))


def compare_methods(data: Dataset, scores: Mapping[str, Score]) -> Comparison:
    """Pair the results of ``score_methods`` with STATIC's and each other's. It replays each up to 20 more times.

    >>> import explorer
    >>> data = explorer.simulate(r_cls=1.1, r_chg=0.7)
    >>> compare_methods(data, score_methods(data, ["incre", "pmean"])).winner
    'pmean'
    """
    if data.y_test is None:
        raise InputError("Methods are compared by error, and the test trials have no labels. Add their labels.")
    scores = dict(scores) if "static" in scores else {**score_methods(data, ["static"]), **scores}
    rng = np.random.default_rng(0)
    draws = np.empty((RESAMPLES, data.n_calibration), np.int64)
    for label in data.classes:
        own = np.flatnonzero(data.y_calibration == label)
        draws[:, own] = rng.choice(own, (RESAMPLES, len(own)))
    outcomes = {
        key: MethodErrors(np.array(score.predictions != data.y_test, float), _refitted(score, draws))
        for key, score in scores.items()
        if score.data and _same_trials(score.data, data)
    }
    return Comparison(scores, outcomes)


def _same_trials(first: Dataset, second: Dataset) -> bool:
    return all(np.array_equal(getattr(first, name), getattr(second, name)) for name in ("y_calibration", "y_test"))


def _refitted(score: Score, draws: Ints) -> Floats:
    data, model, test, errors = score.data, score.model, slice(MOST_REPLAYED), []
    assert data is not None
    assert model is not None
    costly = model.slow or model.needs_signals or data.n_features > 16 or data.n_test > MANY_TRIALS
    for drawn in draws[: FEWEST_RESAMPLES if costly else RESAMPLES]:
        signals = data.signals if model.needs_signals else None
        signals = signals and replace(signals, calibration=signals.calibration[drawn], test=signals.test[test])
        again = Dataset(
            data.X_calibration[drawn],
            data.y_calibration,
            data.X_test[test],
            np.asarray(data.y_test)[test],
            signals=signals,
        )
        errors.append(np.mean(replay_outputs(model, again)[0] != again.y_test))
    return np.array(errors)
