"""Scores the methods on a visitor's files or on a Dataset from Python, and turns that into HTML and downloads."""

import io
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass, replace

import mne
import pandas as pd
from matplotlib.figure import Figure
from panel.widgets import FileDownload

from explorer import head
from explorer.decoder_features import holds_eeg
from explorer.loading import Analysis
from explorer.records import Dataset
from explorer.registry import DECODER, knobs_text, method_knobs
from explorer.studies.score_tables import features_table, predictions_table, scores_table
from explorer.studies.scores import score_default_decoder, score_methods
from explorer.ui.data.field_pointer import FieldPointer
from explorer.ui.export.findings import Findings, leading_warnings
from explorer.ui.markup import list_html, tag
from explorer.ui.provenance import Provenance, python_snippet, run_command
from explorer.ui.settings import Values
from explorer.ui.widgets import csv_download, file_download

MIN_CHANNELS_FOR_MAPS = 5


@dataclass(frozen=True, eq=False)
class ScoredAnalysis:
    """A Dataset, with the scores of the chosen methods."""

    analysis: Analysis | None
    """How the files became the Dataset. None if the Dataset came from Python."""
    knobs: Values
    """The value of every method's knobs when it was scored."""
    findings: Findings
    """The scores. They include STATIC's if the test trials have labels, and the default Decoder's if they are EEG."""
    patterns_png: bytes | None
    """The CSP scalp patterns, if they can be drawn."""
    provenance: Provenance

    @classmethod
    def of(
        cls, source: Analysis | Dataset, methods: list[str], knobs: Values, provenance: Provenance
    ) -> "ScoredAnalysis":
        """Score the methods. This takes seconds."""
        analysis = source if isinstance(source, Analysis) else None
        data = source.data if isinstance(source, Analysis) else source
        scores = score_methods(data, methods, knobs)
        if holds_eeg(data):
            scores[DECODER] = score_default_decoder(data)
        if DECODER not in scores or scores[DECODER].unavailable:
            provenance = replace(provenance, decoder_code="")
        patterns_png = scalp_patterns(analysis) if analysis else None
        return cls(analysis, knobs, Findings.of(data, scores), patterns_png, provenance)

    @property
    def data(self) -> Dataset:
        return self.findings.data

    @property
    def scored_keys(self) -> list[str]:
        """The keys of the methods, and of the Decoder, that could be run on these data."""
        return [key for key, score in self.findings.scores.items() if not score.unavailable]

    def downloads(self, notices: Sequence[str]) -> list[FileDownload]:
        """Return a button for each file on offer. ``notices`` are added to those in the report."""
        data = self.data
        findings = self.findings
        methods = [key for key in self.scored_keys if key != DECODER] or ["static"]

        def report() -> bytes:
            command = run_command(self.provenance, methods, self.knobs)
            return findings.page(command, self.patterns_html(), notices=tuple(notices))

        def scores() -> pd.DataFrame:
            return scores_table(findings.scores, findings.comparison.table() if findings.comparison else None)

        def snippet() -> bytes:
            return python_snippet(self.provenance, methods, self.knobs).encode()

        return [
            file_download("Report (HTML)", "report.html", report),
            csv_download("Scores (CSV)", "scores.csv", scores),
            csv_download("Predictions (CSV)", "predictions.csv", lambda: predictions_table(data, findings.scores)),
            csv_download("Features (CSV)", "features.csv", lambda: features_table(data)),
            file_download("Python snippet", "analysis.py", snippet),
        ]

    def knobs_html(self) -> str:
        """Return a line that says which of the knobs in use are not at their defaults."""
        used = {name: value for score in self.findings.scores.values() for name, value in score.knobs.items()}
        changed = knobs_text({name: value for name, value in used.items() if value != method_knobs()[name].default})
        if changed:
            text = f"Scored with {changed}, and all other knobs at their defaults."
        else:
            text = "Scored with default knobs."
        return tag("p", f"{text} Change them under “Methods and knobs to score”.", "quiet")

    def patterns_html(self) -> str:
        if self.patterns_png is None:
            return ""
        about = "How the source behind each CSP feature appears on the scalp"
        content = b64encode(self.patterns_png).decode()
        caption = (
            "CSP (common spatial patterns) mixes the channels so that their power differs most between the classes. "
            "Each map shows the head from above, and is darkest where one feature's source shows most."
        )
        image = f'<img alt="{about}" src="data:image/png;base64,{content}">'
        return tag("h3", "CSP scalp patterns") + tag("p", caption, "quiet") + image

    def notices_html(self, pointer: FieldPointer) -> str:
        shown_above = leading_warnings(self.data)
        notices = [pointer.pointing_at_fields(notice) for notice in self.findings.notices if notice not in shown_above]
        return tag("h3", "Notes on the analysis") + list_html(notices) if notices else ""


def scalp_patterns(analysis: Analysis) -> bytes | None:
    """Return a PNG with a map for each CSP feature, or None if too few channels have known positions."""
    positioned = [i for i, name in enumerate(analysis.channels) if name in head.directions()]
    if analysis.patterns is None or len(positioned) < MIN_CHANNELS_FOR_MAPS:
        return None
    names = [analysis.channels[i] for i in positioned]
    info = mne.create_info(names, 100.0, "eeg").set_montage(head.montage())  # a map does not use the rate
    n_patterns = len(analysis.patterns)
    figure = Figure(figsize=(1.5 * n_patterns, 1.65), dpi=150, layout="constrained")
    panels = figure.subplots(1, n_patterns)
    for axes, pattern, name in zip(panels, analysis.patterns, analysis.data.feature_names, strict=True):
        weights = pattern[positioned]
        limit = abs(weights).max()  # both ways, so that zero is white even if every weight is positive
        try:
            mne.viz.plot_topomap(
                weights, info, axes=axes, cmap="PRGn", vlim=(-limit, limit), show=False, extrapolate="local"
            )
        except ValueError:  # two names for one place, such as T3 and T7
            return None
        axes.set_title(name, size=9)
    stream = io.BytesIO()
    figure.savefig(stream, format="png")
    return stream.getvalue()
