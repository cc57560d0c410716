"""Cues from a value on every sample: a trigger line, or a column of labels or markers."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from explorer.checks import Floats, Ints
from explorer.eeg.readers.contents import Markers
from explorer.eeg.recordings import label_text

_WIRED = re.compile(r"status|trig|marker|event|(?<![a-z])sti(m|(?![a-z]))", re.I)
_FLAGS = re.compile(r"event|trig|stim(?!ulus)|status|cue|flag|marker", re.I)
_JOINED = re.compile(r"\d+(:\d+)+")
PULSE = 16  # samples; a code that is held no longer marks a moment, and not a state


def trigger_codes(values: Floats) -> Ints | None:
    """A channel's values as whole codes, or None if it is an analogue signal, whatever its name."""
    values = np.nan_to_num(values.astype(np.float64))
    if 0 < np.abs(values).max() < 0.1:  # typed as EEG, so microvolts became volts
        values = values * 1e6
    codes = np.round(values).astype(np.int64)
    return None if np.count_nonzero(np.diff(codes)) > max(len(codes) // 10, 10) else codes


def from_trigger(name: str, codes: Ints, notices: list[str]) -> Markers:
    """Each step up, as ``mne.find_events`` counts. A step down is a line being released, and no cue.

    >>> from_trigger("STI", np.array([0, 1, 1, 257, 1, 0, 2, 0]), []).labels
    ['1', '257', '2']
    """
    always_on = int(np.bitwise_and.reduce(codes)) & 0xFF00 if codes.min() > 0 else 0  # unwired lines float high
    codes = codes - always_on
    steps = np.flatnonzero(np.diff(codes)) + 1
    up = np.abs(codes[steps]) > np.abs(codes[steps - 1])
    if down := np.count_nonzero(codes[steps[~up]]):
        notices.append(f"{down} step(s) of {name} down to a lower code are not cues, as in mne.find_events.")
    if always_on:
        notices.append(f"The lines of {name} that are always on ({always_on}) were taken off its codes.")
    found = codes[steps[up]]
    meanings = {str(code + always_on): str(code) for code in np.unique(found)} if always_on else {}
    return Markers(name=name, labels=[str(code + always_on) for code in found], at=steps[up], meanings=meanings)


def label_codes(column: Any) -> tuple[Ints, list[str]]:
    """Each row's place in a list of labels. Each has one spelling, the first that is used; "" is place 0."""
    codes, distinct = pd.factorize(pd.Series(column))
    places: dict[str, tuple[int, str]] = {"": (0, "")}
    renumbered = [places.setdefault(text.casefold(), (len(places), text))[0] for text in map(label_text, distinct)]
    return np.array([*renumbered, 0])[codes], [text for _, text in places.values()]


def run_starts(codes: Ints, restarts: Sequence[int] | Ints = ()) -> Ints:
    """The rows on which a label begins."""
    new = np.diff(codes, prepend=0) != 0
    new[np.asarray(restarts, np.int64)] = True
    return np.flatnonzero(new & (codes > 0))


def from_column(name: str, column: Any, restarts: Sequence[int] | Ints = ()) -> Markers:
    """A cue wherever the label changes or a new trial begins. 0 is no class where it is a marker's rest."""
    codes, labels = label_codes(column)
    at, others = run_starts(codes, restarts), [label for label in labels if label not in ("", "0")]
    idle: frozenset[str] = frozenset()
    if "0" in labels:
        if _WIRED.search(name) and all(map(str.isdecimal, others)) and not len(restarts):
            at = at[~_releases([int(labels[code]) for code in codes[at]])]
        rest = labels.index("0")
        cues, n_rest = at[codes[at] != rest], np.count_nonzero(codes == rest)
        pulses = 0 < np.count_nonzero(codes) - n_rest <= PULSE * len(cues)
        if n_rest > len(codes) / 2 and (pulses or len(others) > 1):
            at = cues
        elif _FLAGS.search(name) and n_rest > PULSE * (len(at) - len(cues)):
            idle = frozenset("0")
    return Markers(name=name, labels=[labels[code] for code in codes[at]], at=at, idle=idle)


def _releases(values: list[int]) -> Any:
    """Which of a trigger column's successive codes only show a line being let go, as a button is during a cue.

    Unlike a trigger channel, a column may hold states, such as fixation and then the cue. A step down to a code
    that is new since the last 0 is therefore a cue, and so is every step in a column that does not rest at 0.
    """
    released, seen = np.zeros(len(values), bool), [0]
    for i, value in enumerate(values if values.count(0) > 2 else ()):
        released[i] = 0 < value < seen[-1] and (value in seen or seen[-1] - value in seen) and value & seen[-1] == value
        seen = [*seen[-8:], value] if value else [0]
    return released


def split_joined(markers: Markers, times: Sequence[str] | None = None) -> Markers:
    """Codes that share a sample, such as 769:33282, become an event each. ``times`` are joined in the same way."""
    parts = [label.split(":") if _JOINED.fullmatch(label) else [label] for label in markers.labels]
    labels = [label for part in parts for label in part]
    exact = [time for joined in times or () for time in joined.split(":") if time]
    if labels and len(exact) == len(labels):
        return replace(markers, labels=labels, at=np.array(exact, np.float64), in_seconds=True)
    return replace(markers, labels=labels, at=np.repeat(markers.at, list(map(len, parts))))
