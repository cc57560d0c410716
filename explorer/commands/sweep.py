"""``bci-explorer sweep``: the methods over a grid of simulations."""

import sys
from argparse import Namespace
from dataclasses import replace

import pandas as pd

from explorer import studies
from explorer.commands.console import check_ending, check_outputs, given, notify, print_table, write
from explorer.registry import method_class, method_knobs
from explorer.simulate import SCENARIO_KNOBS
from explorer.studies.published import OUR_CHOICES, with_papers_knobs


def main(arguments: Namespace) -> None:
    check_ending(arguments.report, "html")
    check_outputs([arguments.out, arguments.report])
    axes, knobs = given(arguments, SCENARIO_KNOBS), given(arguments, method_knobs())
    preset = arguments.preset or (None if axes.keys() & {"r_cls", "r_chg"} else "liu-fcm")
    grid = studies.PRESETS[preset].vary(**axes) if preset else studies.Grid(axes)
    own = {
        key: {name: value for name, value in own.items() if name not in knobs} for key, own in grid.own_knobs.items()
    }
    grid = replace(
        grid,
        methods=arguments.method or grid.methods,
        knobs=knobs,
        own_knobs=own,
        **given(arguments, ("repeats", "seed")),
    )
    if arguments.best_knobs:
        notify("Searching for each method's best knobs, on other samples.")
        grid = studies.with_best_knobs(grid)

    def progress(done: float) -> None:
        print(f"\r{done:.0%} of {grid.n_datasets:,} data sets", end="\n" * (done == 1), file=sys.stderr)

    table = studies.sweep(
        grid,
        jobs=arguments.jobs,
        scheduler=arguments.scheduler,
        progress=progress if sys.stderr.isatty() else None,
    )
    write(arguments.out, table.to_csv(index=False, lineterminator="\n").encode())
    by = [name for name in grid.axes if name not in ("r_cls", "r_chg")]
    papers = bool(preset) and axes.keys() <= {"n_features"}
    if arguments.report:
        write(arguments.report, _report(grid, table, arguments.line, papers=papers))
    print(f"Mean error. {grid.describe_knobs()}")
    print_table(
        table.pivot_table(index=by, columns="method", values="error", sort=False)
        .rename_axis(columns=None)
        .reset_index()
    )
    if papers:
        beside, its_knobs = with_papers_knobs(table, grid)
        for title, part in (
            (f"Beside the paper's Table I. {its_knobs}", studies.compare_with_paper(beside)),
            ("The papers' claims", studies.check_claims(table)),
        ):
            if len(part):
                print(f"\n{title}")
                print_table(part)
        print(f"\n{OUR_CHOICES}")


def _report(grid: studies.Grid, table: pd.DataFrame, command: str, *, papers: bool) -> bytes:
    from explorer.ui.compare.tabs import Request, report_items
    from explorer.ui.export.report import report_page

    free = any(not method_class(key).uses_labels for key in grid.methods)
    request = Request({}, None, table, "", (grid.methods[0], grid.methods[-1]), grid)
    items = report_items(request, ["map"] * free + ["curves"] + ["paper"] * papers)
    return report_page(f"A sweep of {grid.n_datasets:,} simulated data sets", items, [], command)
