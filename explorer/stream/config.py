"""What a session is to do with its trials."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from explorer.checks import InputError
from explorer.decoder import Decoder, online
from explorer.decoder.online import OnlineDecoder
from explorer.eeg.class_labels import BAD, SEAM, names_class
from explorer.eeg.epoching.assembly import wanted_channels
from explorer.eeg.recordings import Recording, label_text
from explorer.features.base import Span
from explorer.knobs import Knob
from explorer.loading import Recipe
from explorer.methods import Method
from explorer.stream.recorder import StreamLayout

USUAL_CLASSES = ("left", "right")
CALIBRATION_TRIALS = Knob("calibration_trials", "Calibration trials", "", 40, limits=(4, 2000))


@dataclass(frozen=True, kw_only=True)
class SessionConfig:
    """The options of ``connect`` that concern decoding. All that can be checked without a stream is checked here."""

    classes: Sequence[str] | None = None
    calibration_trials: int | None = None
    decoder: Decoder | str | os.PathLike[str] | None = None
    method: str | Method | None = None
    channels: Sequence[str] | None = None
    features: str | None = None
    band: Span | None = None
    window: Span | None = None
    recentre: str | None = None
    saved: Decoder | None = field(init=False, default=None)
    """A copy of ``decoder``, to adapt."""

    def __post_init__(self) -> None:
        if self.decoder is not None:
            own = ("calibration_trials", "method", "channels", "features", "band", "window", "recentre")
            if given := [name for name in own if getattr(self, name) is not None]:
                raise InputError(
                    "A saved Decoder is calibrated already, so a setting for the calibration has no effect. "
                    "Leave that setting out.",
                    option=given[0],
                )
            vars(self)["saved"] = online.calibrated_copy(self.decoder)
        classes = self.classes if self.classes is not None else self.saved.classes_ if self.saved else USUAL_CLASSES
        vars(self)["classes"] = _two_names(classes)
        wanted = CALIBRATION_TRIALS.default if self.calibration_trials is None else self.calibration_trials
        vars(self)["calibration_trials"] = CALIBRATION_TRIALS.check(wanted)
        _ = self.recipe  # building it checks the features, band and window
        online.check_method(self.method or "static")

    @property
    def recipe(self) -> Recipe:
        return Recipe(
            channels=self.channels,
            features=self.features or "tangent",
            band=self.band,
            window=self.window,
            recentre=self.recentre,
        )

    def on(self, layout: StreamLayout, notices: list[str]) -> tuple[OnlineDecoder | None, list[str], Span]:
        """How a saved Decoder would run on such a stream, and the channels and the window to cut."""
        stream = Recording(name=layout.name, columns=layout.columns, not_eeg=layout.not_eeg, labels=())
        if self.saved is None:
            return None, wanted_channels([stream], self.recipe.trial_spec, notices), self.recipe.trial_spec.window
        running = OnlineDecoder(self.saved, self.classes or (), notices)
        return running, running.channels(stream, notices), running.window


def _two_names(classes: Any) -> tuple[str, str]:
    names = [] if isinstance(classes, str) else [str(name).strip() for name in classes]
    if len(names) != 2 or not all(map(label_text, names)) or names_class(*names) or names_class(*names[::-1]):
        raise InputError(
            "Name two different classes, as the markers spell them.", option="classes", value=USUAL_CLASSES
        )
    if kept := [name for name in names if BAD.match(name) or SEAM.fullmatch(name)]:
        raise InputError(f"In a recording, {kept[0]:.60} marks a bad stretch or a cut. Call that class something else.")
    return names[0], names[1]
