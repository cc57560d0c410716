"""Holds the controls of a sweep, a preset or a custom grid, and limits what a served app will run."""

from dataclasses import replace

import numpy as np
import panel as pn
from panel.widgets import CheckBoxGroup, FloatInput, IntInput, Select, TextInput, Widget

from explorer.checks import InputError
from explorer.methods import METHODS, USUAL_METHODS
from explorer.registry import method_class, method_knobs, method_label
from explorer.simulate import SCENARIO_KNOBS
from explorer.studies.grid import PRESETS, REQUIRED_AXES, Grid
from explorer.ui import settings
from explorer.ui.markup import tag
from explorer.ui.widgets import column, html, row, tick_box, widget

# A served app limits a study's cost, which is counted in simulated runs. A run counts once up to the standard size.
MAX_DATASETS = 20_000
STANDARD_N_TEST = 200
STANDARD_N_FEATURES = 6
SLOW_METHOD_FACTOR = 25

_PRESETS = {
    "Fuzzy c-means paper, 15 × 15": "defaults",
    "Improved-GMM paper, 11 × 11": "defaults-igmm",
    "Custom grid": "custom",
}
_DRIFTS = {"SHIFT: a jump": "shift", "GRAD: a slide": "grad", "BOTH": "both"}
_ABOUT_CUSTOM = "The seed, the knobs and all other settings are those in Live. A drift that you drew there is not used."


def _range_fields(name: str, low: float, high: float) -> tuple[Widget, Widget]:
    return (
        widget(FloatInput, f"{name} from", value=low, step=0.1),
        widget(FloatInput, f"{name} to", value=high, step=0.1),
    )


class StudyForm:
    """The sidebar of Compare, which turns its fields into a Grid."""

    def __init__(self) -> None:
        methods = {method_label(key): key for key, method in METHODS.items() if not method.needs_signals}
        self.preset = widget(Select, "Grid", options=_PRESETS)
        self.methods = widget(CheckBoxGroup, "Methods", options=methods, value=list(USUAL_METHODS), inline=True)
        self.six_features = tick_box("Repeat with 6 features")
        self.best_knobs = tick_box("Give each method its best knobs")
        self._custom_fields = self._make_custom_fields()
        self.preset.param.watch(lambda event: self._show_fields_for_preset(), "value")
        self.layout = column(
            self.preset,
            self.six_features,
            self._custom_fields,
            self.best_knobs,
            html(tag("h3", "Methods")),
            self.methods,
        )

    def _make_custom_fields(self) -> pn.Column:
        other_settings = {knob.label: name for name, knob in SCENARIO_KNOBS.items() if name not in REQUIRED_AXES}
        self.r_cls = _range_fields("Separation", 0.1, 0.9)
        self.r_chg = _range_fields("Drift", 0.0, 0.7)
        self.levels: Widget = widget(IntInput, "Values per range", value=8, start=1, end=1000)
        self.repeats: Widget = widget(IntInput, "Runs per cell", value=10, start=1)
        self.drifts = widget(CheckBoxGroup, "Drift types", options=_DRIFTS, value=["both"], inline=True)
        self.extra_axis = widget(Select, "Also vary", options={"Nothing else": "", **other_settings})
        self.extra_levels: Widget = widget(TextInput, "Its values", placeholder="0 0.1 0.2")
        return column(
            row(*self.r_cls),
            row(*self.r_chg),
            row(self.levels, self.repeats),
            self.drifts,
            row(self.extra_axis, self.extra_levels),
            html(tag("p", _ABOUT_CUSTOM, "quiet")),
            visible=False,
        )

    def _show_fields_for_preset(self) -> None:
        is_custom = self.preset.value == "custom"
        self._custom_fields.visible = is_custom
        self.six_features.visible = not is_custom

    def grid(self, live: settings.Values) -> Grid:
        """Return the chosen grid. A custom one takes whatever it does not vary from ``live``, Live's settings."""
        if self.preset.value == "custom":
            return self._custom_grid(live)
        grid = replace(PRESETS[self.preset.value], methods=self.methods.value)
        return grid.vary(n_features=(2, 6)) if self.six_features.value else grid

    def _custom_grid(self, live: settings.Values) -> Grid:
        if any(field.value is None for field in (*self.r_cls, *self.r_chg, self.levels, self.repeats)):
            raise InputError("A field of the custom grid is empty. Fill it in.")
        axes = {name: live[name] for name, knob in SCENARIO_KNOBS.items() if live[name] != knob.default}
        for name, (low, high) in (("r_cls", self.r_cls), ("r_chg", self.r_chg)):
            axes[name] = np.linspace(low.value, high.value, self.levels.value).round(4)
        axes["drift"] = self.drifts.value
        if extra_axis := self.extra_axis.value:
            words = self.extra_levels.value.replace(",", " ").split()
            axes[extra_axis] = [settings.knob_table()[extra_axis].parse(word) for word in words]
        knobs = {name: live[name] for name, knob in method_knobs().items() if live[name] != knob.default}
        return Grid(axes, self.methods.value, self.repeats.value, live["seed"], knobs)

    def check_size(self, grid: Grid) -> None:
        """Refuse a grid that would tie up a shared server, and give the command that runs it."""
        cost = _cost_in_datasets(grid)
        if cost > MAX_DATASETS:
            raise InputError(
                f"This study counts as {cost:,.0f} runs, and the served app allows at most {MAX_DATASETS:,}. "
                f"(Longer sessions and more than {STANDARD_N_FEATURES} features count extra, "
                f"and a run with GA-EM counts {SLOW_METHOD_FACTOR} times.) "
                f"Make it smaller, or use this command: {self.command(grid)}",
                kind="too_large",
            )

    def command(self, grid: Grid) -> str:
        """Return the command line that runs ``grid``, which must come from the form as it is now."""
        words = ["bci-explorer sweep"]
        preset = PRESETS.get(self.preset.value)
        if preset:
            words.append(f"--preset {self.preset.value}")
        else:
            words.append(f"--repeats {grid.repeats} --seed {grid.seed}")
        if self.best_knobs.value:
            words.append("--best-knobs")
        for name, levels in grid.axes.items():
            if not (preset and name in preset.axes):
                words += [SCENARIO_KNOBS[name].flag, *map(str, levels)]
        words += [f"{method_knobs()[name].flag} {value}" for name, value in grid.knobs.items()]
        return " ".join([*words, "--method", *grid.methods, "--out sweep.csv"])


def _cost_in_datasets(grid: Grid) -> float:
    """Return the number of runs, scaled up by the test trials, the square of the features, and any slow method."""
    n_test = max(grid.axes.get("n_test", (STANDARD_N_TEST,)))
    n_features = max(grid.axes.get("n_features", (STANDARD_N_FEATURES,)))
    cost = grid.n_datasets * max(n_test / STANDARD_N_TEST, 1)
    cost *= max(n_features / STANDARD_N_FEATURES, 1) ** 2
    if any(method_class(key).slow for key in grid.methods):
        cost *= SLOW_METHOD_FACTOR
    return cost
