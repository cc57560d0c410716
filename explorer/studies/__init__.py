"""Run many replays and gather the results into tables: sweeps, sensitivity, tuning, and comparisons on recordings."""

from explorer.studies.best_knobs import with_best_knobs
from explorer.studies.comparing import compare
from explorer.studies.grid import PRESETS, Grid, sweep
from explorer.studies.knob_studies import sensitivity, tune
from explorer.studies.paired import compare_methods
from explorer.studies.published import check_claims, compare_with_paper
from explorer.studies.score_tables import scores_table, session_errors
from explorer.studies.scores import reading, score_methods
from explorer.studies.signal_studies import learning_curve, wang_comparison, wang_differences
from explorer.studies.subjects import paired_comparison, score_subjects
from explorer.studies.summaries import best_methods, gains, mean_errors

__all__ = [
    "PRESETS",
    "Grid",
    "best_methods",
    "check_claims",
    "compare",
    "compare_methods",
    "compare_with_paper",
    "gains",
    "learning_curve",
    "mean_errors",
    "paired_comparison",
    "reading",
    "score_methods",
    "score_subjects",
    "scores_table",
    "sensitivity",
    "session_errors",
    "sweep",
    "tune",
    "wang_comparison",
    "wang_differences",
    "with_best_knobs",
]
