"""Which method to use on one Dataset, how sure that is, and whether a longer calibration should come first.

The app, ``bci-explorer run`` and reports all open with these sentences. docs/advice.md measures the rules.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from explorer.records import Dataset
from explorer.registry import DECODER
from explorer.studies.paired import Comparison
from explorer.studies.scores import Score, row_label

ENOUGH_CALIBRATION = 40  # trials
ENOUGH_TEST = 40  # with fewer trials, a method mostly gets past the test against chance by having been lucky
FEWEST_TEST_TO_KEEP = 30
MOST_NAMED = 3  # methods in a sentence, where "the others" would say the same
USABLE_ERROR = 0.3  # the field's usual criterion for a two-class BCI is 70% correct


@dataclass(frozen=True)
class Recommendation:
    key: str | None
    """A method's key, or DECODER. None if the results support no method."""
    choice: str
    """What to use, in one sentence."""
    certainty: str
    """How sure that is."""
    remedy: str = ""
    """What to change before relying on any method, if anything."""
    longer_calibration: int | None = None
    """How many trials to calibrate on instead, if that is the remedy."""

    def __str__(self) -> str:
        return f"{self.choice} {self.certainty} {self.remedy}".strip()


def recommend(data: Dataset, scores: Mapping[str, Score], comparison: Comparison | None) -> Recommendation:
    """Put a Comparison's result into words. ``comparison`` is None if the test trials have no labels."""
    if comparison is None:
        return _without_test_labels(scores)
    key = comparison.recommended
    if key is None:
        leader = comparison.ranked[0]
        choice = "No method can be recommended yet."
        certainty = (
            f"Of those that need no labels, none is clearly better than chance: {_name(leader)} has the lowest error, "
            f"{_error_text(comparison.scores[leader])}."
        )
    else:
        choice = (
            f"Use {_name(key)}, which has {_error_text(comparison.scores[key], ' error')} on {data.n_test} test trials."
        )
        certainty = _certainty(comparison, key)
        if data.n_test < ENOUGH_TEST:
            certainty += " With so few test trials, expect a higher error on new ones."
    remedy, longer = _remedy(data, comparison.scores[key] if key else None)
    return Recommendation(key, choice, certainty, remedy, longer)


def _without_test_labels(scores: Mapping[str, Score]) -> Recommendation:
    remedy = "Add the labels of the test trials to compare the methods."
    if DECODER in scores and not scores[DECODER].unavailable:
        choice = (
            "Use the default Decoder: of the methods that need no labels, it has the lowest mean error on the public "
            "recordings that we have tried."
        )
        return Recommendation(
            DECODER, choice, "Scores are unavailable without test labels, so that is unchecked on yours.", remedy
        )
    return Recommendation(
        None, "No method can be recommended yet.", "Scores are unavailable without test labels.", remedy
    )


def _certainty(comparison: Comparison, key: str) -> str:
    scores = comparison.scores
    others = [other for other in comparison.ranked if other != key]
    tied = [other for other in others if not comparison.beats(key, other)]
    if not others:
        return "It is better than chance, but no other method that needs no labels was scored beside it."
    if guessing := [other for other in others if scores[other].flag and comparison.beats(other, key)]:
        # With uneven classes, naming the commoner one every time gives a low error.
        return (
            f"It is clearly better than chance. {row_label(guessing[0])} has a lower error, but is not clearly better "
            "than chance once both classes count equally."
        )
    if not tied:
        return f"It is clearly better than {_rivals(others, others)}."
    if all(scores[other].flag for other in others):
        rivals = "them" if len(tied) == len(others) > 1 else _rivals(tied, others)
        return (
            "The other methods that need no labels are not clearly better than chance here, but in a paired test it "
            f"still ties with {rivals}, so its lead could be luck."
        )
    beaten = "STATIC" if "static" in others and "static" not in tied else "chance"
    text = f"It is clearly better than {beaten}, but it ties with {_rivals(tied, others)}"
    leader = comparison.ranked[0]
    mistakes = {name: comparison.outcomes[name].mistakes.sum() for name in (key, leader)}
    if key == DECODER and mistakes[leader] < mistakes[key]:
        lower = f"{row_label(leader)}'s lower error, {scores[leader].error:.1%},"
        return f"{text}: {lower} could be luck, and a tie goes to the Decoder."
    return f"{text}: those differences could be luck."


def _rivals(named: Sequence[str], others: Sequence[str]) -> str:
    if len(named) == len(others) > MOST_NAMED:
        return f"the other {len(others)} methods that need no labels"
    *first, last = map(_name, named)
    return f"{', '.join(first)} and {last}" if first else last


def _remedy(data: Dataset, recommended: Score | None) -> tuple[str, int | None]:
    """A short calibration is blamed only while the recommended method, if any, is not clearly usable."""
    if data.truth is not None:  # a simulation
        return "", None
    error, highest = 0.5, 1.0
    if recommended and recommended.error is not None and recommended.interval:
        error, highest = recommended.error, recommended.interval[1]
    if data.n_calibration < ENOUGH_CALIBRATION and highest > USABLE_ERROR:
        short = f"The calibration has only {data.n_calibration} trials"
        n_trials = data.n_calibration + data.n_test
        # On too few test trials, a method that works would no longer be seen to.
        fewest_test = FEWEST_TEST_TO_KEEP if recommended else 0
        if longer := longer_calibration(data, fewest_test):
            return (
                f"{short}, so try calibrating on the first {longer} and testing on the other {n_trials - longer}.",
                longer,
            )
        return f"{short}, so record {ENOUGH_CALIBRATION} or more for it if you can.", None
    check = "check that the classes and cues were read correctly, then try other features or more trials."
    if recommended is None:
        return check.capitalize(), None
    if error > USABLE_ERROR:
        return f"An error above {USABLE_ERROR:.0%} is usually too high to control a BCI, so {check}", None
    return "", None


def longer_calibration(data: Dataset, fewest_test: int = 0) -> int | None:
    """Return a number of calibration trials that is enough, or as near to that as leaves a third for the test.

    It leaves at least ``fewest_test`` trials too, and ends where a file ends if one is near.
    None if the calibration could not grow by a quarter.
    """
    n_trials = data.n_calibration + data.n_test
    most = min(2 * n_trials // 3, n_trials - fewest_test)
    file_ends = [data.n_calibration + start for _, start in data.sessions]
    near = [end for end in file_ends if ENOUGH_CALIBRATION <= end <= min(most, 2 * ENOUGH_CALIBRATION)]
    longer = near[0] if near else min(ENOUGH_CALIBRATION, most)
    return longer if longer >= 1.25 * data.n_calibration else None


def _error_text(score: Score, noun: str = "") -> str:
    assert score.interval
    low, high = score.interval
    return f"{score.error:.1%}{noun} (95% interval {100 * low:.0f}–{high:.0%})"


def _name(key: str) -> str:
    return "the default Decoder" if key == DECODER else row_label(key)
