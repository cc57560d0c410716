"""What a file holds, and the user's flags, to Recordings. Every choice about a file's layout is made in here."""

from explorer.eeg.interpret.arrays import from_variables
from explorer.eeg.interpret.continuous import from_streams
from explorer.eeg.interpret.epochs import from_epochs
from explorer.eeg.interpret.label_files import LabelList
from explorer.eeg.interpret.tables import from_grid, from_pages
from explorer.eeg.read_options import OptionTracker
from explorer.eeg.readers.contents import Contents, Epochs, Streams, Variables, Workbook
from explorer.eeg.recordings import Recording


def interpret(
    contents: Contents, name: str, options: OptionTracker, labels: LabelList | None, like: tuple[int, int] | None
) -> list[Recording]:
    """``labels`` are those that come with the file, and ``like`` is the (channels, samples) of other files' epochs."""
    if isinstance(contents, Variables):
        return from_variables(contents, name, options, labels, like)
    if isinstance(contents, Streams):
        return [from_streams(contents, name, options, labels)]
    if isinstance(contents, Epochs):
        return [from_epochs(contents, name, options)]
    if isinstance(contents, Workbook):
        return [from_pages(contents, name, options, labels)]
    return [from_grid(contents, name, options, labels)]
