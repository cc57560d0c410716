"""The Berlin BCI .mat layout of the BCI Competitions: continuous ``cnt``, with ``mrk`` and ``nfo``."""

from typing import Any

import numpy as np

from explorer.eeg.readers.contents import Markers, Sampled, Streams, numbers
from explorer.eeg.recordings import label_text, labels_of_flags, texts


def read_bbci(variables: dict[str, Any]) -> Streams | None:
    samples, marks, about = (variables.get(name) for name in ("cnt", "mrk", "nfo"))
    if isinstance(samples, dict):  # as the toolbox itself saves it
        samples, about = samples.get("x"), samples
    if not (isinstance(samples, np.ndarray) and isinstance(marks, dict) and isinstance(about, dict)):
        return None
    sfreq = float(about["fs"])
    at = numbers(marks["pos"]) - 1 if "pos" in marks else numbers(marks["time"]) * sfreq / 1000 - 1
    codes = np.asarray(marks.get("y", np.full(len(at), np.nan)))
    names = texts(marks.get("className", about.get("classes", about.get("className", []))))
    if codes.ndim == 2:  # a row of flags for each class
        labels, used = labels_of_flags(codes.T), [str(code + 1) for code in range(len(codes))]
    else:
        labels = [label_text(code) for code in codes]
        used = sorted(set(filter(None, labels)), key=float)
        if "0" in used and len(used) == len(names) + 1:
            labels = ["" if label == "0" else label for label in labels]
            used.remove("0")
    meanings = dict(zip(used, names, strict=True)) if len(used) == len(names) else {}
    return Streams(
        [Sampled.of(samples, texts(about.get("clab", [])), name="cnt", sfreq=sfreq)],
        [Markers(name="mrk.y", labels=labels, at=at, meanings=meanings, all_trials=True)],
    )
