"""``bci-explorer sweep``: run the methods over a grid of simulations, write every error, and print the means."""

import sys
from argparse import Namespace
from dataclasses import replace

import pandas as pd

from explorer import studies
from explorer.commands.console import check_extension, check_outputs, given_options, notify, print_table, write_file
from explorer.registry import method_class, method_knobs
from explorer.simulate import SCENARIO_KNOBS
from explorer.studies.published import OUR_CHOICES, with_papers_knobs
from explorer.studies.summaries import MAP_AXES


def main(arguments: Namespace) -> None:
    check_extension(arguments.report, "html")
    check_outputs([arguments.out, arguments.report])
    axes = given_options(arguments, SCENARIO_KNOBS)
    preset = arguments.preset
    if preset is None and not any(name in axes for name in MAP_AXES):
        preset = "liu-fcm"
    grid = studies.PRESETS[preset].vary(**axes) if preset else studies.Grid(axes)
    grid = _apply_flags(grid, arguments)
    if arguments.best_knobs:
        notify("Searching for each method's best knobs, on separate simulated runs.")
        grid = studies.with_best_knobs(grid)

    def show_progress(share_done: float) -> None:
        end = "\n" if share_done == 1 else ""
        print(f"\r{share_done:.0%} of {grid.n_datasets:,} runs", end=end, file=sys.stderr)

    progress = show_progress if sys.stderr.isatty() else None
    table = studies.sweep(grid, jobs=arguments.jobs, scheduler=arguments.scheduler, progress=progress)

    # The papers' results are shown only beside a preset's own grid. Its number of features may vary.
    is_papers_grid = preset is not None and axes.keys() <= {"n_features"}
    write_file(arguments.out, table.to_csv(index=False, lineterminator="\n").encode())
    if arguments.report:
        write_file(arguments.report, _report(grid, table, arguments.command_line, is_papers_grid=is_papers_grid))
    _print_mean_errors(grid, table)
    if is_papers_grid:
        _print_beside_papers(grid, table)


def _apply_flags(grid: studies.Grid, arguments: Namespace) -> studies.Grid:
    """Return the grid with the methods, knobs, repeats and seed that the flags give."""
    knobs = given_options(arguments, method_knobs())
    # A Grid's own_knobs override its knobs. But a flag should override the preset, so the preset's value is dropped.
    own_knobs = {
        key: {name: value for name, value in preset_knobs.items() if name not in knobs}
        for key, preset_knobs in grid.own_knobs.items()
    }
    return replace(
        grid,
        methods=arguments.method or grid.methods,
        knobs=knobs,
        own_knobs=own_knobs,
        **given_options(arguments, ("repeats", "seed")),
    )


def _print_mean_errors(grid: studies.Grid, table: pd.DataFrame) -> None:
    other_axes = [name for name in grid.axes if name not in MAP_AXES]
    means = table.pivot_table(index=other_axes, columns="method", values="error", sort=False)
    print(f"Mean error. {grid.describe_knobs()}")
    print_table(means.rename_axis(columns=None).reset_index())


def _print_beside_papers(grid: studies.Grid, table: pd.DataFrame) -> None:
    comparable_table, about_knobs = with_papers_knobs(table, grid)
    beside_table_i = studies.compare_with_paper(comparable_table)
    claims = studies.check_claims(table)
    if not beside_table_i.empty:
        print(f"\nBeside the paper's Table I. {about_knobs}")
        print_table(beside_table_i)
    if not claims.empty:
        print("\nThe papers' claims (gap: the difference in mean error that is least favourable to the claim)")
        print_table(claims)
    print(f"\n{OUR_CHOICES}")


def _report(grid: studies.Grid, table: pd.DataFrame, command_line: str, *, is_papers_grid: bool) -> bytes:
    """Return a page with the pictures of the app's Compare view."""
    from explorer.ui.compare.tabs import BEST, TabInputs, report_items
    from explorer.ui.export.report import report_page

    tabs = []
    if any(not method_class(key).uses_labels for key in grid.methods):  # the map needs a label-free method
        tabs.append("map")
    tabs.append("curves")
    if is_papers_grid:
        tabs.append("paper")
    request = TabInputs({}, None, table, BEST, (grid.methods[0], grid.methods[-1]), grid)
    title = f"A sweep of {grid.n_datasets:,} simulated runs"
    return report_page(title, report_items(request, tabs), [], command_line)
