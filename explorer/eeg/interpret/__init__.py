"""Turn what a file holds, and the user's options, into Recordings. Every choice about a file's layout is made here."""

from explorer.eeg.interpret.arrays import from_variables
from explorer.eeg.interpret.continuous import from_streams
from explorer.eeg.interpret.epochs import from_epochs
from explorer.eeg.interpret.label_files import LabelList
from explorer.eeg.interpret.tables import from_raw_table, from_workbook
from explorer.eeg.read_options import OptionTracker
from explorer.eeg.readers.contents import Contents, Epochs, Streams, Variables, Workbook
from explorer.eeg.recordings import Recording


def interpret(
    contents: Contents, name: str, options: OptionTracker, labels: LabelList | None, like: tuple[int, ...] | None
) -> list[Recording]:
    """Return the recordings in one file. There are two if the file keeps training and test data in separate arrays.

    ``labels`` come from the file's label file, if it has one. ``like`` is the (n_channels, n_times) of the epochs in
    the other files, which helps to tell the axes of a bare array.
    """
    if isinstance(contents, Variables):
        return from_variables(contents, name, options, labels, like)
    if isinstance(contents, Streams):
        return [from_streams(contents, name, options, labels)]
    if isinstance(contents, Epochs):
        return [from_epochs(contents, name, options)]
    if isinstance(contents, Workbook):
        return [from_workbook(contents, name, options, labels)]
    return [from_raw_table(contents, name, options, labels)]
