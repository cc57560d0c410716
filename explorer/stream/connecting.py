"""Open a Session on streams that are given by name."""

import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Literal

from explorer.checks import InputError, refuse_unknown_keywords
from explorer.decoder import Decoder
from explorer.methods import Method
from explorer.stream import lsl
from explorer.stream.config import SessionConfig
from explorer.stream.receiving import wait_for_streams
from explorer.stream.recorder import check_folder
from explorer.stream.session import Session

if TYPE_CHECKING:
    from mne_lsl.lsl import StreamOutlet


@refuse_unknown_keywords
def connect(
    eeg: str | None = None,
    markers: str | Literal[False] | None = None,
    *,
    classes: Sequence[str | Sequence[str]] | None = None,
    calibration_trials: int | None = None,
    decoder: Decoder | str | os.PathLike[str] | None = None,
    method: str | Method | None = None,
    channels: Sequence[str] | None = None,
    features: str | None = None,
    band: tuple[float, float] | None = None,
    window: tuple[float, float] | None = None,
    recentre: str | None = None,
    folder: str | os.PathLike[str] | None = None,
    publish: str | None = None,
    wait: float = 60.0,
    notify: Callable[[str], None] | None = None,
) -> Session:
    """Open an EEG stream and a marker stream, and start recording and decoding them.

    The session calibrates a Decoder on its first trials, and then makes a Decision as each later trial ends.

    Parameters
    ----------
    eeg : str, optional
        The EEG stream's name or source ID. By default, the only EEG stream that there is.
    markers : str or False, optional
        The marker stream's name or source ID. By default, the only marker stream that there is. With False, your
        program shows the cues, and calls ``Session.cue`` for each.
    classes : sequence of two str, optional
        The markers that are cues. By default ("left", "right"), or the classes of ``decoder``. A class may merge
        markers, as "1+257" or a list does, or be one of MNE's tags, as "left" is of "left/run1".
    calibration_trials : int, default 40
        How many of the first trials to calibrate on, from 4 to 2000.
    decoder : Decoder or path, optional
        A calibrated Decoder or its file, to start from in place of a calibration. The session adapts a copy. It cannot
        be combined with ``calibration_trials``, or with any option from ``method`` to ``recentre``.
    method : str or Method, default "static"
        The classifier, as a key of ``explorer.METHODS`` or as an instance.
    channels : sequence of str, optional
        The channels to decode from. By default, all the EEG channels. Every channel is recorded in any case.
    features : str, default "tangent"
        A key of ``explorer.features.FEATURES``.
    band : (float, float), optional
        The frequency band in Hz, as for ``Decoder``.
    window : (float, float), optional
        The start and the end of a trial, in seconds after its cue, as for ``Decoder``.
    recentre : str, optional
        How trials are re-centred, as for ``Decoder``.
    folder : path, optional
        Where to record. If it is not empty, a new folder is made inside it. By default, a new folder in
        ``~/bci-explorer-recordings``.
    publish : str, optional
        The name of a new marker stream, on which each prediction is sent.
    wait : float, default 60.0
        How many seconds to wait for the streams to appear, and later for EEG that has stopped. It may be infinite.
    notify : callable, optional
        Called with each notice, which is a string. ``print`` will do.

    Returns
    -------
    Session
        Iterate over it for the Decisions. Use it in a ``with`` block, so that it is closed.

    Raises
    ------
    InputError
        If an option is invalid, a stream does not appear in time, or more than one stream fits.

    Examples
    --------
    With an amplifier and a cue program running, or with ``bci-explorer play`` and no names::

        from explorer.stream import connect

        with connect("MyAmp", "MyCues", classes=["left", "right"], notify=print) as session:
            for decision in session:
                print(decision.trial, decision.prediction)
    """
    if not wait >= 0:  # also true of NaN
        raise InputError(f"The wait is {wait}. Give a number of seconds, or inf.", option="wait")
    if publish is not None and (not publish or publish == markers):
        raise InputError(
            "The stream that decisions are published on needs a name, which must differ from the marker stream's. "
            "Choose another name.",
            option="publish",
        )
    config = SessionConfig(
        classes=classes,
        calibration_trials=calibration_trials,
        decoder=decoder,
        method=method,
        channels=channels,
        features=features,
        band=band,
        window=window,
        recentre=recentre,
    )
    check_folder(folder)  # so that a bad folder fails before the wait, and not after it
    outlet = None if publish is None else decision_outlet(publish)
    feed = wait_for_streams(eeg, markers, wait, notify)
    return Session(feed, config, folder, outlet=outlet, wait=wait, notify=notify)


def decision_outlet(name: str) -> "StreamOutlet":
    """Open a marker stream for predictions. Its source ID keeps other sessions from picking it for their cues."""
    return lsl.marker_outlet(name, f"{lsl.DECISIONS_PREFIX} {name}")
