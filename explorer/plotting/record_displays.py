"""Write the HTML that a notebook shows for a Dataset, a Trace, a Step and a Decoder."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from explorer.checks import Labels
from explorer.display import bullets, card, facts, folded, paragraph, table
from explorer.measures import summarise_error
from explorer.notices import format_list
from explorer.percentages import percent
from explorer.plotting.equations import equations_html, symbols_html
from explorer.records import Dataset, Trace
from explorer.steps import Step

if TYPE_CHECKING:
    from explorer.decoder import Decoder

MAX_NAMES = 6  # of features, channels or sessions. The rest are counted
MAX_OPEN_NOTICES = 3  # more are folded away


def dataset_html(data: Dataset) -> str:
    rows = {"Calibration": f"{data.n_calibration} trials ({_class_counts(data.y_calibration, data)})"}
    test_classes = "no labels" if data.y_test is None else _class_counts(data.y_test, data)
    rows["Test"] = f"{data.n_test} {'trial' if data.n_test == 1 else 'trials'} ({test_classes})"
    if len(data.sessions) > 1:
        rows["Test sessions"] = _counted([name for name, _ in data.sessions])
    rows["Features"] = _counted(data.feature_names)
    if data.signals:
        rows["EEG channels"] = f"{_counted(data.signals.ch_names)} at {data.signals.sfreq:g} Hz"
    rows["Class separation"] = f"r_cls = {data.r_cls:.2f}, as measured"
    rows["Amount of drift"] = f"r_chg = {data.r_chg:.2f}, as measured"
    if validation := data.validation:
        flag = "not distinguishable from chance" if validation.at_chance else ""
        rows["Cross-validated calibration error"] = _error_text(validation.error, validation.interval, flag)
    if data.truth:
        rows["Bayes floor"] = f"{data.truth.bayes_error:.1%}"
    return card(_title("Dataset", data.name), facts(rows), _notices(data.notices))


def trace_html(trace: Trace) -> str:
    inputs = trace._inputs
    rows = {}
    if inputs and inputs.data.name:
        rows["Data"] = inputs.data.name
    rows["Test trials"] = str(len(trace.predictions))
    if trace.mistakes is None:
        rows["Error"] = "unknown, since the test trials have no labels"
        if inputs:
            rows["Predictions"] = _class_counts(trace.predictions, inputs.data)
    elif inputs is None:
        rows["Error"] = percent(trace.mistakes.mean())
    else:
        data = inputs.data
        labels = np.asarray(data.y_test)
        rows["Error"] = _error_text(*summarise_error(trace.mistakes, labels, independent=inputs.fixed))
        for name, label in zip(data.class_names, data.classes, strict=True):
            wrong = trace.mistakes[labels == label]
            rows[f"Mistakes in class {name}"] = f"{wrong.sum()} of {len(wrong)}"
        if data.truth:
            rows["Bayes floor"] = f"{data.truth.bayes_error:.1%}"
    if inputs and inputs.uses_labels:
        rows["Test labels"] = "given to the method after each prediction"
    if trace.space:
        rows["Its own features"] = _counted(trace.space.feature_names)
    return card(_title("Trace", inputs.method if inputs else ""), facts(rows), _notices(trace.notices))


def step_html(step: Step) -> str:
    means = table(("", "Start of the update", "End"), step._mean_rows())
    return card("One update", paragraph(step.summary), equations_html(step.equations), symbols_html(step.stages), means)


def decoder_html(decoder: "Decoder") -> str:
    """Describe what a Decoder was calibrated with or, before that, its settings, which may not be valid."""
    if not hasattr(decoder, "classes_"):
        settings = {name: value for name, value in decoder.get_params(deep=False).items() if value is not None}
        return card("Decoder: not calibrated", facts(settings), paragraph("Call fit(X, y) to calibrate it."))

    method = decoder.method_
    rows = {"Classes": " and ".join(map(str, decoder.classes_)), "Channels": _counted(decoder.channels_)}
    sfreq = decoder._intake.sfreq
    rows["Input"] = "covariances" if sfreq is None else f"EEG at {sfreq:g} Hz"
    if decoder.window_:
        rows["Window"] = "{:g} to {:g} s after the cue".format(*decoder.window_)
    if decoder.extractor_ is None:
        rows["Features"] = "the method's own"
    else:
        if sfreq is not None and (band := getattr(decoder.extractor_, "band", None)):
            rows["Band"] = "{:g} to {:g} Hz".format(*band)
        rows["Features"] = f"{method.n_features_in_} from {type(decoder.extractor_).__name__}"
    knobs = {knob.name: getattr(method, knob.name) for knob in method.knobs}
    values = ", ".join(f"{name}={value}" for name, value in knobs.items() if value is not None)
    rows["Method"] = (method.label or type(method).__name__) + (f" ({values})" if values else "")
    rows["partial_fit"] = "needs each trial's label" if method.uses_labels else "needs no labels"
    return card("Decoder: calibrated", facts(rows), _notices(decoder.notices_))


def _title(kind: str, name: str) -> str:
    return f"{kind}: {name}" if name else kind


def _counted(names: Sequence[str]) -> str:
    return f"{len(names)} ({format_list(names, MAX_NAMES)})"


def _class_counts(labels: Labels, data: Dataset) -> str:
    counts = [np.count_nonzero(labels == label) for label in data.classes]
    return ", ".join(f"{count} of class {name}" for name, count in zip(data.class_names, counts, strict=True))


def _error_text(error: float, interval: tuple[float, float], flag: str) -> str:
    low, high = interval
    text = f"{percent(error)} (95% CI {percent(low)} to {percent(high)})"
    return f"{text}, {flag}" if flag else text


def _notices(notices: Sequence[str]) -> str:
    if len(notices) > MAX_OPEN_NOTICES:
        return folded(f"{len(notices)} notices", bullets(notices))
    return bullets(notices)
