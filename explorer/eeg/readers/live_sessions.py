"""Apply what a live session noted in its BrainVision recording, so that reading it gives the trials that were judged.

The header's comment has a line that starts with ``NOTE_PREFIX`` and goes on in JSON, with these keys:

- ``version``: the version of this format.
- ``channels``: the channels that were used.
- ``test_from``: the first sample after the calibration's last cue, once the calibration has ended.
- ``saved_decoder``: true if the decisions came from a saved Decoder.
- ``decided``: the number of decisions before a further calibration that has not ended, if there is one.

A marker's type says whether it was a cue, the cue of a dropped trial, or anything else.
"""

import json
from collections.abc import Sequence
from dataclasses import replace

from explorer.checks import InputError
from explorer.eeg.readers.contents import Markers, Streams
from explorer.notices import Notice

NOTE_PREFIX = "bci-drift-explorer stream "
VERSION = 1

# The types of marker
CUE = "Stimulus"
DROPPED = "Dropped"
OTHER = "Marker"

_SAVED_DECODER = (
    "Its live decisions came from a saved Decoder, which is in the same folder. To repeat them, give decoder.npz "
    "as the decoder when you use `bci-explorer run` on this recording."
)


def apply_session_note(streams: Streams, header_lines: Sequence[str]) -> Streams:
    """Return the recording as its live session saw it. Any other BrainVision recording is returned as it is."""
    notes = [line.strip().removeprefix(NOTE_PREFIX) for line in header_lines if line.strip().startswith(NOTE_PREFIX)]
    if not notes:
        return streams
    note = json.loads(notes[0])
    if note["version"] > VERSION:
        raise InputError("It was recorded by a newer release. Upgrade bci-drift-explorer.")

    eeg = streams.sampled[0]
    unused_rows = frozenset(row for row, name in enumerate(eeg.columns) if name not in note["channels"])
    notices = []
    if note.get("saved_decoder"):
        notices.append(Notice(_SAVED_DECODER, "info"))
    if note.get("decided") is not None:
        text = f"Only its first {note['decided']} test trials were decided live. Then a further calibration began."
        notices.append(Notice(text, "info"))
    return Streams(
        [replace(eeg, not_eeg=unused_rows)],
        [_apply_marker_types(streams.markers[0])],
        notices=notices,
        all_cues_listed=True,
        test_from=note.get("test_from"),
    )


def _apply_marker_types(markers: Markers) -> Markers:
    """Turn MNE's "type/text" labels into the plain labels of cues, and mark dropped trials and other markers."""
    labels = []
    dropped = set()
    not_cues = set()
    for index, label in enumerate(markers.labels):
        marker_type, _, text = label.partition("/")
        labels.append(text if marker_type in (CUE, DROPPED) else label)
        if marker_type == DROPPED:
            dropped.add(index)
        elif marker_type == OTHER:
            not_cues.add(label)
    return replace(markers, labels=labels, distinct=True, rejected=frozenset(dropped), idle=frozenset(not_cues))
