"""Read the Berlin BCI layout of the BCI Competitions' .mat files: samples ``cnt``, markers ``mrk`` and info ``nfo``."""

import numpy as np

from explorer.eeg.readers.contents import Markers, Sampled, Streams, flat_floats
from explorer.eeg.readers.mat_files import Struct
from explorer.eeg.recordings import NumericArray, label_text, label_texts, labels_of_flags


def read_bbci(variables: Struct) -> Streams | None:
    """Return the recording, or None if the variables have another layout."""
    samples = variables.get("cnt")
    marks = variables.get("mrk")
    info = variables.get("nfo")
    if isinstance(samples, dict):  # the toolbox itself saves the info and the samples in one struct
        info = samples
        samples = info.get("x")
    if not (isinstance(samples, np.ndarray) and isinstance(marks, dict) and isinstance(info, dict)):
        return None

    sfreq = float(info["fs"])
    # "pos" is in samples and "time" in milliseconds. MATLAB counts samples from 1.
    positions = flat_floats(marks["pos"]) if "pos" in marks else flat_floats(marks["time"]) * sfreq / 1000
    y = np.asarray(marks.get("y", np.full(len(positions), np.nan)))
    class_names = label_texts(marks.get("className", info.get("classes", info.get("className", []))))
    labels, codes = _labels_and_codes(y, len(class_names))
    meanings = dict(zip(codes, class_names, strict=True)) if len(codes) == len(class_names) else {}
    return Streams(
        [Sampled.of(samples, label_texts(info.get("clab", [])), name="cnt", sfreq=sfreq)],
        [Markers(name="mrk.y", labels=labels, at=positions - 1, meanings=meanings, all_trials=True)],
    )


def _labels_and_codes(y: NumericArray, n_class_names: int) -> tuple[list[str], list[str]]:
    """Return each trial's label, and the distinct labels in the order of the class names."""
    if y.ndim == 2:  # a row of flags for each class
        return labels_of_flags(y.T), [str(row + 1) for row in range(len(y))]
    labels = [label_text(code) for code in y]
    codes = sorted({label for label in labels if label}, key=float)
    if "0" in codes and len(codes) == n_class_names + 1:  # no name is left for 0, so it means "no label"
        labels = ["" if label == "0" else label for label in labels]
        codes.remove("0")
    return labels, codes
