"""Recordings that need no upload: simulated EEG, and subjects of public data sets."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import panel as pn

from explorer.eeg import fetch_moabb, fetch_physionet
from explorer.eeg.epoching.assembly import Progress
from explorer.eeg.files.discovery import gather
from explorer.eeg.files.sources import Source
from explorer.ui.markup import tag
from explorer.ui.stage.runs import simulated_sessions
from explorer.ui.widgets import button, column, html, row, side_by_side, widget

_TASKS = {"Imagined": "imagined", "Executed": "executed", "Both": "both"}


class Example(NamedTuple):
    code: dict[Source, str]
    """Each source, with the Python expression that makes it."""
    preamble: str = ""
    """A line that those expressions need."""
    n_calibration: int = 1
    task_seconds: float = math.inf


def _simulated(seed: int, offset: float) -> Example:
    sessions = enumerate(gather(list(simulated_sessions(seed, offset))))
    moved = f", source_offset={offset}" if offset else ""
    return Example({source: f"explorer.simulate_recording({seed}, {i}{moved})" for i, source in sessions})


def _physionet(subject: int, task: str, progress: Progress) -> Example:
    runs = enumerate(gather(fetch_physionet(subject, task, progress)))
    return Example({source: f"explorer.fetch_physionet({subject}, {task!r})[{i}]" for i, source in runs})


def _moabb(name: str, subject: int, progress: Progress) -> Example:
    sessions = fetch_moabb(name, subject, progress)
    sources = gather(sessions.runs)
    for source, run in zip(sources, sessions.runs, strict=True):
        source.name = run.info["description"]  # several runs may come from one file
    return Example(
        {source: f"runs[{i}]" for i, source in enumerate(sources)},
        f"runs = explorer.fetch_moabb({name!r}, {subject}).runs",
        len(sessions[0]) if len(sessions) > 1 else 1,
        sessions.task_seconds,
    )


def example_controls(
    seed: Any, source_offset: Any, load: Callable[[str, Callable[[Progress], Example]], None]
) -> pn.Column:
    """The first two are inputs for the simulation. ``load`` is given a status, and work for another thread."""
    w = pn.widgets
    subject, task = (
        widget(w.IntInput, "Subject", value=1, start=1, end=109),
        widget(w.Select, "Left/right runs", options=_TASKS),
    )
    name = widget(w.TextInput, "MOABB data set", value="BNCI2014_004")
    number = widget(w.IntInput, "Its subject", value=1, start=1, width=90)
    seed.param.update(sizing_mode="fixed", width=90)
    simulate = button(
        "Use simulated EEG",
        lambda: load("Simulating EEG…", lambda progress: _simulated(seed.value, source_offset.value)),
    )
    physionet = button(
        "Fetch from PhysioNet", lambda: load("Fetching from PhysioNet…", partial(_physionet, subject.value, task.value))
    )
    moabb = button(
        "Fetch through MOABB", lambda: load("Fetching through MOABB…", partial(_moabb, name.value, number.value))
    )
    about = html(
        tag("p", "Three sessions on 21 channels, made here when you press the button. Nothing is downloaded.", "quiet")
    )
    each = (
        column(simulate, row(seed, source_offset), about),
        column(physionet, row(subject, task)),
        column(moabb, row(name, number)),
    )
    return column(html(tag("h3", "Or try an example")), side_by_side(*each, widths=(230, 230, 230)))
