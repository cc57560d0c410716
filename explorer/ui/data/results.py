"""The result of analysing a visitor's files: the findings, scalp patterns, and where it all came from."""

import io
from base64 import b64encode
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import mne
import pandas as pd
from matplotlib.figure import Figure

from explorer import head
from explorer.loading import Analysis
from explorer.studies.scores import DECODER, Score, features_table, predictions_table, scores_table
from explorer.ui.data.form import in_app_words
from explorer.ui.export.findings import Findings
from explorer.ui.markup import list_html, tag
from explorer.ui.origin import Origin, run_command, snippet
from explorer.ui.parts import download, offer_file

FEWEST_FOR_MAPS = 5


@dataclass(frozen=True, eq=False)
class Report:
    analysis: Analysis
    scores: dict[str, Score]
    decoder: Score | None
    """The default Decoder's, unless the files hold features."""
    findings: Findings
    patterns: bytes | None
    origin: Origin

    def downloads(self, knobs: Mapping[str, Any], notices: tuple[str, ...]) -> list[Any]:
        """A button for each file on offer. ``notices`` go into the report."""
        data, findings, origin = self.analysis.data, self.findings, self.origin
        keys = [key for key, score in self.scores.items() if not score.unavailable]
        rows = self.scores | ({DECODER: self.decoder} if self.decoder else {})

        def page() -> bytes:
            return findings.page(run_command(origin, keys, knobs), self.patterns_html(), notices=notices)

        def scores() -> pd.DataFrame:
            return scores_table(self.scores, findings.comparison.table() if findings.comparison else None)

        return [
            offer_file("Report (HTML)", "report.html", page),
            download("Scores (CSV)", "scores.csv", scores),
            download("Predictions (CSV)", "predictions.csv", lambda: predictions_table(data, rows)),
            download("Features (CSV)", "features.csv", lambda: features_table(data)),
            offer_file("Python snippet", "analysis.py", lambda: snippet(origin, keys, knobs).encode()),
        ]

    def patterns_html(self) -> str:
        if self.patterns is None:
            return ""
        about, content = (
            "How the source behind each CSP feature appears on the scalp",
            b64encode(self.patterns).decode(),
        )
        return tag("h3", "CSP scalp patterns") + f'<img alt="{about}" src="data:image/png;base64,{content}">'

    def notices_html(self) -> str:
        notices = [in_app_words(notice) for notice in self.findings.notices]
        return tag("h3", "What was done") + list_html(notices) if notices else ""


def scalp_patterns(analysis: Analysis) -> bytes | None:
    """A PNG with a map for each CSP feature, if enough channels have known positions."""
    placed = [i for i, name in enumerate(analysis.channels) if name in head.directions()]
    if analysis.patterns is None or len(placed) < FEWEST_FOR_MAPS:
        return None
    info = mne.create_info([analysis.channels[i] for i in placed], 100.0, "eeg").set_montage(head.montage())
    figure, stream = Figure((1.5 * len(analysis.patterns), 1.65), 150, layout="constrained"), io.BytesIO()
    for axes, pattern, name in zip(
        figure.subplots(1, len(analysis.patterns)),
        analysis.patterns,
        analysis.data.feature_names,
        strict=True,
    ):
        try:
            mne.viz.plot_topomap(pattern[placed], info, axes=axes, cmap="PRGn", show=False, extrapolate="local")
        except ValueError:  # two names for one place, such as T3 and T7
            return None
        axes.set_title(name, size=9)
    figure.savefig(stream, format="png")
    return stream.getvalue()
