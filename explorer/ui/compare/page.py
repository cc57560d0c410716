"""The Compare page: it runs a sweep in the background, and redraws the open tab as results come."""

import asyncio
import io
from typing import Any

import numpy as np
import pandas as pd
import panel as pn

from explorer.checks import InputError
from explorer.methods import USUAL_METHODS
from explorer.registry import method_label
from explorer.simulate import SCENARIO_KNOBS
from explorer.studies.grid import Grid
from explorer.ui import settings, workers
from explorer.ui.compare.form import StudyForm
from explorer.ui.compare.sweeping import Progress, sweep_steps
from explorer.ui.compare.tabs import BEST, SWEEP_TABS, TABS, Content, Request, report_items
from explorer.ui.event_loop import on_event_loop
from explorer.ui.export.report import report_page
from explorer.ui.host import Host
from explorer.ui.markup import tag
from explorer.ui.provenance import explorer_call
from explorer.ui.widgets import button, card, column, download, html, page_layout, row, widget
from explorer.ui.workers import LatestJobRunner

INCOMPLETE = "These results are incomplete, and rest on a part of the samples."
TAUGHT_FIRST = ("igmm", "fcm", "tracker")  # whose gain the map opens on


class ComparePage:
    def __init__(self, host: Host, *, served: bool) -> None:
        w = pn.widgets
        self._host, self._limited, self._form = host, served, StudyForm()
        self._grid: Grid | None = None
        self._sweep: pd.DataFrame | None = None
        self._preview: pd.DataFrame | None = None
        self._shown, self._finished = pd.DataFrame(), False
        self._running, self._drawing = (
            LatestJobRunner(workers.STUDIES, self._stopped),
            LatestJobRunner(workers.PLOTS, self._cannot_draw),
        )
        self._drawn_tab = ""

        self._cancel = button(
            "Cancel", lambda: self._stopped("Cancelled. The results so far are on show."), disabled=True
        )
        self._progress = pn.indicators.Progress(
            value=0, max=100, sizing_mode="stretch_width", margin=0, bar_color="dark", visible=False
        )
        self._status = html()
        self._tabs = widget(w.RadioButtonGroup, "Study", options={label: key for key, (label, _) in TABS.items()})
        self._colour_by = widget(w.Select, "Colour by", options={"Best method": BEST}, width=240)
        self._pair = [widget(w.Select, label, width=150) for label in ("Scatter: across", "Scatter: up")]
        self._download = download(
            "Download CSV", "study.csv", lambda: self._shown, width=130, align="end", disabled=True
        )
        self._report = widget(
            w.FileDownload,
            "Report (HTML)",
            filename="report.html",
            callback=self._make_report,
            width=130,
            align="end",
            disabled=True,
        )
        self._command = ""
        self._introduction, self._body = html(), pn.FlexBox(gap="16px", sizing_mode="stretch_width")
        self._tabs.param.watch(lambda event: host.apply({"study": event.new}), "value")
        self._offer(list(USUAL_METHODS))
        for choice in (self._colour_by, *self._pair):
            choice.param.watch(lambda event: self._draw(), "value")

        run = button("Run study", self.run, color="primary")
        title, buttons = html(tag("h3", "Study of simulated data")), row(run, self._cancel)
        self._sweep_controls = column(title, self._form.layout, buttons, self._progress, self._status)
        self.layout = page_layout(
            [self._sweep_controls],
            [
                self._tabs,
                card(
                    self._introduction,
                    row(self._colour_by, *self._pair, pn.layout.HSpacer(), self._report, self._download, wrap=True),
                    self._body,
                ),
            ],
        )

    def opened(self) -> None:
        self._tabs.value = tab = self._host.settings["study"]
        self._sweep_controls.visible = tab in SWEEP_TABS  # otherwise the deck lays the live view's controls there
        self._colour_by.visible = tab == "map"
        for choice in self._pair:
            choice.visible = tab == "curves"
        if tab != self._drawn_tab:
            self._drawn_tab, self._body.objects = tab, []
            self._introduction.object = tag("p", "Working…", "quiet")
            self._report.disabled = self._download.disabled = True
        if self._grid is None and tab in SWEEP_TABS:
            self.run()
        self._draw()

    def close(self) -> None:
        self._running.cancel()
        self._drawing.cancel()

    def run(self) -> None:
        try:
            grid = self._form.grid(self._host.settings_of("live"))
            if self._limited:
                self._form.check_size(grid)
        except InputError as error:
            self._status.object = tag("p", str(error), "problem")
            return
        self._grid = self._grid or grid
        self._progress.param.update(value=0, visible=True)
        self._cancel.disabled, self._status.object = False, tag("p", "Starting…", "quiet")
        command = self._form.command(grid)
        steps = sweep_steps(grid, best_knobs=bool(self._form.best.value))
        self._running.run(steps, lambda progress: self._advance(command, progress))

    def _advance(self, command: str, progress: Progress) -> None:
        grid, done, table, preview = progress
        if done is None:
            self._status.object = tag("p", "Searching for each method's best knobs, on other samples…", "quiet")
            return
        self._progress.value = round(100 * done)
        self._status.object = tag("p", f"{round(done * grid.n_datasets):,} of {grid.n_datasets:,} data sets", "quiet")
        if done == 1:
            self._cancel.disabled, self._progress.visible = True, False
        if table is None and preview is None:
            return
        self._grid, self._sweep, self._preview, self._finished, self._command = grid, table, preview, done == 1, command
        self._offer(list(grid.methods))
        values = self._host.settings
        if values["view"] == "compare" and values["study"] in SWEEP_TABS and (done in (0, 1) or self._drawing.idle):
            self._draw()

    def _offer(self, keys: list[str]) -> None:
        named = {method_label(key): key for key in keys}
        if named != self._pair[0].options:
            gains = {f"{label}'s gain over STATIC": key for label, key in named.items() if key != "static"}
            options = (gains if "static" in keys else {}) | {"Best method": BEST}
            first = next(key for key in (*TAUGHT_FIRST, *keys, BEST) if key in options.values())
            self._colour_by.param.update(options=options, value=first)
            for choice, usual, other in zip(self._pair, ("static", "igmm"), (keys[0], keys[-1]), strict=True):
                choice.param.update(options=named, value=usual if usual in keys else other)

    def _stopped(self, message: str) -> None:
        self._running.cancel()
        self._cancel.disabled, self._progress.visible = True, False
        self._status.object = tag("p", message, "problem")

    def _request(self) -> Request:
        pair = self._pair[0].value, self._pair[1].value
        return Request(
            self._host.settings,
            self._host.on_stage[0],
            self._sweep,
            self._colour_by.value,
            pair,
            self._grid,
            self._preview,
        )

    def _draw(self) -> None:
        self._drawing.run(TABS[self._host.settings["study"]][1](self._request()), self._show)

    async def _make_report(self) -> io.BytesIO:
        request, tab = self._request(), self._host.settings["study"]
        if tab in SWEEP_TABS:
            command, notices = f"{self._command} --report report.html", [INCOMPLETE] * (not self._finished)
        else:
            command = explorer_call(request.values, self._host.on_stage[1])
            notices = list(request.loaded.notices) if request.loaded and request.values["source"] == "data" else []

        def make() -> io.BytesIO:
            return io.BytesIO(report_page(TABS[tab][0], report_items(request, [tab]), notices, command))

        return await asyncio.get_running_loop().run_in_executor(workers.PLOTS, make)

    def _cannot_draw(self, message: str) -> None:
        self._show(Content(tag("p", message, "quiet")))

    def _show(self, content: Content | None) -> None:
        if content is None:
            return
        if self._host.settings["study"] == "map" and content.items:
            content.items[0].on_event("tap", on_event_loop(self._open_cell))
        partial = content.items and not self._finished and self._host.settings["study"] in SWEEP_TABS
        self._introduction.object = content.introduction + (tag("p", INCOMPLETE, "stale") if partial else "")
        self._body.objects = [_cell(item, content.width) for item in content.items]
        self._shown, self._download.disabled = pd.DataFrame(content.table), content.table is None
        self._report.disabled = not content.items

    def _open_cell(self, event: Any) -> None:
        """Show the cell nearest to a click, with the study's other settings and knobs."""
        assert self._grid
        axes, defaults = self._grid.axes, settings.defaults()
        values = {name: axes[name][0] if name in axes else knob.default for name, knob in SCENARIO_KNOBS.items()}
        for name, clicked in (("r_cls", event.x), ("r_chg", event.y)):
            values[name] = axes[name][int(np.argmin(np.abs(np.subtract(axes[name], clicked))))]
        values["drift"] = (
            self._host.settings["drift"] if self._host.settings["drift"] in axes["drift"] else axes["drift"][0]
        )
        knobs = {
            knob.name: self._grid.knobs.get(knob.name, defaults[knob.name])
            for model in self._grid.models()
            for knob in model.knobs
        }
        shown = {"methods": list(self._grid.methods), "source": "features", "view": "live", "trial": -1}
        self._host.apply(values | knobs | shown | {"drift_path": ""})


def _cell(item: Any, width: int) -> pn.Column:
    """Cells share a row while each can have ``width`` pixels."""
    pane = html(item) if isinstance(item, str) else pn.pane.Bokeh(item, sizing_mode=item.sizing_mode, margin=0)
    grow = 0 if pane.sizing_mode == "fixed" else 1
    return pn.Column(
        pane,
        styles={
            "overflow-x": "auto",
            "flex": f"{grow} 1 {width}px",
            "min-width": "0",
            "max-width": f"min({2 * width}px, 100%)",
        },
    )
