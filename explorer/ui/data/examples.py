"""Offers recordings that need no upload: simulated EEG, and subjects of public data sets."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from panel.widgets import IntInput, Select, TextInput, Widget

from explorer.eeg import fetch_moabb, fetch_physionet
from explorer.eeg.epoching.assembly import Progress
from explorer.eeg.files.discovery import discover_sources
from explorer.eeg.files.sources import Source
from explorer.ui.data.field_pointer import FieldPointer
from explorer.ui.markup import tag
from explorer.ui.stage.runs import simulated_sessions
from explorer.ui.widgets import button, column, html, row, side_by_side, tick_box, widget

_PHYSIONET_TASKS = {"Imagined": "imagined", "Executed": "executed", "Both": "both"}
_ABOUT_SIMULATION = "Three simulated sessions of EEG on 21 channels. Nothing is downloaded."


class Example(NamedTuple):
    """Recordings that came from an example. ``Example({})`` stands for none."""

    code: dict[Source, str]
    """Each source, with the Python expression that makes it."""
    preamble: str = ""
    """A line that those expressions need."""
    n_calibration: int = 1
    """How many of the sources calibrate by default."""
    task_seconds: float = math.inf
    """How long the task lasts after each cue, if the data set says."""


FetchExample = Callable[[Progress], Example]  # slow, so it is called in another thread


def _simulated(seed: int, source_offset: float) -> Example:
    sources = discover_sources(list(simulated_sessions(seed, source_offset)))
    keyword = f", source_offset={source_offset}" if source_offset else ""
    return Example({source: f"explorer.simulate_recording({seed}, {i}{keyword})" for i, source in enumerate(sources)})


def _physionet(subject: int, task: str, progress: Progress) -> Example:
    sources = discover_sources(fetch_physionet(subject, task, progress))
    return Example({source: f"explorer.fetch_physionet({subject}, {task!r})[{i}]" for i, source in enumerate(sources)})


def _moabb(name: str, subject: int, accept_licence: bool, progress: Progress) -> Example:
    sessions = fetch_moabb(name, subject, progress, accept_licence=accept_licence)
    if len(sessions) == 1:  # its first run then calibrates, as a first session would
        sessions[:] = [[run] for run in sessions.runs]
    sources = sessions.sources().runs
    keyword = ", accept_licence=True" if accept_licence else ""
    for source, run in zip(sources, sessions.runs, strict=True):
        source.name = run.info["description"]  # several runs may come from one file
    return Example(
        code={source: f"runs[{i}]" for i, source in enumerate(sources)},
        preamble=f"runs = explorer.fetch_moabb({name!r}, {subject}{keyword}).runs",
        n_calibration=len(sessions[0]) if sessions else 1,
        task_seconds=sessions.task_seconds,
    )


class ExampleForm:
    """A button for each example, with its fields.

    ``seed`` and ``source_offset`` are the simulation's fields. A button calls ``load`` with a status to show, and a
    function that fetches the example.
    """

    def __init__(
        self, seed: Widget, source_offset: Widget, load: Callable[[str, FetchExample], None], pointer: FieldPointer
    ) -> None:
        seed.param.update(sizing_mode="fixed", width=90)
        physionet_subject: Widget = widget(IntInput, "Subject", value=1, start=1, end=109)
        physionet_task = widget(Select, "Hand movements", options=_PHYSIONET_TASKS)
        moabb_name: Widget = widget(TextInput, "MOABB data set", value="BNCI2014_004")
        moabb_subject: Widget = widget(IntInput, "Its subject", value=1, start=1, width=90)
        accept_licence = tick_box("I accept its licence")
        pointer.set_field("accept_licence", accept_licence)
        # Accepting one data set's licence is not accepting the next one's.
        moabb_name.param.watch(lambda event: accept_licence.param.update(value=[]), "value")

        def load_simulated() -> None:
            load("Simulating EEG…", lambda progress: _simulated(seed.value, source_offset.value))

        # Two examples have a subject, so a problem with one points to the field beside the last button pressed.
        def load_physionet() -> None:
            pointer.set_field("subject", physionet_subject)
            load("Fetching from PhysioNet…", partial(_physionet, physionet_subject.value, physionet_task.value))

        def load_moabb() -> None:
            pointer.set_field("subject", moabb_subject)
            fetch = partial(_moabb, moabb_name.value, moabb_subject.value, bool(accept_licence.value))
            load("Fetching through MOABB…", fetch)

        about_simulation = html(tag("p", _ABOUT_SIMULATION, "quiet"))
        examples = side_by_side(
            column(button("Use simulated EEG", load_simulated), row(seed, source_offset), about_simulation),
            column(button("Fetch from PhysioNet", load_physionet), row(physionet_subject, physionet_task)),
            column(button("Fetch through MOABB", load_moabb), row(moabb_name, moabb_subject), accept_licence),
            widths=(230, 230, 230),
        )
        self.layout = column(html(tag("h3", "Or try an example")), examples)
