"""Lays out the Compare page, which runs a sweep in the background and redraws the open tab as results come."""

import asyncio
import io

import numpy as np
import pandas as pd
import panel as pn
from bokeh.events import Tap
from bokeh.models import LayoutDOM
from panel.widgets import FileDownload, RadioButtonGroup, Select

from explorer.checks import InputError
from explorer.methods import USUAL_METHODS
from explorer.registry import method_label
from explorer.simulate import SCENARIO_KNOBS
from explorer.studies.grid import Grid
from explorer.ui import settings, workers
from explorer.ui.compare.form import StudyForm
from explorer.ui.compare.sweeping import SweepProgress, sweep_steps
from explorer.ui.compare.tabs import BEST, SWEEP_TABS, TABS, TabContent, TabInputs, report_items
from explorer.ui.event_loop import on_event_loop
from explorer.ui.export.report import report_page
from explorer.ui.host import Host
from explorer.ui.markup import tag
from explorer.ui.provenance import explorer_call
from explorer.ui.widgets import button, card, column, csv_download, html, page_layout, row, widget
from explorer.ui.workers import LatestJobRunner

INCOMPLETE = "These results are incomplete: only some of the simulated runs have finished."
ABOUT_STUDIES = "A study tests the methods on many runs. Each run is one simulated session, like the one in Live."
PREFERRED_ON_MAP = ("igmm", "fcm", "tracker")  # the map opens on the gain of the first of these that the sweep has


class ComparePage:
    """The Compare view. If it is ``served``, it refuses studies that would tie up the server."""

    def __init__(self, host: Host, *, served: bool) -> None:
        self._host = host
        self._served = served
        self._sweeping = LatestJobRunner(workers.STUDIES, self._stop_sweep)
        self._drawing = LatestJobRunner(workers.PLOTS, self._show_failure)

        # The sweep whose results are on show. A new one takes its place when that has results.
        self._grid: Grid | None = None
        self._sweep: pd.DataFrame | None = None
        self._preview: pd.DataFrame | None = None
        self._command = ""
        self._is_finished = False

        self._drawn_tab = ""
        self._drawn_table = pd.DataFrame()
        self._sweep_controls = self._make_sweep_controls()
        self._tabs = widget(RadioButtonGroup, "Study", options={tab.label: key for key, tab in TABS.items()})
        self._tabs.param.watch(lambda event: host.apply({"study": event.new}), "value")
        self.layout = page_layout([self._sweep_controls], [self._tabs, self._make_tab_card()])

    def _make_sweep_controls(self) -> pn.Column:
        self._form = StudyForm()
        self._cancel = button(
            "Cancel", lambda: self._stop_sweep("Cancelled. The results so far are on show."), disabled=True
        )
        self._progress = pn.indicators.Progress(
            value=0, max=100, sizing_mode="stretch_width", margin=0, bar_color="dark", visible=False
        )
        self._status = html()
        return column(
            html(tag("h3", "Study of simulated data"), tag("p", ABOUT_STUDIES, "quiet")),
            self._form.layout,
            row(button("Run study", self._start_sweep, color="primary"), self._cancel),
            self._progress,
            self._status,
        )

    def _make_tab_card(self) -> pn.Column:
        self._colour_by = widget(Select, "Colour by", options={"Best method": BEST}, width=240)
        self._across = widget(Select, "Scatter plot: x axis", width=150)
        self._up = widget(Select, "Scatter plot: y axis", width=150)
        self._offer_methods(list(USUAL_METHODS))
        choices = (self._colour_by, self._across, self._up)
        for choice in choices:
            choice.param.watch(lambda event: self._draw(), "value")

        look = {"width": 130, "align": "end", "disabled": True}
        self._download = csv_download("Download CSV", "study.csv", lambda: self._drawn_table, **look)
        self._report = widget(FileDownload, "Report (HTML)", filename="report.html", callback=self._make_report, **look)
        self._introduction = html()
        self._body = pn.FlexBox(gap="16px", sizing_mode="stretch_width")
        toolbar = row(*choices, pn.layout.HSpacer(), self._report, self._download, wrap=True)
        return card(self._introduction, toolbar, self._body)

    @property
    def _tab(self) -> str:
        return self._host.settings["study"]

    def update(self) -> None:
        """Show the tab that the settings name, and start the first sweep if it needs one."""
        tab = self._tab
        self._tabs.value = tab
        self._sweep_controls.visible = tab in SWEEP_TABS  # otherwise the shell lays the live view's controls there
        self._colour_by.visible = tab == "map"
        self._across.visible = tab == "curves"
        self._up.visible = tab == "curves"
        if tab != self._drawn_tab:
            self._drawn_tab = tab
            self._body.objects = []
            self._introduction.object = tag("p", "Working…", "quiet")
            self._report.disabled = True
            self._download.disabled = True
        if self._grid is None and tab in SWEEP_TABS:
            self._start_sweep()
        self._draw()

    def close(self) -> None:
        self._sweeping.cancel()
        self._drawing.cancel()

    def _start_sweep(self) -> None:
        try:
            grid = self._form.grid(self._host.settings_of("live"))
            if self._served:
                self._form.check_size(grid)
        except InputError as error:
            self._status.object = tag("p", error.notice, "problem")
            return
        if self._grid is None:
            self._grid = grid
        self._progress.param.update(value=0, visible=True)
        self._cancel.disabled = False
        self._status.object = tag("p", "Starting…", "quiet")
        command = self._form.command(grid)
        steps = sweep_steps(grid, best_knobs=bool(self._form.best_knobs.value))
        self._sweeping.run(steps, lambda progress: self._on_progress(command, progress))

    def _on_progress(self, command: str, progress: SweepProgress) -> None:
        grid, done, table, preview = progress
        if done is None:
            self._status.object = tag("p", "Searching for each method's best knobs, on separate runs…", "quiet")
            return
        self._progress.value = round(100 * done)
        self._status.object = tag("p", f"{round(done * grid.n_datasets):,} of {grid.n_datasets:,} runs", "quiet")
        if done == 1:
            self._hide_progress()
        if table is None and preview is None:
            return

        self._grid = grid
        self._sweep = table
        self._preview = preview
        self._command = command
        self._is_finished = done == 1
        self._offer_methods(list(grid.methods))
        is_on_show = self._host.settings["view"] == "compare" and self._tab in SWEEP_TABS
        # The preview and the final table are always drawn. The tables in between do not interrupt a drawing.
        if is_on_show and (done in (0, 1) or self._drawing.idle):
            self._draw()

    def _stop_sweep(self, message: str) -> None:
        self._sweeping.cancel()
        self._hide_progress()
        self._status.object = tag("p", message, "problem")

    def _hide_progress(self) -> None:
        self._cancel.disabled = True
        self._progress.visible = False

    def _offer_methods(self, keys: list[str]) -> None:
        """Fill the lists above the plots with the sweep's methods, unless they hold those already."""
        methods = {method_label(key): key for key in keys}
        if methods == self._across.options:
            return
        colourings = {}
        if "static" in keys:
            colourings = {f"{label}'s gain over STATIC": key for label, key in methods.items() if key != "static"}
        colourings["Best method"] = BEST
        colour_by = next(key for key in (*PREFERRED_ON_MAP, *keys, BEST) if key in colourings.values())
        self._colour_by.param.update(options=colourings, value=colour_by)
        self._across.param.update(options=methods, value="static" if "static" in keys else keys[0])
        self._up.param.update(options=methods, value="igmm" if "igmm" in keys else keys[-1])

    def _request(self) -> TabInputs:
        loaded, _ = self._host.on_stage
        return TabInputs(
            values=self._host.settings,
            loaded=loaded,
            sweep=self._sweep,
            colour_by=self._colour_by.value,
            pair=(self._across.value, self._up.value),
            grid=self._grid,
            preview=self._preview,
        )

    def _draw(self) -> None:
        self._drawing.run(TABS[self._tab].draw(self._request()), self._show)

    def _show(self, content: TabContent | None) -> None:
        if content is None:
            return
        if self._tab == "map" and content.items:
            figure = content.items[0]
            assert isinstance(figure, LayoutDOM)
            figure.on_event("tap", on_event_loop(self._open_cell))
        introduction = content.introduction
        if content.items and self._tab in SWEEP_TABS and not self._is_finished:
            introduction += tag("p", INCOMPLETE, "stale")
        self._introduction.object = introduction
        self._body.objects = [_flex_item(item, content.width) for item in content.items]
        self._drawn_table = pd.DataFrame(content.table)
        self._download.disabled = content.table is None
        self._report.disabled = not content.items

    def _show_failure(self, message: str) -> None:
        self._show(TabContent(tag("p", message, "quiet")))

    async def _make_report(self) -> io.BytesIO:
        request = self._request()
        tab = self._tab
        notices: list[str] = []
        if tab in SWEEP_TABS:
            command = f"{self._command} --report report.html"
            if not self._is_finished:
                notices.append(INCOMPLETE)
        else:
            _, provenance = self._host.on_stage
            command = explorer_call(request.values, provenance)
            if request.loaded and request.values["source"] == "data":
                notices += request.loaded.notices

        def make() -> io.BytesIO:
            return io.BytesIO(report_page(TABS[tab].label, report_items(request, [tab]), notices, command))

        return await asyncio.get_running_loop().run_in_executor(workers.PLOTS, make)

    def _open_cell(self, event: Tap) -> None:
        """Open, in Live, the map's cell that is nearest to a click, with the study's other settings and knobs."""
        grid = self._grid
        assert grid
        axes = grid.axes
        scenario = {name: axes[name][0] if name in axes else knob.default for name, knob in SCENARIO_KNOBS.items()}
        for name, clicked in (("r_cls", event.x), ("r_chg", event.y)):
            assert clicked is not None
            distances = np.abs(np.subtract(axes[name], clicked))
            scenario[name] = axes[name][int(np.argmin(distances))]
        current_drift = self._host.settings["drift"]
        scenario["drift"] = current_drift if current_drift in axes["drift"] else axes["drift"][0]

        defaults = settings.defaults()
        knob_names = [knob.name for model in grid.models() for knob in model.knobs]
        knobs = {name: grid.knobs.get(name, defaults[name]) for name in knob_names}
        stage = {"methods": list(grid.methods), "source": "features", "view": "live", "trial": -1, "drift_path": ""}
        self._host.apply(scenario | knobs | stage)


def _flex_item(item: LayoutDOM | str, width: int) -> pn.Column:
    """Wrap a figure or HTML so that items share a row while each can have ``width`` pixels."""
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
