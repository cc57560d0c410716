"""``bci-explorer subjects``: score every subject of a folder, and compare the methods across the subjects."""

from argparse import Namespace

import pandas as pd

from explorer import studies
from explorer.commands.console import check_extension, check_outputs, given_options, notify, print_table, write_file
from explorer.commands.flags import LOAD_FLAGS
from explorer.methods import USUAL_METHODS
from explorer.registry import DECODER, method_knobs
from explorer.studies.knob_studies import TUNING_CAVEAT
from explorer.studies.score_tables import to_csv
from explorer.studies.signal_studies import ABOUT_WANG, CLASSICAL_GMM, WANG_CLASSIFIERS
from explorer.studies.subjects import ABOUT_PAIRS

_SUBJECT_OPTIONS = ("calibration_files", "pattern", "label_folder", "moabb", "subjects", "accept_licence")


def main(arguments: Namespace) -> None:
    check_extension(arguments.report, "html")
    plot_format = check_extension(arguments.plot, "png", "svg", "pdf")
    check_outputs([arguments.out, arguments.plot, arguments.report])
    notices: list[str] = []

    def notify_and_keep_for_report(message: str) -> None:
        notices.append(message)
        notify(message)

    methods = list(dict.fromkeys(["static", *(arguments.method or USUAL_METHODS)]))  # STATIC is the baseline
    results = studies.score_subjects(
        arguments.folder,
        methods,
        given_options(arguments, method_knobs()),
        tuned=arguments.tune,
        decoder=True,
        wang=arguments.wang,
        notify=notify_and_keep_for_report,
        **given_options(arguments, [*LOAD_FLAGS, *_SUBJECT_OPTIONS]),
    )
    is_wang = results["method"].isin(WANG_CLASSIFIERS)
    table = results[~is_wang]
    wang = results[is_wang]
    if arguments.tune:
        notify_and_keep_for_report(TUNING_CAVEAT)

    if arguments.out:
        write_file(arguments.out, to_csv(_csv_table(table, wang)).encode())
    if arguments.plot:
        write_file(arguments.plot, _plot(table, plot_format))
    if arguments.report:
        write_file(arguments.report, _report(table, wang, notices, arguments.command_line))
    _print_tables(table, wang)


def _csv_table(table: pd.DataFrame, wang: pd.DataFrame) -> pd.DataFrame:
    """Return the table for --out. The Decoder and Wang's classifiers become columns, so each row is a method's."""
    is_decoder = table["method"] == DECODER
    decoder_columns = table[is_decoder].set_index("subject")[["error", "kappa"]].add_prefix("decoder_")
    rows = table[~is_decoder].join(decoder_columns, on="subject")
    if wang.empty:
        return rows
    return rows.join(_by_subject(wang, "error").add_suffix(" error"), on="subject")


def _by_subject(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Return "error" or "kappa" with a row for each subject and a column for each method."""
    return table.pivot_table(measure, index="subject", columns="method", sort=False).rename_axis(columns=None)


def _plot(table: pd.DataFrame, file_format: str) -> bytes:
    from explorer.plotting import score_figures  # loads Matplotlib

    figure = score_figures.subjects(table, studies.paired_comparison(table))
    return score_figures.to_bytes(figure, file_format)


def _report(table: pd.DataFrame, wang: pd.DataFrame, notices: list[str], command_line: str) -> bytes:
    from explorer.ui.export import findings, report  # loads Matplotlib

    sections = [findings.subjects_html(table)]
    if not wang.empty:
        sections += [findings.wang_heading(), findings.subjects_html(wang, CLASSICAL_GMM)]
    return report.report_page("Methods compared across subjects", sections, notices, command_line)


def _print_tables(table: pd.DataFrame, wang: pd.DataFrame) -> None:
    for measure in ("error", "kappa"):
        print(measure.capitalize())
        print_table(_by_subject(table, measure).reset_index())
        print()
    print(ABOUT_PAIRS.format("STATIC"))
    print_table(studies.paired_comparison(table))
    if not wang.empty:
        print(f"\nWang's comparison. {ABOUT_WANG}")
        print(ABOUT_PAIRS.format(f"the {CLASSICAL_GMM}"))
        print_table(studies.paired_comparison(wang, CLASSICAL_GMM).drop(columns="kappa"))
