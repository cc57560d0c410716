"""From the names of streams to a Session."""

import os
from collections.abc import Callable
from dataclasses import fields
from typing import Any, Literal

from explorer.checks import InputError
from explorer.notices import format_list
from explorer.stream import lsl
from explorer.stream.config import SessionConfig
from explorer.stream.receiving import wait_for
from explorer.stream.recorder import check_folder
from explorer.stream.session import Session


def connect(
    eeg: str | None = None,
    markers: str | Literal[False] | None = None,
    *,
    folder: str | os.PathLike[str] | None = None,
    publish: str | None = None,
    wait: float = 60.0,
    notify: Callable[[str], None] | None = None,
    **options: Any,
) -> Session:
    """Open the streams, and start recording. Iterate over the result for a Decision as each trial ends.

    Parameters
    ----------
    eeg, markers : each stream's name or source ID. By default, the only one of its kind. With ``markers=False``,
        your program shows the cues, and calls ``Session.cue``.
    classes : the two markers that are cues, ("left", "right") or a saved Decoder's own.
    calibration_trials : how many of the first trials calibrate (40).
    decoder : a Decoder or its file, to start from in place of a calibration. The original does not change.
    method, features, band, window, recentre : as for ``Decoder``.
    channels : those to use. By default all the EEG.
    folder : where to record. By default, a new folder in ~/bci-explorer-recordings.
    publish : the name of a marker stream on which to send each prediction.
    wait : seconds to wait for the streams, and for EEG that has stopped.
    notify : called with each notice.
    """
    if unknown := options.keys() - {field.name for field in fields(SessionConfig) if field.init}:
        raise InputError(f"Unknown option {format_list(sorted(unknown))}. See help(explorer.stream.connect).")
    if not wait >= 0:
        raise InputError(f"The wait is {wait}. Give a number of seconds, or inf.")
    if publish is not None and (not publish or publish == markers):
        raise InputError("Decisions would be taken for cues. Publish them under a name of their own.")
    config = SessionConfig(**options)
    check_folder(folder)
    outlet = None if publish is None else decision_outlet(publish)
    feed = wait_for(eeg, markers or None, wait, notify or (lambda notice: None), cues=markers is not False)
    return Session(feed, config, folder, outlet=outlet, wait=wait, notify=notify)


def decision_outlet(name: str) -> Any:
    return lsl.marker_outlet(name, f"{lsl.DECISIONS} {name}")
