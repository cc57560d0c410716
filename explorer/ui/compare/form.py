"""The controls of a sweep: a preset or a custom grid, and the limit on what a served app will run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import panel as pn

from explorer.checks import InputError
from explorer.methods import METHODS, USUAL_METHODS
from explorer.registry import method_class, method_knobs, method_label
from explorer.simulate import SCENARIO_KNOBS
from explorer.studies.grid import ALWAYS, PRESETS, Grid
from explorer.ui import settings
from explorer.ui.markup import tag
from explorer.ui.widgets import column, html, row, tick_box, widget

MOST_DATASETS = 20_000
SLOW_FACTOR = 25
_PRESETS = {
    "Fuzzy c-means paper, 15 × 15": "defaults",
    "Improved-GMM paper, 11 × 11": "defaults-igmm",
    "Custom grid": "custom",
}


class StudyForm:
    def __init__(self) -> None:
        w = pn.widgets
        online = {method_label(key): key for key, method in METHODS.items() if not method.needs_signals}
        others = {knob.label: name for name, knob in SCENARIO_KNOBS.items() if name not in ALWAYS}
        self.preset = widget(w.Select, "Grid", options=_PRESETS)
        self.methods = widget(w.CheckBoxGroup, "Methods", options=online, value=list(USUAL_METHODS), inline=True)
        self.six = tick_box("Repeat with 6 features")
        self.best = tick_box("Give each method its best knobs")
        self.r_cls = [
            widget(w.FloatInput, f"r_cls {end}", value=v, step=0.1) for end, v in (("from", 0.1), ("to", 0.9))
        ]
        self.r_chg = [
            widget(w.FloatInput, f"r_chg {end}", value=v, step=0.1) for end, v in (("from", 0.0), ("to", 0.7))
        ]
        self.levels = widget(w.IntInput, "Levels of each", value=8, start=1, end=1000)
        self.repeats = widget(w.IntInput, "Repeats", value=10, start=1)
        drifts = {drift.upper(): drift for drift in SCENARIO_KNOBS["drift"].choices}
        self.drifts = widget(w.CheckBoxGroup, "Drift types", options=drifts, value=["both"], inline=True)
        self.other = widget(w.Select, "Also vary", options={"Nothing else": "", **others})
        self.other_values = widget(w.TextInput, "Its values", placeholder="0 0.1 0.2")
        custom = column(
            row(*self.r_cls),
            row(*self.r_chg),
            row(self.levels, self.repeats),
            self.drifts,
            row(self.other, self.other_values),
            html(
                tag(
                    "p",
                    "The seed, the knobs and all other settings but a drawn drift come from the live view.",
                    "quiet",
                )
            ),
            visible=False,
        )
        self.preset.param.watch(lambda event: self._show(custom), "value")
        self.layout = column(self.preset, self.six, custom, self.best, html(tag("h3", "Methods")), self.methods)

    def _show(self, custom: pn.Column) -> None:
        custom.visible = self.preset.value == "custom"
        self.six.visible = not custom.visible

    def grid(self, values: Mapping[str, Any]) -> Grid:
        if self.preset.value != "custom":
            grid = replace(PRESETS[self.preset.value], methods=self.methods.value)
            return grid.vary(n_features=(2, 6)) if self.six.value else grid
        if any(field.value is None for field in (*self.r_cls, *self.r_chg, self.levels, self.repeats)):
            raise InputError("A field of the custom grid is empty. Fill it in.")
        axes = {name: values[name] for name, knob in SCENARIO_KNOBS.items() if values[name] != knob.default}
        for name, (low, high) in (("r_cls", self.r_cls), ("r_chg", self.r_chg)):
            axes[name] = np.linspace(low.value, high.value, self.levels.value).round(4)
        axes["drift"] = self.drifts.value
        if name := self.other.value:
            axes[name] = [
                settings.knob_table()[name].parse(word) for word in self.other_values.value.replace(",", " ").split()
            ]
        knobs = {name: values[name] for name, knob in method_knobs().items() if values[name] != knob.default}
        return Grid(axes, self.methods.value, self.repeats.value, values["seed"], knobs)

    def check_size(self, grid: Grid) -> None:
        """Refuse a grid that would tie up a shared server, and give the command that runs it."""
        size = grid.n_datasets * max(max(grid.axes.get("n_test", (200,))) / 200, 1)
        size *= max(max(grid.axes.get("n_features", (2,))) / 6, 1) ** 2
        size *= SLOW_FACTOR if any(method_class(key).slow for key in grid.methods) else 1
        if size > MOST_DATASETS:
            raise InputError(
                f"This study counts as {size:,.0f} data sets, and the served app runs at most {MOST_DATASETS:,}. "
                f"(Longer sessions and more than 6 features count extra, and GA-EM {SLOW_FACTOR}-fold.) "
                f"Make it smaller, or run: {self.command(grid)}"
            )

    def command(self, grid: Grid) -> str:
        words, preset = ["bci-explorer sweep"], PRESETS.get(self.preset.value)
        words += [f"--preset {self.preset.value}"] if preset else [f"--repeats {grid.repeats} --seed {grid.seed}"]
        words += ["--best-knobs"] * len(self.best.value)
        for name, levels in grid.axes.items():
            if not (preset and name in preset.axes):
                words += [SCENARIO_KNOBS[name].flag, *map(str, levels)]
        words += [f"{method_knobs()[name].flag} {value}" for name, value in grid.knobs.items()]
        return " ".join([*words, "--method", *grid.methods, "--out sweep.csv"])
