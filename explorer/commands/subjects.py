"""``bci-explorer subjects``: every subject of a folder, and paired comparisons across them."""

from argparse import Namespace

import pandas as pd

from explorer import studies
from explorer.commands.console import check_ending, check_outputs, given, notify, print_table, write
from explorer.commands.parser import LOAD_FLAGS
from explorer.methods import USUAL_METHODS
from explorer.registry import DECODER, method_knobs
from explorer.studies.knob_studies import TUNING_CAVEAT
from explorer.studies.scores import to_csv
from explorer.studies.signal_studies import ABOUT_WANG, CLASSICAL, WANG
from explorer.studies.subjects import ABOUT_PAIRS


def main(arguments: Namespace) -> None:
    check_ending(arguments.report, "html")
    kind = check_ending(arguments.plot, "png", "svg", "pdf")
    check_outputs([arguments.out, arguments.plot, arguments.report])
    notices: list[str] = []

    def note(message: str) -> None:
        notices.append(message)
        notify(message)

    everything = studies.score_subjects(
        arguments.folder,
        list(dict.fromkeys(["static", *(arguments.method or USUAL_METHODS)])),
        given(arguments, method_knobs()),
        tuned=arguments.tune,
        decoder=True,
        wang=arguments.wang,
        notify=note,
        **given(arguments, [*LOAD_FLAGS, "calibration_files", "pattern", "label_folder", "moabb", "subjects"]),
    )
    table, wang = (everything[everything["method"].isin(WANG) == choice] for choice in (False, True))
    if arguments.tune:
        note(TUNING_CAVEAT)
    if arguments.out:
        write(arguments.out, to_csv(_for_file(table, wang)).encode())
    if arguments.plot or arguments.report:
        from explorer.plotting import score_figures  # loads Matplotlib
        from explorer.ui.export import findings, report
    if arguments.plot:
        write(
            arguments.plot, score_figures.saved(score_figures.subjects(table, studies.paired_comparison(table)), kind)
        )
    if arguments.report:
        items = [findings.subjects_html(table)]
        items += [findings.wang_heading(), findings.subjects_html(wang, CLASSICAL)] if len(wang) else []
        title = "Methods compared across subjects"
        write(arguments.report, report.report_page(title, items, notices, arguments.line))
    for measure in ("error", "kappa"):
        print(measure.capitalize())
        print_table(_by_subject(table, measure).reset_index())
        print()
    print(ABOUT_PAIRS.format("static"))
    print_table(studies.paired_comparison(table))
    if len(wang):
        print(f"\nWang's comparison. {ABOUT_WANG}\n{ABOUT_PAIRS.format(f'the {CLASSICAL}')}")
        print_table(studies.paired_comparison(wang, CLASSICAL).drop(columns="kappa"))


def _by_subject(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    return table.pivot_table(measure, "subject", "method", sort=False).rename_axis(columns=None)


def _for_file(table: pd.DataFrame, wang: pd.DataFrame) -> pd.DataFrame:
    """The Decoder and Wang's fits become columns, so that every row is still a method's."""
    own = table["method"] == DECODER
    beside = table[own].set_index("subject")[["error", "kappa"]].add_prefix("decoder_")
    rows = table[~own].join(beside, "subject")
    return rows.join(_by_subject(wang, "error").add_suffix(" error"), "subject") if len(wang) else rows
