"""Present as HTML how several methods did on one Dataset, or on many subjects. The app and the reports share it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from explorer.checks import Floats
from explorer.data_warnings import NO_TEST_LABELS, SORTED_TEST
from explorer.notices import as_notice, for_command_line
from explorer.percentages import percent, points
from explorer.plotting import score_figures
from explorer.plotting.warning_figures import warning_picture
from explorer.records import Dataset
from explorer.registry import DECODER, knobs_text
from explorer.studies.paired import ABOUT_INTERVALS, Comparison, compare_methods
from explorer.studies.recommendation import Recommendation, recommend
from explorer.studies.score_tables import session_errors
from explorer.studies.scores import Score, describe_sizes, difference_text, reading, row_label
from explorer.studies.signal_studies import ABOUT_WANG, CLASSICAL_GMM
from explorer.studies.subjects import paired_comparison
from explorer.ui.export.report import report_page
from explorer.ui.markup import figure_html, list_html, table_html, tag
from explorer.validation import AT_CHANCE, validation_of

_ABOUT_TRIALS = "Each method first learns from the calibration trials, and then classifies the test trials one by one."
_ABOUT_COLUMNS = (
    "Error is the share of the test trials that a method got wrong: guessing gives 50%. Kappa is 1 if every answer is "
    "right, and 0 for guessing. STATIC never adapts, and a difference below zero means fewer mistakes than STATIC. "
    "A method that uses test labels is told the right answer after each trial, which is seldom possible in real use."
)
_ABOUT_DECODER = (
    "The default Decoder is this app's ready-made classifier for EEG. It uses its own features (tangent features), "
    "which follow drift without labels."
)
_DIFFERENCES_CAPTION = "Lines are 95% intervals. A filled dot is a clear difference, and a hollow one could be luck."


@dataclass(frozen=True, eq=False)
class Findings:
    """The scores of several methods on one Dataset, and the sections of HTML that present them."""

    data: Dataset
    scores: Mapping[str, Score]
    """By method key."""
    comparison: Comparison | None
    """The paired tests, or None without test labels."""

    @classmethod
    def of(cls, data: Dataset, scores: Mapping[str, Score]) -> "Findings":
        """Return the findings for these scores, running the paired tests if there are test labels."""
        if data.y_test is None:
            return cls(data, scores, None)
        comparison = compare_methods(data, scores)
        return cls(data, comparison.scores, comparison)

    @property
    def notices(self) -> list[str]:
        """The notices of the data, and then those of each method."""
        return [*self.data.notices, *(notice for score in self.scores.values() for notice in score.notices)]

    @cached_property
    def recommendation(self) -> Recommendation:
        """Which method to use, and how certain that is."""
        return recommend(self.data, self.scores, self.comparison)

    @property
    def recommendation_html(self) -> str:
        """The recommendation, as two paragraphs."""
        advice = self.recommendation
        return tag("p", advice.choice, "choice") + tag("p", f"{advice.certainty} {advice.remedy}".strip(), "certainty")

    @cached_property
    def warning_pictures(self) -> list[str]:
        """The picture of each sign of a misreading, as HTML."""
        pictures = map(warning_picture, self.data.result_warnings)
        return [figure_html(title, score_figures.to_bytes(figure), caption) for title, figure, caption in pictures]

    @cached_property
    def summary_html(self) -> str:
        """The numbers of trials, what was measured on them, and a warning if the calibration is at chance."""
        validation = validation_of(self.data)
        html = tag("h2", describe_sizes(self.data)) + tag("p", f"{_ABOUT_TRIALS} {reading(self.data)}")
        if validation and validation.at_chance:
            warning = AT_CHANCE
            if DECODER in self.scores:
                warning += (
                    " This warning is about the chosen features. The default Decoder always uses tangent features."
                )
            html += tag("p", warning, "problem")
        return html

    @cached_property
    def scores_html(self) -> str:
        """The table of scores, and the figures."""
        if not self.comparison:
            return self._table_html({}) + self._outputs_html()
        paired = self.comparison.table()
        return (
            self._table_html({row["method"]: _difference_text(row) for _, row in paired.iterrows()})
            + tag("p", self.comparison.verdict)
            + tag("p", f"{_ABOUT_COLUMNS} {_ABOUT_DECODER}" if DECODER in self.scores else _ABOUT_COLUMNS, "quiet")
            + tag("p", ABOUT_INTERVALS, "quiet")
            + _side_by_side(_differences_html(paired, "STATIC") if len(paired) else "", self._sessions_html())
            + self._outputs_html()
        )

    def _table_html(self, differences: Mapping[str, str]) -> str:
        """Return the table of scores. ``differences`` has the text of each method's difference from STATIC."""
        rows = [
            (
                "Default Decoder" if key == DECODER else row_label(key),
                _label_use(score),
                "unavailable" if score.error is None else percent(score.error),
                "" if score.kappa is None else f"{score.kappa:.2f}",
                differences.get(key, ""),
                self._remark(key, score),
            )
            for key, score in self.scores.items()
        ]
        columns = ["Method", "Uses test labels", "Error", "Kappa", _difference_heading("STATIC"), ""]
        return table_html(pd.DataFrame(rows, columns=columns))

    def _remark(self, key: str, score: Score) -> str:
        if problem := score.unavailable or score.flag:
            return problem
        return "recommended" if key == self.recommendation.key else ""

    def _sessions_html(self) -> str:
        title = "Error in each file or session" if len(self.data.sessions) > 1 else "Error in each third of the test"
        figure = score_figures.sessions(session_errors(self.data, self.scores))
        caption = "The grey line at 50% is the error of guessing. Each point has few trials, so small gaps may be luck."
        return figure_html(title, score_figures.to_bytes(figure), caption)

    def _outputs_html(self) -> str:
        outputs = self._outputs_to_plot()
        if not outputs:
            return ""
        caption = (
            "Each mark is a test trial. The classifier answers one class if its output is above zero, and the other "
            "if it is below."
        )
        if self.data.y_test is None:
            caption += " The line is the running median."
        else:
            caption += (
                " Each line is the running median of one class. If both move to the same side of zero, drift has "
                "carried a class across the boundary. If they merge, the classifier no longer tells the classes apart."
            )
        if len(self.data.sessions) > 1:
            caption += " Dotted lines are where a file or session starts."
        figure = score_figures.outputs(self.data, outputs)
        return figure_html("The classifier's output over time", score_figures.to_bytes(figure), caption)

    def _outputs_to_plot(self) -> dict[str, Floats]:
        """Return the outputs of up to two methods: STATIC, and the best other one of those that use no labels.

        Without test labels nothing can be ranked, so the last method is taken.
        """
        ranked = self.comparison.ranked if self.comparison else list(self.scores)[::-1]
        outputs: dict[str, Floats] = {}
        for key in ["static", *ranked]:
            score = self.scores.get(key)
            if score is not None and score.outputs is not None and len(outputs) < 2:
                outputs[key] = score.outputs
        return outputs

    def page(self, command: str, *more_html: str, notices: tuple[str, ...] = ()) -> bytes:
        """Return a whole report, with any further sections and notices. ``command`` is what reproduces it."""
        knob_texts = ((row_label(key), knobs_text(score.knobs)) for key, score in self.scores.items())
        knobs = "; ".join(f"{name}: {text}" for name, text in knob_texts if text)
        items = [
            warnings_html(self.data, self.warning_pictures, for_command_line),
            self.recommendation_html,
            self.summary_html,
            self.scores_html,
            tag("p", f"Knobs used. {knobs}." if knobs else "", "quiet"),
            *more_html,
        ]
        return report_page(self.data.name or "Methods under drift", items, [*self.notices, *notices], command)


def leading_warnings(data: Dataset) -> list[str]:
    """Return the warnings to show before the scores: all but those that the recommendation or the summary gives."""
    said_elsewhere = (AT_CHANCE, NO_TEST_LABELS, SORTED_TEST)
    return [notice for notice in data.notices if as_notice(notice).kind == "warning" and notice not in said_elsewhere]


def warnings_html(data: Dataset, pictures: Sequence[str], with_hints: Callable[[str], str]) -> str:
    """Return the leading warnings, or "". Each sign of a misreading has a picture. ``with_hints`` names the options."""
    picture_of = {warning.notice: picture for warning, picture in zip(data.result_warnings, pictures, strict=True)}
    others = [with_hints(notice) for notice in leading_warnings(data) if notice not in picture_of]
    if not (picture_of or others):
        return ""
    parts = [tag("h2", "Check this before you rely on the scores")]
    for notice, picture in picture_of.items():
        parts += [tag("p", with_hints(notice), "problem"), picture]
    if others:
        parts.append(list_html(others))
    return f'<section class="warnings">{"".join(parts)}</section>'


def wang_heading() -> str:
    """Return the heading and the introduction of Wang's comparison of mixture models."""
    return tag("h2", "Mixture models, compared as Wang et al. did") + tag("p", ABOUT_WANG, "quiet")


def wang_html(table: pd.DataFrame) -> str:
    """Return a table from ``wang_differences`` as HTML, beside its figure."""
    rows = [
        # The baseline's own row has no difference.
        (row["method"], percent(row["error"]), "" if row.isna().any() else _difference_text(row))
        for _, row in table.iterrows()
    ]
    baseline = f"the {CLASSICAL_GMM}"
    scores = table_html(pd.DataFrame(rows, columns=["Method", "Error", _difference_heading(baseline)]))
    return _side_by_side(scores, _differences_html(table.dropna(), baseline))


def subjects_html(table: pd.DataFrame, against: str = "static") -> str:
    """Return a table from ``score_subjects`` as HTML: a figure, a comparison with ``against``, and all the errors."""
    summary = paired_comparison(table, against)
    caption = (
        f"Each line joins one subject's error under {row_label(against)} to that under the method. Above each panel "
        "is the mean difference in percentage points, ± half the width of its 95% interval across subjects."
    )
    about_summary = (
        f"A difference below zero means fewer mistakes than {row_label(against)}. The p-value is from Wilcoxon's "
        "signed-rank test across subjects, and is not corrected for testing several methods."
    )
    figure = score_figures.subjects(table, summary, against)
    errors = table.assign(method=table["method"].map(row_label)).pivot_table("error", "subject", "method", sort=False)
    return (
        figure_html("Subjects and methods", score_figures.to_bytes(figure), caption)
        + table_html(_subjects_summary(summary, against))
        + tag("p", about_summary, "quiet")
        + tag("h3", "Each subject's error")
        + table_html(errors.map(percent, na_action="ignore").rename_axis(index="Subject", columns=None).reset_index())
    )


def _subjects_summary(summary: pd.DataFrame, against: str) -> pd.DataFrame:
    """Return a table from ``paired_comparison`` as text, without the columns that are empty."""
    is_compared = summary["method"] != against
    differences = pd.Series(map(_mean_difference_text, summary["difference"], summary["margin"]), summary.index)
    columns = {
        "Method": summary["method"].map(row_label),
        "Mean error": summary["error"].map(percent),
        "Mean kappa": summary["kappa"].map("{:.2f}".format, na_action="ignore"),
        _difference_heading(row_label(against)): differences.where(is_compared),
        "Subjects with a lower error": summary["better in"].where(is_compared),
        "p": summary["p"].map("{:.3f}".format, na_action="ignore"),
    }
    return pd.DataFrame(columns).dropna(axis=1, how="all")


def _mean_difference_text(difference: float, margin: float) -> str:
    if pd.isna(margin):  # one subject gives no interval
        return points(difference)
    return difference_text(difference, difference - margin, difference + margin)


def _label_use(score: Score) -> str:
    if score.unavailable:
        return ""
    return "yes" if score.uses_labels else "no"


def _difference_heading(baseline: str) -> str:
    return f"Error vs {baseline} (percentage points, 95% interval)"


def _difference_text(row: pd.Series) -> str:
    return difference_text(*row[["difference", "low", "high"]])


def _differences_html(paired: pd.DataFrame, baseline: str) -> str:
    figure = score_figures.differences(paired, baseline)
    return figure_html(f"Difference from {baseline}", score_figures.to_bytes(figure), _DIFFERENCES_CAPTION)


def _side_by_side(*parts: str) -> str:
    cells = "".join(f"<div>{part}</div>" for part in parts if part)
    return f'<div class="beside">{cells}</div>'
