"""Check the options that say how a session is to decode, and match them to a stream."""

import os
from collections.abc import Sequence
from typing import NamedTuple

from explorer.checks import InputError
from explorer.decoder import Decoder, online
from explorer.decoder.online import OnlineDecoder
from explorer.eeg.epoching.assembly import channels_for_spec
from explorer.eeg.recordings import Recording
from explorer.features.base import Span
from explorer.knobs import Knob
from explorer.loading import Recipe
from explorer.methods import Method
from explorer.notices import Notice
from explorer.stream.cue_classes import check_classes, overlap_warning
from explorer.stream.recorder import StreamLayout

DEFAULT_CLASSES = ("left", "right")
CALIBRATION_TRIALS = Knob("calibration_trials", "Calibration trials", "", 40, limits=(4, 2000))


class StreamMatch(NamedTuple):
    """What a SessionConfig comes to on one stream."""

    online_decoder: OnlineDecoder | None
    """The saved Decoder, ready to run. None if the session has to calibrate first."""
    channels: list[str]
    """The channels to cut, as the stream names them."""
    window: Span


class SessionConfig:
    """The decoding options of ``connect``, which documents them. All that needs no stream is checked at once.

    Attributes
    ----------
    classes : (str, str)
    calibration_trials : int
    saved_decoder : Decoder or None
        A copy of ``decoder``, which the session is free to adapt.
    method : str or Method
    recipe : Recipe
        The channels, features, band, window and re-centring for a calibration.
    """

    def __init__(
        self,
        *,
        classes: Sequence[str | Sequence[str]] | None = None,
        calibration_trials: int | None = None,
        decoder: Decoder | str | os.PathLike[str] | None = None,
        method: str | Method | None = None,
        channels: Sequence[str] | None = None,
        features: str | None = None,
        band: Span | None = None,
        window: Span | None = None,
        recentre: str | None = None,
    ) -> None:
        self.saved_decoder: Decoder | None = None
        if decoder is not None:
            _refuse_calibration_options(
                calibration_trials=calibration_trials,
                method=method,
                channels=channels,
                features=features,
                band=band,
                window=window,
                recentre=recentre,
            )
            self.saved_decoder = online.calibrated_copy(decoder)

        if classes is not None:
            self.classes = check_classes(classes)
        elif self.saved_decoder is not None:
            self.classes = check_classes(self.saved_decoder.classes_)
        else:
            self.classes = DEFAULT_CLASSES

        if calibration_trials is None:
            calibration_trials = CALIBRATION_TRIALS.default
        self.calibration_trials: int = CALIBRATION_TRIALS.check(calibration_trials)
        self.recipe = Recipe(
            channels=channels, features=features or "tangent", band=band, window=window, recentre=recentre
        )
        self.method = method or "static"
        online.check_method(self.method)

    def match_stream(self, layout: StreamLayout, notices: list[str]) -> StreamMatch:
        """Return what to cut from a stream with this layout. Raise an InputError if it lacks a channel."""
        stream = Recording(name=layout.name, columns=layout.columns, not_eeg=layout.not_eeg, labels=())
        if warning := overlap_warning(self.classes):
            notices.append(Notice(warning, "warning", option="classes"))
        if self.saved_decoder is None:
            trial_spec = self.recipe.trial_spec
            return StreamMatch(None, channels_for_spec([stream], trial_spec, notices), trial_spec.window)
        online_decoder = OnlineDecoder(self.saved_decoder, self.classes, notices)
        return StreamMatch(online_decoder, online_decoder.channels(stream, notices), online_decoder.window)


def _refuse_calibration_options(**options: object) -> None:
    given = [name for name, value in options.items() if value is not None]
    if given:
        raise InputError(
            "A saved Decoder is calibrated already, so a setting for the calibration has no effect. "
            "Leave that setting out.",
            option=given[0],
        )
