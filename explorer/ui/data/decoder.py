"""Offers a calibrated Decoder as a download on Your data, with the few lines of Python that use it."""

import asyncio
import io
import textwrap
from collections.abc import Callable

import panel as pn
from panel.widgets import FileDownload, Select

from explorer.checks import InputError
from explorer.decoder import Decoder
from explorer.decoder.input_adapter import InputAdapter
from explorer.features import FEATURES
from explorer.notices import format_list
from explorer.registry import DECODER, build, method_class, method_label
from explorer.ui import workers
from explorer.ui.data.results import ScoredAnalysis
from explorer.ui.markup import code_html, tag
from explorer.ui.widgets import column, html, row, widget

FILE_NAME = "decoder.npz"
_COMMENT_WIDTH = 58  # characters


def usage_code(adapter: InputAdapter, *, uses_labels: bool) -> str:
    """Return Python that loads the file and decodes trials, with a comment on the shape that they need."""
    channels = f"{len(adapter.given_names)} channels"
    if adapter.window:
        timing = f"at {adapter.sfreq:g} Hz, from {adapter.tmin:g} s after the cue to {adapter.window[1]:g} s or later"
        shape = f"(trials, {channels}, samples) {timing}; or mne.Epochs"
    else:
        shape = f"covariances, (trials, {channels}, {channels})"
    label_argument = ", y[t : t + 1]" if uses_labels else ""
    lines = [
        "import explorer",
        f'decoder = explorer.Decoder.load("{FILE_NAME}")',
        *(f"# {line}" for line in textwrap.wrap(f"X: {shape}", _COMMENT_WIDTH)),
        "for t in range(len(X)):",
        "    print(decoder.predict(X[t : t + 1]))",
        f"    decoder.partial_fit(X[t : t + 1]{label_argument})",
    ]
    return "\n".join(lines)


def decoder_choices(result: ScoredAnalysis) -> dict[str, str]:
    """Return the key of everything that was scored and can be saved, by its label. That takes files of EEG."""
    if result.analysis is None or DECODER not in result.scored_keys:
        return {}
    features = FEATURES[result.analysis.recipe.features].label
    choices = {"Default Decoder": DECODER}
    for key in result.scored_keys:
        if key == DECODER:
            continue
        method = method_class(key)
        if method.__module__.startswith("explorer."):  # a user's own method cannot go into a Decoder file
            label = method_label(key) if method.needs_signals else f"{method_label(key)} on {features}"
            choices[label] = key
    return choices


def _decoder_file(result: ScoredAnalysis, key: str) -> io.BytesIO:
    """Return the file of a decoder that is calibrated as it was when it was scored."""
    assert result.analysis
    if key == DECODER:
        decoder = Decoder.from_analysis(result.analysis.for_default_decoder())
    else:
        decoder = Decoder.from_analysis(result.analysis, build(key, result.findings.scores[key].knobs))
    stream = io.BytesIO()
    decoder.save(stream)
    stream.seek(0)
    return stream


def decoder_download(
    label: str,
    result: ScoredAnalysis,
    chosen_key: Callable[[], str],
    on_problem: Callable[[str], None],
    **options: object,
) -> FileDownload:
    """Return a button that downloads the decoder whose key ``chosen_key`` returns when it is pressed."""

    async def make_file() -> io.BytesIO | None:
        try:
            loop = asyncio.get_running_loop()
            return await loop.run_in_executor(workers.STUDIES, _decoder_file, result, chosen_key())
        except InputError as error:
            on_problem(error.notice)
            return None

    return widget(FileDownload, label, filename=FILE_NAME, callback=make_file, **options)


def decoder_section(result: ScoredAnalysis, on_problem: Callable[[str], None]) -> pn.Column:
    """Return a list of decoders that starts on the recommended one, its download button, and how to use the file."""
    assert result.analysis
    adapter = InputAdapter.of(result.analysis.trials, result.analysis.recipe.trial_spec.band)
    options = decoder_choices(result)
    recommended = result.findings.recommendation.key
    first = recommended if recommended in options.values() else DECODER
    choice = widget(Select, "Decoder", options=options, value=first)
    usage = html()

    def show_usage() -> None:
        code = usage_code(adapter, uses_labels=result.findings.scores[choice.value].uses_labels)
        order = f"An array's channels are, in order: {format_list(adapter.given_names, 80)}."
        usage.object = code_html(code) + tag("p", order, "quiet")

    choice.param.watch(lambda event: show_usage(), "value")
    show_usage()
    download = decoder_download("Download decoder", result, lambda: choice.value, on_problem, width=150, align="end")
    about = tag("p", "A decoder turns a trial of EEG into a class. The file holds it as it was after calibration.")
    return column(html(tag("h3", "Use a decoder in your own code"), about), row(choice, download), usage)
