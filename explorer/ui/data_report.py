"""The result of analysing a visitor's files: a reading, scores, scalp patterns, and code to repeat it."""

import io
from base64 import b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import mne
import pandas as pd
from matplotlib.figure import Figure

from explorer import head
from explorer.loading import Analysis
from explorer.registry import method_class, method_label
from explorer.studies.scores import Score, reading
from explorer.ui.data_form import in_app_words
from explorer.ui.parts import table_html, tag

FEWEST_FOR_MAPS = 5


@dataclass(frozen=True, eq=False)
class Report:
    analysis: Analysis
    scores: dict[str, Score]
    patterns: bytes | None
    snippet: str
    decoder: Score | None
    """The default Decoder's, unless the files hold features."""

    def summary_html(self) -> str:
        data = self.analysis.data
        sizes = (
            f"{data.n_calibration} calibration and {data.n_test} test trials of {' and '.join(data.class_names)}, "
            f"{data.n_features} features"
        )
        return tag("h2", sizes) + tag("p", reading(data)) + tag("p", self._verdict() + self._decoder_verdict())

    def _decoder_verdict(self) -> str:
        if self.decoder is None or self.decoder.error is None:
            return ""
        return f" The default Decoder, which has features of its own and needs no labels, has {self.decoder.error:.1%}."

    def _verdict(self) -> str:
        free = {
            key: score for key, score in self.scores.items() if score.interval and not method_class(key).uses_labels
        }
        if not free:
            return "Scores are unavailable without test labels. The predictions can still be watched and downloaded."
        key, best = min(free.items(), key=lambda item: item[1].error or 0)
        if best.flag:
            return "No method without labels is clearly better than chance here. Try another band, window or features."
        assert best.interval
        close = [method_label(k) for k, score in free.items() if k != key and (score.error or 0) <= best.interval[1]]
        rest = f" Within its 95% interval too: {', '.join(close)}." if close else ""
        return f"Without labels, {method_label(key)} has the lowest error, {best.error:.1%}.{rest}"

    def scores_html(self) -> str:
        named = [(method_label(key), method_class(key).uses_labels, score) for key, score in self.scores.items()]
        named += [("Default Decoder", False, self.decoder)] if self.decoder else []
        rows = [
            (
                name,
                "yes" if uses_labels else "no",
                "unavailable" if score.error is None else f"{score.error:.1%}",
                "{:.1%}–{:.1%}".format(*score.interval) if score.interval else "",
                "" if score.kappa is None else f"{score.kappa:.2f}",
                score.unavailable or score.flag,
            )
            for name, uses_labels, score in named
        ]
        return table_html(pd.DataFrame(rows, columns=["Method", "Labels", "Error", "95% CI", "Kappa", ""]))

    def patterns_html(self) -> str:
        if self.patterns is None:
            return ""
        about, content = (
            "How the source behind each CSP feature appears on the scalp",
            b64encode(self.patterns).decode(),
        )
        return tag("h3", "CSP scalp patterns") + f'<img alt="{about}" src="data:image/png;base64,{content}">'

    def notices_html(self) -> str:
        notices = [
            *self.analysis.data.notices,
            *(notice for score in self.scores.values() for notice in score.notices),
        ]
        return (
            tag("h3", "What was done") + f"<ul>{''.join(tag('li', in_app_words(notice)) for notice in notices)}</ul>"
            if notices
            else ""
        )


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


def snippet(
    sources: Mapping[str, Sequence[str]],
    options: Mapping[str, Any],
    models: Mapping[str, Mapping[str, Any]],
    preamble: str = "",
) -> str:
    """Python that repeats the analysis. ``sources`` holds expressions, for each argument that takes files."""
    arguments = [f"{name}=[{', '.join(items)}]" for name, items in sources.items() if items]
    arguments += [f"{name}={value!r}" for name, value in options.items() if value is not None]
    lines = [
        "import explorer",
        "",
        *filter(None, [preamble]),
        "data = explorer.load(",
        *(f"    {argument}," for argument in arguments),
        ")",
        "knobs = {",
    ]
    lines += [f"    {key!r}: {dict(knobs)!r}," for key, knobs in models.items()]
    lines += [
        "}",
        "for key in knobs:",
        "    print(key, explorer.replay(explorer.METHODS[key](**knobs[key]), data).error)",
    ]
    return "\n".join(lines) + "\n"
