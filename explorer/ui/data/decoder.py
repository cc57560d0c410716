"""The part of Your data that offers a Decoder to take home."""

import asyncio
import io
import textwrap
from collections.abc import Callable
from typing import Any

import panel as pn

from explorer.checks import InputError
from explorer.decoder import Decoder
from explorer.decoder.intake import Intake
from explorer.eeg.recordings import listing
from explorer.features import FEATURES
from explorer.registry import build, method_class, method_label
from explorer.ui import lanes
from explorer.ui.data.results import Report
from explorer.ui.markup import code_html, tag
from explorer.ui.parts import column, html, row, widget

FILE_NAME = "decoder.npz"


def usage(intake: Intake, *, uses_labels: bool) -> str:
    """The few lines that use the file."""
    if intake.window:
        form = f"at {intake.sfreq:g} Hz, from {intake.tmin:g} s after the cue to {intake.window[1]:g} s or later"
        form = f"(trials, {len(intake.given_names)} channels, samples) {form}; or mne.Epochs"
    else:
        form = f"covariances, (trials, {len(intake.given_names)} channels, {len(intake.given_names)} channels)"
    lines = [
        "import explorer",
        f'decoder = explorer.Decoder.load("{FILE_NAME}")',
        *(f"# {line}" for line in textwrap.wrap(f"X: {form}", 58)),
        "for t in range(len(X)):",
        "    print(decoder.predict(X[t : t + 1]))",
        f"    decoder.partial_fit(X[t : t + 1]{', y[t : t + 1]' * uses_labels})",
    ]
    return "\n".join(lines)


def decoder_offer(report: Report, problem: Callable[[str], None]) -> Any:
    """A choice of the default Decoder or any built-in method that was scored, its file, and how to use that."""
    analysis = report.analysis
    intake, features = Intake.of(analysis.trials, analysis.recipe.wanted.band), FEATURES[analysis.recipe.features].label
    keys = [key for key, score in report.scores.items() if not score.unavailable]
    options = {"Default Decoder": ""} | {
        method_label(key) + f" on {features}" * (not method_class(key).needs_signals): key
        for key in keys
        if method_class(key).__module__.startswith("explorer.")
    }
    choice, code = widget(pn.widgets.Select, "Decoder", options=options), html()

    def content(key: str) -> io.BytesIO:
        stream = io.BytesIO()
        source = analysis if key else analysis.for_default_decoder()
        Decoder.from_analysis(source, build(key, report.scores[key].knobs) if key else "static").save(stream)
        stream.seek(0)
        return stream

    async def make() -> io.BytesIO | None:
        try:
            return await asyncio.get_running_loop().run_in_executor(lanes.STUDIES, content, choice.value)
        except InputError as error:
            problem(str(error))
            return None

    def show_usage(*events: Any) -> None:
        lines = usage(intake, uses_labels=bool(choice.value) and method_class(choice.value).uses_labels)
        order = tag("p", f"An array's channels are, in order: {listing(intake.given_names, 80)}.", "quiet")
        code.object = code_html(lines) + order

    choice.param.watch(show_usage, "value")
    show_usage()
    file = widget(
        pn.widgets.FileDownload, "Download decoder", filename=FILE_NAME, callback=make, width=150, align="end"
    )
    about = tag("h3", "Take it home") + tag("p", "The file holds it as it was after the calibration trials.")
    return column(html(about), row(choice, file), code)
