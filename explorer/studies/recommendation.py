"""Say which method to use on one Dataset, how sure that is, and whether a longer calibration should come first.

``Comparison.recommended`` picks the method, and this module puts the result into words. The app, ``bci-explorer run``
and reports all open with these sentences. docs/advice.md measures what the rules cost.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from explorer.class_order import CANNOT_JUDGE, RESTORE_ORDER, has_sorted_test
from explorer.percentages import error_with_interval, percent
from explorer.records import Dataset
from explorer.registry import DECODER
from explorer.studies.paired import Comparison
from explorer.studies.scores import Score, row_label

ENOUGH_CALIBRATION_TRIALS = 40
ENOUGH_TEST_TRIALS = 40  # with fewer, a method mostly gets past the test against chance by having been lucky
MIN_TEST_TRIALS_TO_KEEP = 30  # fewer could no longer show that a recommended method works
MIN_CALIBRATION_GROWTH = 1.25  # a longer calibration is suggested only if it is this many times as long
MAX_NAMED_METHODS = 3  # in a sentence where "the other methods" would say the same
USABLE_ERROR = 0.3  # the field's usual criterion for a two-class BCI is 70% correct

_NO_CHOICE = "No method can be recommended yet."
_WHAT_TO_CHECK = "check that the classes and cues were read correctly, then try other features or more trials."


@dataclass(frozen=True)
class Recommendation:
    """Which method to use on one Dataset, in words. ``str`` joins the sentences into a paragraph.

    Attributes
    ----------
    key : str or None
        The method's key, or "Decoder" for the default Decoder. None if the results support no method.
    choice : str
        What to use, in one sentence.
    certainty : str
        How sure that is.
    remedy : str
        What to change before relying on any method. It is empty if nothing needs to change.
    longer_calibration : int or None
        How many trials to calibrate on instead, if that is the remedy.

    Examples
    --------
    >>> import explorer
    >>> from explorer.studies import compare_methods, score_methods
    >>> from explorer.studies.recommendation import recommend
    >>> data = explorer.simulate(r_cls=1.1, r_chg=0.7)
    >>> scores = score_methods(data, ["static", "pmean"])
    >>> recommendation = recommend(data, scores, compare_methods(data, scores))
    >>> recommendation.key, recommendation.certainty
    ('pmean', 'It is clearly better than STATIC.')
    """

    key: str | None
    choice: str
    certainty: str
    remedy: str = ""
    longer_calibration: int | None = None

    def __str__(self) -> str:
        return f"{self.choice} {self.certainty} {self.remedy}".strip()


def recommend(data: Dataset, scores: Mapping[str, Score], comparison: Comparison | None) -> Recommendation:
    """Put a Comparison's result into words. ``comparison`` is None if the test trials have no labels."""
    if comparison is None:
        return _recommend_without_test_labels(scores)
    if has_sorted_test(data):
        return Recommendation(None, _NO_CHOICE, CANNOT_JUDGE, RESTORE_ORDER)
    key = comparison.recommended
    if key is None:
        score = None
        leader = comparison.ranked[0]
        leader_score = comparison.scores[leader]
        choice = _NO_CHOICE
        certainty = (
            "Of the methods that need no labels, none is clearly better than guessing, which gives 50% error. "
            f"The best is {_name(leader)}, with {_error_text(leader_score)}."
        )
    else:
        score = comparison.scores[key]
        choice = f"Use {_name(key)}, which has {_error_text(score)} on {data.n_test} test trials."
        certainty = _describe_certainty(comparison, key)
        if data.n_test < ENOUGH_TEST_TRIALS:
            certainty += " With so few test trials, expect a higher error on new ones."
    remedy, n_calibration = _choose_remedy(data, score)
    return Recommendation(key, choice, certainty, remedy, n_calibration)


def _recommend_without_test_labels(scores: Mapping[str, Score]) -> Recommendation:
    remedy = "Add the labels of the test trials to compare the methods."
    if DECODER not in scores or scores[DECODER].unavailable:
        return Recommendation(None, _NO_CHOICE, "Scores are unavailable without test labels.", remedy)
    choice = (
        "Use the default Decoder: of the methods that need no labels, it has the lowest mean error on the public "
        "recordings that we have tried."
    )
    certainty = "Scores are unavailable without test labels, so that is unchecked on yours."
    return Recommendation(DECODER, choice, certainty, remedy)


def _describe_certainty(comparison: Comparison, key: str) -> str:
    """Say how the recommended method compares with the other methods that need no labels."""
    scores = comparison.scores
    others = [other for other in comparison.ranked if other != key]
    if not others:
        return "It is better than chance, but no other method that needs no labels was scored beside it."

    # With uneven classes, a method that names the commoner one every time has a low error.
    guessers_ahead = [other for other in others if scores[other].flag and comparison.beats(other, key)]
    if guessers_ahead:
        return (
            f"It is clearly better than chance. {row_label(guessers_ahead[0])} has a lower error, but is not clearly "
            "better than chance once both classes count equally."
        )

    tied = [other for other in others if not comparison.beats(key, other)]
    if not tied:
        return f"It is clearly better than {_list_rivals(others, len(others))}."
    if all(scores[other].flag for other in others):
        rivals = "them" if len(tied) == len(others) > 1 else _list_rivals(tied, len(others))
        return (
            "The other methods that need no labels are not clearly better than chance here. But compared trial by "
            f"trial, it still ties with {rivals}, so its lead could be luck."
        )

    beaten = "STATIC" if "static" in others and "static" not in tied else "chance"
    rivals = _list_rivals(tied, len(others))
    return f"It is clearly better than {beaten}, but it ties with {rivals}: {_explain_tie(comparison, key)}"


def _explain_tie(comparison: Comparison, key: str) -> str:
    """Return the end of the sentence about a tie. It says why the Decoder is recommended over a lower error."""
    leader = comparison.ranked[0]
    leader_is_ahead = comparison.outcomes[leader].mistakes.sum() < comparison.outcomes[key].mistakes.sum()
    if key == DECODER and leader_is_ahead:
        error = percent(comparison.outcomes[leader].mistakes.mean())
        return f"{row_label(leader)}'s lower error, {error}, could be luck, and in a tie the Decoder is preferred."
    return "those differences could be luck."


def _list_rivals(rivals: Sequence[str], n_other_methods: int) -> str:
    """Return "A, B and C", or a count if the rivals are many and are all the other methods."""
    if len(rivals) == n_other_methods > MAX_NAMED_METHODS:
        return f"the other {n_other_methods} methods that need no labels"
    *earlier, last = map(_name, rivals)
    return f"{', '.join(earlier)} and {last}" if earlier else last


def _choose_remedy(data: Dataset, recommended: Score | None) -> tuple[str, int | None]:
    """Return what to change, if anything, and the number of calibration trials to try, if that is the remedy."""
    is_simulated = data.truth is not None
    if is_simulated:
        return "", None
    if data.result_warnings:
        return "There is a sign that the files were misread, so settle that warning before you rely on this.", None
    # A short calibration is blamed only while no method is clearly usable.
    if data.n_calibration < ENOUGH_CALIBRATION_TRIALS and not _is_clearly_usable(recommended):
        return _remedy_short_calibration(data, fewest_test=MIN_TEST_TRIALS_TO_KEEP if recommended else 0)
    if recommended is None:
        return _WHAT_TO_CHECK.capitalize(), None
    assert recommended.error is not None
    if recommended.error > USABLE_ERROR:
        too_high = f"An error above {percent(USABLE_ERROR, 0)} is usually too high to control a BCI"
        return f"{too_high}, so {_WHAT_TO_CHECK}", None
    return "", None


def _is_clearly_usable(score: Score | None) -> bool:
    if score is None or score.interval is None:
        return False
    _, high = score.interval
    return high <= USABLE_ERROR


def _remedy_short_calibration(data: Dataset, fewest_test: int) -> tuple[str, int | None]:
    cause = f"The calibration has only {data.n_calibration} trials"
    n_calibration = longer_calibration(data, fewest_test)
    if n_calibration is None:
        return f"{cause}, so record {ENOUGH_CALIBRATION_TRIALS} or more for it if you can.", None
    n_test = data.n_calibration + data.n_test - n_calibration
    return f"{cause}, so try calibrating on the first {n_calibration} and testing on the other {n_test}.", n_calibration


def longer_calibration(data: Dataset, fewest_test: int = 0) -> int | None:
    """Return how many of a Dataset's trials to calibrate on instead, or None if too few could be added.

    The aim is 40 trials, or up to 80 if a file ends there. But a third of all the trials, and at least ``fewest_test``,
    are left for the test. So with six files of 15 trials the answer is 45, and with three it is 30.
    """
    n_trials = data.n_calibration + data.n_test
    most_allowed = min(2 * n_trials // 3, n_trials - fewest_test)
    file_ends = [data.n_calibration + start for _, start in data.sessions]
    latest_end = min(most_allowed, 2 * ENOUGH_CALIBRATION_TRIALS)
    suitable_ends = [end for end in file_ends if ENOUGH_CALIBRATION_TRIALS <= end <= latest_end]
    n_calibration = suitable_ends[0] if suitable_ends else min(ENOUGH_CALIBRATION_TRIALS, most_allowed)
    if n_calibration < MIN_CALIBRATION_GROWTH * data.n_calibration:
        return None
    return n_calibration


def _error_text(score: Score) -> str:
    assert score.error is not None
    assert score.interval
    return error_with_interval(score.error, score.interval)


def _name(key: str) -> str:
    return "the default Decoder" if key == DECODER else row_label(key)
