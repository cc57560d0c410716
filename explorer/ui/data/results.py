"""The result of analysing a visitor's files: the findings, scalp patterns, and where it all came from."""

import io
from base64 import b64encode
from dataclasses import dataclass, replace
from typing import Any

import mne
import pandas as pd
from matplotlib.figure import Figure

from explorer import head
from explorer.loading import Analysis
from explorer.records import Dataset
from explorer.registry import DECODER, knobs_text, method_knobs
from explorer.studies.scores import features_table, predictions_table, score_decoder, score_methods, scores_table
from explorer.ui.data.form import pointing_at_fields
from explorer.ui.export.findings import Findings
from explorer.ui.markup import list_html, tag
from explorer.ui.provenance import Provenance, run_command, snippet
from explorer.ui.widgets import download, offer_file

FEWEST_FOR_MAPS = 5


@dataclass(frozen=True, eq=False)
class Report:
    analysis: Analysis
    knobs: dict[str, Any]
    findings: Findings
    """Its scores include STATIC's if the test trials have labels, and the default Decoder's if the files hold EEG."""
    patterns: bytes | None
    provenance: Provenance

    @classmethod
    def of(cls, analysis: Analysis, methods: list[str], knobs: dict[str, Any], provenance: Provenance) -> "Report":
        """Score the methods. This takes seconds."""
        scores = score_methods(analysis.data, methods, knobs)
        if decoder := score_decoder(analysis):
            scores[DECODER] = decoder
        if decoder is None or decoder.unavailable:
            provenance = replace(provenance, decoder_code="")
        return cls(analysis, knobs, Findings.of(analysis.data, scores), scalp_patterns(analysis), provenance)

    @property
    def scored(self) -> list[str]:
        """The keys of the methods, and of the Decoder, that could be run on these data."""
        return [key for key, score in self.findings.scores.items() if not score.unavailable]

    @property
    def decoder_data(self) -> Dataset | None:
        return self.findings.scores[DECODER].data if DECODER in self.scored else None

    def downloads(self, notices: tuple[str, ...]) -> list[Any]:
        """A button for each file on offer. ``notices`` go into the report."""
        data, findings, provenance = self.analysis.data, self.findings, self.provenance
        keys = [key for key in self.scored if key != DECODER] or ["static"]

        def page() -> bytes:
            return findings.page(run_command(provenance, keys, self.knobs), self.patterns_html(), notices=notices)

        def scores() -> pd.DataFrame:
            return scores_table(findings.scores, findings.comparison.table() if findings.comparison else None)

        return [
            offer_file("Report (HTML)", "report.html", page),
            download("Scores (CSV)", "scores.csv", scores),
            download("Predictions (CSV)", "predictions.csv", lambda: predictions_table(data, findings.scores)),
            download("Features (CSV)", "features.csv", lambda: features_table(data)),
            offer_file("Python snippet", "analysis.py", lambda: snippet(provenance, keys, self.knobs).encode()),
        ]

    def knobs_html(self) -> str:
        """Which of the knobs that were used are not at their defaults."""
        used = {name: value for score in self.findings.scores.values() for name, value in score.knobs.items()}
        changed = knobs_text({name: value for name, value in used.items() if value != method_knobs()[name].default})
        text = (
            f"Scored with {changed}, and all other knobs at their defaults."
            if changed
            else "Scored with default knobs."
        )
        return tag("p", f"{text} Change them under “Methods and knobs to score”.", "quiet")

    def patterns_html(self) -> str:
        if self.patterns is None:
            return ""
        about, content = (
            "How the source behind each CSP feature appears on the scalp",
            b64encode(self.patterns).decode(),
        )
        return tag("h3", "CSP scalp patterns") + f'<img alt="{about}" src="data:image/png;base64,{content}">'

    def notices_html(self) -> str:
        notices = [pointing_at_fields(notice) for notice in self.findings.notices]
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
