"""What a file holds, and the user's flags, to Recordings. Every choice about a file's layout is made in here."""

from explorer.eeg.interpret.answers import Answers
from explorer.eeg.interpret.arrays import from_variables
from explorer.eeg.interpret.epochs import from_epochs
from explorer.eeg.interpret.label_files import LabelList
from explorer.eeg.interpret.streams import from_streams
from explorer.eeg.interpret.tables import from_grid, from_pages
from explorer.eeg.readers.contents import Contents, Epochs, Pages, Streams, Variables
from explorer.eeg.recordings import Recording


def interpret(
    contents: Contents, name: str, answers: Answers, labels: LabelList | None, like: tuple[int, int] | None
) -> list[Recording]:
    """``labels`` are those that come with the file, and ``like`` is the (channels, samples) of other files' epochs."""
    if isinstance(contents, Variables):
        return from_variables(contents, name, answers, labels, like)
    if isinstance(contents, Streams):
        return [from_streams(contents, name, answers, labels)]
    if isinstance(contents, Epochs):
        return [from_epochs(contents, name, answers)]
    if isinstance(contents, Pages):
        return [from_pages(contents, name, answers, labels)]
    return [from_grid(contents, name, answers, labels)]
