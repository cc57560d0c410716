"""What several methods did on one Dataset, or on many subjects, as HTML."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from explorer.plotting import score_figures
from explorer.records import Dataset
from explorer.registry import DECODER, knobs_text
from explorer.studies.paired import INTERVALS, Comparison, compare_methods
from explorer.studies.recommendation import Recommendation, recommend
from explorer.studies.scores import Score, reading, row_label, session_errors, sizes
from explorer.studies.signal_studies import ABOUT_WANG, CLASSICAL
from explorer.studies.subjects import ABOUT_PAIRS, paired_comparison
from explorer.ui.export.report import report_page
from explorer.ui.markup import figure_html, table_html, tag
from explorer.validation import AT_CHANCE, validation_of

_DOTS = "Lines are 95% intervals. A dot is filled where its interval excludes zero."


def _points(row: pd.Series) -> str:
    return "{:+.1f} ({:+.1f} to {:+.1f})".format(*(100 * row[["difference", "low", "high"]])).replace("-", "−")


def _beside(*parts: str) -> str:
    return f'<div class="beside">{"".join(f"<div>{part}</div>" for part in parts if part)}</div>'


@dataclass(frozen=True, eq=False)
class Findings:
    """``comparison`` is None without test labels."""

    data: Dataset
    scores: Mapping[str, Score]
    comparison: Comparison | None

    @classmethod
    def of(cls, data: Dataset, scores: Mapping[str, Score]) -> "Findings":
        comparison = None if data.y_test is None else compare_methods(data, scores)
        return cls(data, comparison.scores if comparison else scores, comparison)

    @property
    def notices(self) -> list[str]:
        return [*self.data.notices, *(notice for score in self.scores.values() for notice in score.notices)]

    @cached_property
    def recommendation(self) -> Recommendation:
        return recommend(self.data, self.scores, self.comparison)

    @property
    def recommendation_html(self) -> str:
        advice = self.recommendation
        return tag("p", advice.choice, "choice") + tag("p", f"{advice.certainty} {advice.remedy}".strip(), "certainty")

    @cached_property
    def summary_html(self) -> str:
        """The trials, and what was measured of the calibration."""
        validation = validation_of(self.data)
        warning = AT_CHANCE
        if DECODER in self.scores:
            warning += " This warning is about the chosen features. The default Decoder always uses tangent features."
        return (
            tag("h2", sizes(self.data))
            + tag("p", reading(self.data))
            + (tag("p", warning, "problem") if validation and validation.at_chance else "")
        )

    @cached_property
    def scores_html(self) -> str:
        """The table and the pictures."""
        paired = self.comparison.table() if self.comparison else pd.DataFrame({"method": []})
        gaps = {row["method"]: _points(row) for _, row in paired.iterrows()}
        rows = [
            (
                "Default Decoder" if key == DECODER else row_label(key),
                "" if score.unavailable else "yes" if score.uses_labels else "no",
                "unavailable" if score.error is None else f"{score.error:.1%}",
                "" if score.kappa is None else f"{score.kappa:.2f}",
                gaps.get(key, ""),
                score.unavailable or score.flag or ("recommended" if key == self.recommendation.key else ""),
            )
            for key, score in self.scores.items()
        ]
        columns = ["Method", "Labels", "Error", "Kappa", "Error vs STATIC (percentage points, 95% interval)", ""]
        table = table_html(pd.DataFrame(rows, columns=columns))
        if not self.comparison:
            return table + self._outputs_html()
        by_session = figure_html(
            "Error in each file or session" if len(self.data.sessions) > 1 else "Error in each third of the test",
            score_figures.saved(score_figures.sessions(session_errors(self.data, self.scores))),
            "The grey line is chance. A part has few trials, so small gaps are noise.",
        )
        forest = len(paired) and figure_html(
            "Difference from STATIC", score_figures.saved(score_figures.differences(paired)), _DOTS
        )
        notes = tag("p", f"From the paired tests: {self.comparison.verdict}", "quiet") + tag("p", INTERVALS, "quiet")
        return table + notes + _beside(forest or "", by_session) + self._outputs_html()

    def _outputs_html(self) -> str:
        """STATIC, beside the method with the lowest error of those that use no labels."""
        ranked = self.comparison.ranked if self.comparison else list(self.scores)[::-1]
        outputs = {
            key: own for key in ["static", *ranked] if (own := self.scores.get(key, Score()).outputs) is not None
        }
        if not outputs:
            return ""
        caption = (
            "Zero is the boundary, and lines are running medians. Drift that crosses the boundary carries them to one "
            "side of it together. Lines that merge are classes that the classifier no longer tells apart."
        ) + " Dotted lines are where a file or session starts." * (len(self.data.sessions) > 1)
        figure = score_figures.outputs(self.data, dict(list(outputs.items())[:2]))
        return figure_html("The classifier's output over time", score_figures.saved(figure), caption)

    def page(self, command: str, *more: str, notices: tuple[str, ...] = ()) -> bytes:
        used = ((row_label(key), knobs_text(score.knobs)) for key, score in self.scores.items())
        knobs = "; ".join(f"{name}: {text}" for name, text in used if text)
        items = [
            self.recommendation_html,
            self.summary_html,
            self.scores_html,
            tag("p", knobs and f"Knobs. {knobs}.", "quiet"),
            *more,
        ]
        return report_page(self.data.name or "Methods under drift", items, [*self.notices, *notices], command)


def wang_html(table: pd.DataFrame) -> str:
    """Of ``wang_differences``."""
    paired = table.dropna()
    rows = [
        (row["method"], f"{row['error']:.1%}", "" if row.isna().any() else _points(row)) for _, row in table.iterrows()
    ]
    shown = table_html(pd.DataFrame(rows, columns=["Method", "Error", f"Less the {CLASSICAL}'s, in points (95%)"]))
    picture = score_figures.saved(score_figures.differences(paired, "the mixture"))
    return _beside(shown, figure_html(f"Difference from the {CLASSICAL}", picture, _DOTS))


def wang_heading() -> str:
    return tag("h2", "Wang's comparison") + tag("p", ABOUT_WANG, "quiet")


def subjects_html(table: pd.DataFrame, against: str = "static") -> str:
    """Of ``score_subjects``."""
    summary = paired_comparison(table, against)
    caption = (
        f"Each line joins one subject's error under {row_label(against)} to that under the method. "
        "Above are the mean difference in points and half its 95% interval across subjects."
    )
    errors = table.assign(method=table["method"].map(row_label)).pivot_table("error", "subject", "method", sort=False)
    return (
        figure_html(
            "Subjects and methods", score_figures.saved(score_figures.subjects(table, summary, against)), caption
        )
        + table_html(summary.assign(method=summary["method"].map(row_label)).dropna(axis=1, how="all"))
        + tag("p", ABOUT_PAIRS.format(row_label(against)), "quiet")
        + table_html(errors.rename_axis(columns=None).reset_index())
    )
