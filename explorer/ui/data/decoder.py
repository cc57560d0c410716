"""The part of Your data that offers a Decoder to take home."""

import asyncio
import io
import textwrap
from collections.abc import Callable
from typing import Any

import panel as pn

from explorer.checks import InputError
from explorer.decoder import Decoder
from explorer.decoder.input_adapter import InputAdapter
from explorer.features import FEATURES
from explorer.notices import format_list
from explorer.registry import DECODER, build, method_class, method_label
from explorer.ui import workers
from explorer.ui.data.results import Report
from explorer.ui.markup import code_html, tag
from explorer.ui.widgets import column, html, row, widget

FILE_NAME = "decoder.npz"


def usage(intake: InputAdapter, *, uses_labels: bool) -> str:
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


def decoder_choices(report: Report) -> dict[str, str]:
    """The key of everything that was scored and can be saved, by its label. Empty if the files hold only features."""
    if DECODER not in report.scored:
        return {}
    features = FEATURES[report.analysis.recipe.features].label
    choices = {"Default Decoder": DECODER}
    for key in report.scored:
        if key != DECODER and method_class(key).__module__.startswith("explorer."):
            label = method_label(key) if method_class(key).needs_signals else f"{method_label(key)} on {features}"
            choices[label] = key
    return choices


def decoder_download(
    label: str, report: Report, chosen: Callable[[], str], problem: Callable[[str], None], **options: Any
) -> Any:
    """A button that saves the decoder whose key ``chosen`` returns, calibrated as it was when it was scored."""

    def content(key: str) -> io.BytesIO:
        if key == DECODER:
            decoder = Decoder.from_analysis(report.analysis.for_default_decoder())
        else:
            decoder = Decoder.from_analysis(report.analysis, build(key, report.findings.scores[key].knobs))
        decoder.save(stream := io.BytesIO())
        stream.seek(0)
        return stream

    async def make() -> io.BytesIO | None:
        try:
            return await asyncio.get_running_loop().run_in_executor(workers.STUDIES, content, chosen())
        except InputError as error:
            problem(error.notice)
            return None

    return widget(pn.widgets.FileDownload, label, filename=FILE_NAME, callback=make, **options)


def decoder_offer(report: Report, problem: Callable[[str], None]) -> Any:
    """A choice of decoder that starts on the recommended one, its file, and how to use that."""
    intake = InputAdapter.of(report.analysis.trials, report.analysis.recipe.trial_spec.band)
    options, recommended = decoder_choices(report), report.findings.recommendation.key
    first = recommended if recommended in options.values() else DECODER
    choice, code = widget(pn.widgets.Select, "Decoder", options=options, value=first), html()

    def show_usage(*events: Any) -> None:
        lines = usage(intake, uses_labels=report.findings.scores[choice.value].uses_labels)
        order = tag("p", f"An array's channels are, in order: {format_list(intake.given_names, 80)}.", "quiet")
        code.object = code_html(lines) + order

    choice.param.watch(show_usage, "value")
    show_usage()
    file = decoder_download("Download decoder", report, lambda: choice.value, problem, width=150, align="end")
    about = tag("h3", "Take it home") + tag("p", "The file holds it as it was after the calibration trials.")
    return column(html(about), row(choice, file), code)
