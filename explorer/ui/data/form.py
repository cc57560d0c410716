"""The choices on the Your data page, as keyword arguments of ``explorer.load``."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import panel as pn

from explorer.checks import InputError
from explorer.eeg import class_labels
from explorer.eeg.recordings import Recording, Table
from explorer.features import CSP, FEATURES
from explorer.notices import Option, with_hints
from explorer.ui.markup import tag
from explorer.ui.widgets import column, html, row, widget

_RECENTRE = {"Off": "", "Euclidean running mean": "euclid", "Riemannian running mean": "riemann"}
_AXES = (
    "trials,channels,samples",
    "samples,channels,trials",
    "channels,samples,trials",
    "trials,samples,channels",
    "channels,trials,samples",
    "samples,trials,channels",
    "samples,channels",
    "channels,samples",
)


_FIELDS = {
    "sfreq": "Sampling rate (Hz)",
    "tmin": "Epoch start (s)",
    "data_name": "Variable or sheet",
    "label_name": "Label column",
    "axes": "Axes",
    "rows": "Table rows",
    "subject": "Its subject",
    "channels": "Channels or columns",
    "classes": "Class 1 and Class 2",
    "calibration_trials": "Calibration trials",
    "features": "Features",
    "band": "Band",
    "window": "Window",
}


def pointing_at_fields(message: str) -> str:
    """Return a message as plain text that points to the field of each option that it names.

    >>> from explorer.notices import Notice
    >>> pointing_at_fields(Notice("Give the rate", option="sfreq") + Notice(", or add labels.", option="labels"))
    'Give the rate (“Sampling rate (Hz)”, on the left), or add labels.'
    """
    return with_hints(message, _field_hint)


def _field_hint(option: Option) -> str | None:
    if option.name not in _FIELDS:
        return None
    return f"“{_FIELDS[option.name]}”, on the left"


class DataForm:
    """``changed`` is called when a choice changes, and ``hinted`` when the files have to be opened again."""

    def __init__(self, changed: Callable[[], None], hinted: Callable[[], None]) -> None:
        w, self._quiet = pn.widgets, False
        self._picked = False
        self.classes = [widget(w.Select, f"Class {c + 1}", options={"Choose…": ""}) for c in range(2)]
        self.features = widget(w.Select, "Features", options={kind.label: key for key, kind in FEATURES.items()})
        self.band = [widget(w.FloatInput, label, value=None, step=1) for label in ("Band from (Hz)", "Band to (Hz)")]
        self.window = [
            widget(w.FloatInput, label, value=None, step=0.25) for label in ("Window from (s)", "Window to (s)")
        ]
        self.channels = widget(w.TextInput, "Channels or columns", placeholder="All; or C3, Cz, C4")
        self.recentre = widget(w.Select, "Re-centre covariances before CSP", options=_RECENTRE)
        self.calibration_trials = widget(
            w.IntInput, "Calibration trials", value=None, placeholder="All calibration files, or a third"
        )
        self.read_options = {
            "sfreq": widget(w.FloatInput, "Sampling rate (Hz)", value=None),
            "tmin": widget(w.FloatInput, "Epoch start (s)", value=None),
            "data_name": widget(w.TextInput, "Variable or sheet"),
            "label_name": widget(w.TextInput, "Label column"),
            "axes": widget(w.Select, "Axes", options={"Detect": ""} | {axes: axes for axes in _AXES}),
            "rows": widget(w.Select, "Table rows", options={"Detect": "", "Trials": "trials", "Samples": "samples"}),
        }
        self._show_defaults()
        self.features.param.watch(lambda event: self._show_defaults(), "value")
        for choice in self.classes:
            choice.param.watch(lambda event: setattr(self, "_picked", self._picked or not self._quiet), "value")
        for choice in (
            *self.classes,
            self.features,
            *self.band,
            *self.window,
            self.channels,
            self.recentre,
            self.calibration_trials,
        ):
            choice.param.watch(lambda event: None if self._quiet else changed(), "value")
        for choice in self.read_options.values():
            choice.param.watch(lambda event: hinted(), "value")

        self._signal_choices = column(self.features, row(*self.band), row(*self.window), self.recentre)
        read_options = list(self.read_options.values())
        self.layout = column(
            html(tag("h3", "Trials and features")),
            row(*self.classes),
            self.calibration_trials,
            self._signal_choices,
            self.channels,
            html(tag("h3", "If a file does not say")),
            *(row(*read_options[i : i + 2]) for i in range(0, len(read_options), 2)),
            visible=False,
        )

    def _show_defaults(self) -> None:
        extractor = FEATURES[self.features.value]
        for field, default in zip(
            (*self.band, *self.window), (*extractor.usual_band, *extractor.usual_window), strict=True
        ):
            field.placeholder = f"{default:g}"
        self.recentre.disabled = not issubclass(extractor, CSP)

    def offer(self, recordings: Sequence[Recording]) -> None:
        """List the classes of these recordings, keeping the user's choice or else guessing."""
        counts, current = class_labels.class_counts(recordings), tuple(choice.value for choice in self.classes)
        self._picked = self._picked and all(not label or label in counts for label in current)
        chosen = current if self._picked else class_labels.guess_classes(recordings) or ("", "")
        with self._quietly():
            for choice, value in zip(self.classes, chosen, strict=True):
                options = {"Choose…": ""} | {f"{label} ({count})": label for label, count in counts.items()}
                choice.param.update(options=options, value=value)
        self._signal_choices.visible = not recordings or not all(isinstance(r, Table) for r in recordings)

    def set_calibration_trials(self, n_trials: int | None) -> None:
        """Fill in the field without starting an analysis."""
        with self._quietly():
            self.calibration_trials.value = n_trials

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        """Changes made inside this are ours and not the user's, so they start no analysis."""
        self._quiet = True
        try:
            yield
        finally:
            self._quiet = False

    def end_window_by(self, seconds: float) -> None:
        """Keep the usual window within a task that is known to be shorter."""
        start, stop = FEATURES[self.features.value].usual_window
        if self.window[1].value is None and start < seconds < stop:
            self.window[1].value = seconds

    def hint_values(self) -> dict[str, Any]:
        return {name: None if choice.value == "" else choice.value for name, choice in self.read_options.items()}

    def options(self) -> dict[str, Any]:
        extractor, classes = FEATURES[self.features.value], [choice.value for choice in self.classes]
        if classes.count("") == 1:
            raise InputError("Choose the other class too.")

        def span(fields: list[Any], defaults: tuple[float, float]) -> tuple[float, ...] | None:
            given = [field.value for field in fields]
            return (
                None
                if given == [None, None]
                else tuple(d if g is None else g for g, d in zip(given, defaults, strict=True))
            )

        text = self.channels.value
        channels = [name.strip() for name in (text.split(",") if "," in text else text.split()) if name.strip()]
        return {
            "classes": None if "" in classes else classes,
            "features": self.features.value,
            "band": span(self.band, extractor.usual_band),
            "window": span(self.window, extractor.usual_window),
            "channels": channels or None,
            "recentre": (self.recentre.value or None) if issubclass(extractor, CSP) else None,
            "calibration_trials": self.calibration_trials.value,
        }
