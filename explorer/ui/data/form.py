"""Holds the choices on the Your data page, and gives them as keyword arguments of ``explorer.load``."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from panel.widgets import FloatInput, IntInput, Select, TextInput, Widget

from explorer.checks import InputError
from explorer.eeg import class_labels
from explorer.eeg.class_naming import join_parts, labels_by_tag
from explorer.eeg.read_options import find_name
from explorer.eeg.recordings import Recording, Table
from explorer.features import CSP, FEATURES
from explorer.file_contents import Entry
from explorer.ui.data.field_pointer import FieldsByOption
from explorer.ui.data.role_choices import CONTAINERS, RoleChoices
from explorer.ui.markup import tag
from explorer.ui.widgets import column, html, row, widget

_CLASS_FIELDS = ("First class", "Second class")  # in words, since many files call their classes 1 and 2
_MERGE_FIELDS = ("Merge into first", "Merge into second")
_ABOUT_FEATURES = (
    "A cue tells the person what to imagine. A trial is the EEG in the window after a cue. It is filtered to the "
    "frequency band, and summed up in a few numbers: its features."
)
_NO_CLASS = {"Choose…": ""}
_NO_LABEL = {"Add a label…": ""}
_MAX_OFFERED_TAGS = 30
_NAMING_OPTIONS = ("label_name", "data_name")  # each gives a role to an item, as the tables of roles do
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


class ShownClasses(NamedTuple):
    """The classes as the form has them."""

    requested: list[str] | None
    """The option of ``load``."""
    labels: list[tuple[str, ...]]
    """The labels of each class. There are none while it is still to be chosen."""
    are_chosen: bool
    """Whether the user chose them."""


class DataForm:
    """The fields of Your data's sidebar. An empty field leaves its option to ``load``.

    ``on_trial_option`` is called when the trials or features must be made again, and ``on_read_option`` when the files
    must be opened again.

    Attributes
    ----------
    roles : RoleChoices
        The roles given in the files' tables. Where one contradicts a field, the later choice replaces the earlier.
    user_chose_classes : bool
    """

    def __init__(self, on_trial_option: Callable[[], None], on_read_option: Callable[[], None]) -> None:
        self._on_trial_option = on_trial_option
        self._on_read_option = on_read_option
        self._is_filling_in = False
        self.roles = RoleChoices()
        self.user_chose_classes = False
        self._recordings: Sequence[Recording] = ()
        self._counts: dict[str, int] = {}  # of each label that could be a class

        self.classes = [widget(Select, label, options=dict(_NO_CLASS)) for label in _CLASS_FIELDS]
        self._merges = [widget(Select, label, options=dict(_NO_LABEL)) for label in _MERGE_FIELDS]
        self._merge_row = row(*self._merges)
        self._merge_row.visible = False
        self.features = widget(Select, "Features", options={each.label: key for key, each in FEATURES.items()})
        self.band = [widget(FloatInput, f"Band {end} (Hz)", value=None, step=1) for end in ("from", "to")]
        self.window = [widget(FloatInput, f"Window {end} (s)", value=None, step=0.25) for end in ("from", "to")]
        self.channels = widget(TextInput, "Channels or columns", placeholder="All, or a list such as C3, Cz, C4")
        self.recentre = widget(Select, "Re-centre covariances before CSP", options=_RECENTRE)
        self.calibration_trials = widget(IntInput, "Calibration trials", value=None, placeholder="Automatic")
        self._trial_fields: FieldsByOption = {
            "classes": self.classes,
            "features": [self.features],
            "band": self.band,
            "window": self.window,
            "channels": [self.channels],
            "recentre": [self.recentre],
            "calibration_trials": [self.calibration_trials],
        }
        self._read_fields: dict[str, Widget] = {
            "sfreq": widget(FloatInput, "Sampling rate (Hz)", value=None),
            "tmin": widget(FloatInput, "Epoch start (s)", value=None),
            "data_name": widget(TextInput, "Variable or sheet"),
            "label_name": widget(TextInput, "Label column"),
            "axes": widget(Select, "Axes", options={"Detect": ""} | {axes: axes for axes in _AXES}),
            "rows": widget(Select, "Table rows", options={"Detect": "", "Trials": "trials", "Samples": "samples"}),
        }
        self._show_feature_defaults()

        self.features.param.watch(lambda event: self._show_feature_defaults(), "value")
        for choice in self.classes:
            choice.param.watch(lambda event: self._on_class_change(), "value")
        for index, merge in enumerate(self._merges):
            merge.param.watch(lambda event, index=index: self._on_merge(event.new, index), "value")
        for fields in self._trial_fields.values():
            for field in fields:
                field.param.watch(lambda event: self._on_trial_field_change(), "value")
        for option, field in self._read_fields.items():
            field.param.watch(lambda event, option=option: self._on_read_field_change(option, event.new), "value")

        about_features = html(tag("p", _ABOUT_FEATURES, "quiet"))
        self._signal_choices = column(about_features, self.features, row(*self.band), row(*self.window), self.recentre)
        read_fields = list(self._read_fields.values())
        self.layout = column(
            html(tag("h3", "Trials and features")),
            row(*self.classes),
            self._merge_row,
            self.calibration_trials,
            self._signal_choices,
            self.channels,
            html(tag("h3", "Only if a file leaves these out")),
            *(row(*read_fields[i : i + 2]) for i in range(0, len(read_fields), 2)),
            visible=False,
        )

    @property
    def fields(self) -> FieldsByOption:
        """The widgets that set each option of ``load``."""
        return {**self._trial_fields, **{name: [field] for name, field in self._read_fields.items()}}

    def _on_class_change(self) -> None:
        if not self._is_filling_in:
            self.user_chose_classes = True
            self._offer_merges()

    def _on_merge(self, label: str, class_index: int) -> None:
        if label and not self._is_filling_in:
            self.assign_code(label, class_index)

    def _on_trial_field_change(self) -> None:
        if not self._is_filling_in:
            self._on_trial_option()

    def _on_read_field_change(self, option: str, value: object) -> None:
        if self._is_filling_in:
            return
        if value and option == "label_name":
            self.roles.forget_labels()
        if value and option == "data_name":
            self.roles.forget_container()
        if value and option in _NAMING_OPTIONS:
            self.roles.keep_only(name for name in self.roles.as_option() if not find_name(str(value), [name]))
        self._on_read_option()

    @contextmanager
    def _filling_in(self) -> Iterator[None]:
        """Mark the changes inside as the app's and not the user's, so that they start no analysis."""
        was_filling_in = self._is_filling_in
        self._is_filling_in = True
        try:
            yield
        finally:
            self._is_filling_in = was_filling_in

    def _show_feature_defaults(self) -> None:
        extractor = FEATURES[self.features.value]
        defaults = (*extractor.usual_band, *extractor.usual_window)
        for field, default in zip((*self.band, *self.window), defaults, strict=True):
            field.placeholder = f"{default:g}"
        self.recentre.disabled = not issubclass(extractor, CSP)

    def adapt_to(self, recordings: Sequence[Recording]) -> None:
        """List the classes of these recordings, and hide the fields that do not apply to them.

        The user's classes stay while the recordings have them, or none can be read. Otherwise they are guessed.
        """
        self._recordings = recordings
        self._counts = class_labels.class_counts(recordings)
        chosen = tuple(choice.value for choice in self.classes)
        if recordings and any(name and not self._labels_of(name) for name in chosen):
            self.user_chose_classes = False
        if not self.user_chose_classes:
            chosen = class_labels.guess_classes(recordings) or ("", "")
        self._show_classes(chosen)
        only_features = bool(recordings) and all(isinstance(recording, Table) for recording in recordings)
        self._signal_choices.visible = not only_features

    def assign_role(self, item: Entry, role: str, file_items: Sequence[Entry]) -> None:
        """Give an item of a file a role, or with "" leave that to be detected, and open the files again."""
        self.roles.give(item, role, file_items)
        replaces = {"label_name": role == "label", "data_name": role == "data" and item.kind in CONTAINERS}
        with self._filling_in():
            for option in _NAMING_OPTIONS:
                field = self._read_fields[option]
                if replaces[option] or (field.value and find_name(field.value, [item.name])):
                    field.value = ""
        self._on_read_option()

    def detect_all(self) -> None:
        """Forget every role and class that the user has chosen, and open the files again."""
        self.roles.keep_only(())
        self.user_chose_classes = False
        with self._filling_in():
            for option in _NAMING_OPTIONS:
                self._read_fields[option].value = ""
        self._on_read_option()

    def detect_classes(self) -> None:
        """Forget the user's choice of classes, and start one analysis."""
        self.user_chose_classes = False
        self.adapt_to(self._recordings)
        self._on_trial_option()

    def shown_classes(self) -> ShownClasses:
        names = [choice.value for choice in self.classes]
        # The only two labels are left to ``load``, which warns if they do not look like classes.
        are_default = len(self._counts) == 2 and not self.user_chose_classes
        labels = [self._labels_of(name) if name else () for name in names]
        return ShownClasses(None if are_default or "" in names else names, labels, self.user_chose_classes)

    def assign_code(self, label: str, class_index: int | None) -> None:
        """Put a label in the first class (0), the second (1) or neither (None), and start one analysis."""
        names = []
        for index, choice in enumerate(self.classes):
            labels = self._labels_of(choice.value)
            others = [own for own in labels if own.casefold() != label.casefold()]
            is_member = len(others) < len(labels)
            if is_member == (index == class_index):
                names.append(choice.value)  # unchanged, so a tag stays a tag
            else:
                names.append(join_parts(others if is_member else [*others, label], self._counts))
        self.user_chose_classes = True
        self._show_classes(names)
        self._on_trial_option()

    def _labels_of(self, name: str) -> tuple[str, ...]:
        """Return the labels of a class. There are none if the recordings lack any part of it."""
        try:
            return class_labels.find_class(self._recordings, name)[1]
        except InputError:
            return ()

    def _show_classes(self, chosen: Sequence[str]) -> None:
        """Choose these classes. Each list offers the tags that several labels share, and then every label."""
        tags = [tag for tag, labels in labels_by_tag(self._counts).items() if len(labels) > 1]
        with self._filling_in():
            for choice, name in zip(self.classes, chosen, strict=True):
                groups = [group for group in (*sorted(tags)[:_MAX_OFFERED_TAGS], name) if group not in self._counts]
                counts = {group: self._count_trials(group) for group in groups if group} | self._counts
                choice.param.update(options=_NO_CLASS | _with_counts(counts), value=name)
            self._offer_merges()

    def _count_trials(self, name: str) -> int:
        labels = {label.casefold() for label in self._labels_of(name)}
        return sum(label.casefold() in labels for recording in self._recordings for label in recording.labels)

    def _offer_merges(self) -> None:
        """List the labels that are in neither class. The lists are hidden if there are none."""
        used = {label for choice in self.classes for label in self._labels_of(choice.value)}
        unused = {label: count for label, count in self._counts.items() if label not in used}
        with self._filling_in():
            for merge in self._merges:
                merge.param.update(options=_NO_LABEL | _with_counts(unused), value="")
        self._merge_row.visible = bool(unused) and len(self._counts) > 2

    def set_calibration_trials(self, n_trials: int | None) -> None:
        """Fill in the field without starting an analysis."""
        with self._filling_in():
            self.calibration_trials.value = n_trials

    def end_window_by(self, task_seconds: float) -> None:
        """Shorten the default window, if the task is known to end inside it."""
        start, stop = FEATURES[self.features.value].usual_window
        window_to = self.window[1]
        if window_to.value is None and start < task_seconds < stop:
            window_to.value = task_seconds

    def read_options(self) -> dict[str, Any]:
        """Return the options that say how to read a file, which are the arguments of ReadOptions."""
        return {name: None if field.value == "" else field.value for name, field in self._read_fields.items()}

    def trial_options(self) -> dict[str, Any]:
        """Return the options that say how to make trials and features."""
        extractor = FEATURES[self.features.value]
        classes = [choice.value for choice in self.classes]
        if classes.count("") == 1:
            raise InputError("Choose the other class too.", kind="ambiguous", option="classes")
        recentre = self.recentre.value if issubclass(extractor, CSP) else ""
        return {
            "classes": self.shown_classes().requested,
            "features": self.features.value,
            "band": _interval(self.band, extractor.usual_band),
            "window": _interval(self.window, extractor.usual_window),
            "channels": _split_names(self.channels.value or "") or None,
            "recentre": recentre or None,
            "calibration_trials": self.calibration_trials.value,
        }


def _with_counts(counts: dict[str, int]) -> dict[str, str]:
    return {f"{name} ({count} {'trial' if count == 1 else 'trials'})": name for name, count in counts.items()}


def _interval(fields: Sequence[FloatInput], defaults: tuple[float, float]) -> tuple[float, ...] | None:
    """Return the values of a "from" and a "to" field, with the default for an empty one. None if both are empty."""
    ends = [field.value for field in fields]
    if ends == [None, None]:
        return None
    return tuple(default if end is None else end for end, default in zip(ends, defaults, strict=True))


def _split_names(text: str) -> list[str]:
    """Split at commas if there are any, so that a name can hold a space. Otherwise split at spaces.

    >>> _split_names("EEG C3, EEG C4"), _split_names("C3 C4")
    (['EEG C3', 'EEG C4'], ['C3', 'C4'])
    """
    names = text.split(",") if "," in text else text.split()
    return [name.strip() for name in names if name.strip()]
