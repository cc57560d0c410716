"""The Berlin BCI .mat layout of the BCI Competitions: continuous ``cnt``, with ``mrk`` and ``nfo``."""

from typing import Any

import numpy as np

from explorer.eeg.channels import standard_names
from explorer.eeg.recordings import Signal, continuous, label_text


def is_bbci(variables: dict[str, Any]) -> bool:
    return "cnt" in variables and all(isinstance(variables.get(name), dict) for name in ("mrk", "nfo"))


def from_bbci(variables: dict[str, Any], name: str) -> Signal:
    samples, marks, about = variables["cnt"], variables["mrk"], variables["nfo"]
    codes = np.asarray(marks["y"])
    codes = codes.argmax(axis=0) + 1 if codes.ndim == 2 else codes  # a row for each class
    labels = [label_text(code) for code in codes]
    class_names = [label_text(item) for item in np.ravel(marks.get("className", about.get("classes", [])))]
    used = sorted(set(filter(None, labels)), key=float)
    named = dict(zip(used, class_names, strict=True)) if len(used) == len(class_names) else {}
    events = [(int(at) - 1, named.get(label, label)) for at, label in zip(marks["pos"], labels, strict=True)]
    columns = standard_names(about.get("clab") or (f"channel {i + 1}" for i in range(samples.shape[1])))
    return continuous(
        len(samples),
        events,
        name=name,
        columns=columns,
        sfreq=float(about["fs"]),
        read=lambda start, stop: samples[start:stop].T,
    )
