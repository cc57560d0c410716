"""Holds the text that Your data shows until it has files."""

from explorer.eeg import limits
from explorer.ui.markup import list_html, tag

MAX_FILE_MEGABYTES = limits.FILE_BYTES // 10**6

WELCOME = tag("h1", "Which method suits your recordings?") + tag(
    "p",
    "Drop one subject's files, folder or zip {}. "
    "The methods learn from the first file (the calibration), and are tested on the rest, one trial at a time. "
    "In the BCI Competition's Graz data sets, the files ending in T are the calibration. "
    "A single file is split into calibration and test trials.",
)
FORMATS = (
    tag("h3", "What it reads")
    + list_html(
        [
            "Continuous: GDF, EDF, BDF, BrainVision, EEGLAB, FIF, XDF, BIDS, or a headset's CSV, with companion files.",
            "Epochs: MNE, FieldTrip, .npz or .mat, or a file for each trial.",
            "Features: CSV, TSV or Excel, with a row for each trial.",
            "Labels or events that come separately: .mat, .npy or text.",
        ]
    )
    + tag(
        "p",
        f"Files can be up to {MAX_FILE_MEGABYTES:,} MB each. They are deleted soon after you close this page.",
        "quiet",
    )
)
