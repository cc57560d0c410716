"""What a live session notes in its BrainVision recording, so that reading it gives the trials that were judged.

The header's comment has a line of SIGN and JSON: ``version``, the ``channels`` used, and, once they apply,
``test_from`` (the first sample after the calibration's last cue), ``saved_decoder``, and ``decided`` (the decisions
made before a further calibration that has not ended). A marker's type says whether it was a cue, the cue of a dropped
trial, or anything else.
"""

import json
from collections.abc import Sequence
from dataclasses import replace

from explorer.checks import InputError
from explorer.eeg.readers.contents import Streams

SIGN, VERSION = "bci-drift-explorer stream ", 1
CUE, DROPPED, OTHER = "Stimulus", "Dropped", "Marker"


def as_noted(streams: Streams, header: Sequence[str]) -> Streams:
    """Any other BrainVision recording comes back as it is."""
    lines = [line.strip().removeprefix(SIGN) for line in header if line.strip().startswith(SIGN)]
    if not lines:
        return streams
    note, eeg, markers = json.loads(lines[0]), streams.sampled[0], streams.markers[0]
    if note["version"] > VERSION:
        raise InputError("It was recorded by a newer release. Upgrade bci-drift-explorer.")
    parts = [label.partition("/") for label in markers.labels]
    labels = [text if kind in (CUE, DROPPED) else kind + slash + text for kind, slash, text in parts]
    markers = replace(
        markers,
        labels=labels,
        distinct=True,
        rejected=frozenset(i for i, (kind, *_) in enumerate(parts) if kind == DROPPED),
        idle=frozenset(label for label, (kind, *_) in zip(labels, parts, strict=True) if kind == OTHER),
    )
    unused = frozenset(row for row, name in enumerate(eeg.columns) if name not in note["channels"])
    saved = (
        "Its live decisions came from a saved Decoder, which is beside it. To repeat them, run "
        "`bci-explorer run` on this recording with `--decoder decoder.npz`."
    )
    notices = [saved] * bool(note.get("saved_decoder"))
    if (decided := note.get("decided")) is not None:
        notices.append(f"Only its first {decided} test trials were decided live. Then a further calibration began.")
    return Streams(
        [replace(eeg, not_eeg=unused)],
        [markers],
        notices=notices,
        all_cues_listed=True,
        test_from=note.get("test_from"),
    )
