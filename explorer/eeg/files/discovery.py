"""Turn the paths and objects that the user gives into Sources, one for each recording or label file.

Folders and zips are searched, and their files are put in the likely order of recording. Files that are only a part of
another recording get no Source of their own. So this folder gives two::

    run1.vhdr, run1.eeg, run1.vmrk      one Source, the .vhdr, whose reader opens the other two
    sub-01_eeg.edf, sub-01_events.tsv   one Source, the .edf, with the events table as its labels
    README.txt                          none

No recording is read here.
"""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath
from typing import Any

from explorer.checks import InputError
from explorer.eeg import limits, readers
from explorer.eeg.file_names import original_name, stored_name
from explorer.eeg.files import archives
from explorer.eeg.files.archives import UnpackedZips
from explorer.eeg.files.sources import Source
from explorer.eeg.readers import COMPANIONS, READERS, suffix
from explorer.eeg.readers.objects import read_object
from explorer.notices import Notice, format_list

# A name's subject: BIDS's sub-01, the S001 of PhysioNet's S001R04, or the B01 and A01 of Graz's B0101T and A01E.
SUBJECT_PATTERN = r"sub-[^\W_]+|S\d{3}(?=R\d\d)|^[A-Z]\d\d(?=(?:\d\d)?[TE]\.)"
_SUBJECT = re.compile(rf"{SUBJECT_PATTERN}|(?i:subj(?:ect)?[ _-]?\d+)")

# Files with a readable suffix that hold no recording: a dataset's paperwork, and the Decoders saved by a live session.
_NOT_RECORDINGS = re.compile(
    r"readme|licen[cs]e|changes\.|sha\d+sums|participants|impedance|_(channels|electrodes|scans|sessions|beh|physio)\.tsv"
    r"|^(adapted-)?decoder\.npz",
    re.I,
)
_BIDS_FOLDERS_TO_SKIP = {"derivatives", "sourcedata", "code", "stimuli", "phenotype"}
_EVENTS_TABLE = re.compile(r"(?:^|[_.-])events\.tsv$", re.I)
_EARLY_WORD = re.compile(r"(?<![a-z])(train(ing)?|calib(ration)?|pre|before|offline)(?![a-z])", re.I)

MAX_NAME_DEPTH = 9  # parts of a path that may be used to tell two files of one name apart


def natural_order(path: PurePath) -> list[str]:
    """Return a sort key for the likely order of recording.

    >>> names = ["run10.edf", "run2.edf", "test.edf", "train.edf", "A01E.gdf", "A01T.gdf"]
    >>> [str(path) for path in sorted(map(PurePath, names), key=natural_order)]
    ['train.edf', 'A01T.gdf', 'A01E.gdf', 'run2.edf', 'run10.edf', 'test.edf']
    """
    # Graz's T (training) and words such as "train" are replaced with characters that sort before any letter.
    name = re.sub(r"(?<=^[A-Z]\d\d)T\.", ".0.", path.name)
    whole_path = _EARLY_WORD.sub("!", str(path.parent / name))
    return [piece.zfill(12) if piece.isdigit() else piece for piece in re.split(r"(\d+)", whole_path)]


def as_list(given: Any) -> list[Any]:
    """Return one source, or several, as a list. A tuple of paths is several, but ``(X, y)`` is one."""
    are_paths = isinstance(given, tuple) and all(isinstance(item, str | os.PathLike) for item in given)
    return list(given) if isinstance(given, list) or are_paths else [given]


def discover_sources(given: object, *, unpacked: UnpackedZips | None = None) -> list[Source]:
    """Return the Sources for a path, a Python object or a Source, or for a list of those.

    Pass the same ``unpacked`` to several calls, and each zip is unpacked only once.
    """
    if unpacked is None:
        unpacked = {}
    items = as_list(given)
    if all(isinstance(item, Source) for item in items):  # these have been arranged already
        return items
    sources: list[Source] = []
    for number, item in enumerate(items, 1):
        if isinstance(item, Source):
            sources.append(item)
        elif isinstance(item, str | os.PathLike):
            sources += files_at(Path(item), unpacked)
        else:
            for name, contents in read_object(item, f"recording {number}").items():
                sources.append(Source(name, in_memory=contents))
    return arrange(sources)


def files_at(path: Path, unpacked: UnpackedZips, root: Path | None = None) -> Iterator[Source]:
    """Yield a Source for the file at this path, or for each file in the folder or zip there.

    The path may lead into a zip, as in ``download.zip/run1.edf``. ``root`` is the app's folder of uploads. If it is
    given, zips are unpacked inside it, and addresses are relative to it.
    """
    archive = next((step for step in (path, *path.parents) if suffix(step) == ".zip" and step.is_file()), None)
    path_on_disk = path
    temporary_folder = None
    if archive:
        if archive not in unpacked:
            with readers.errors_named_after(archive, archive.name):
                limits.check_bytes(archive.stat().st_size, "The file is", limits.FILE_BYTES)
                unpacked[archive] = archives.unpack(archive, root)
        temporary_folder = unpacked[archive]
        steps_inside = (stored_name(step) for step in path.relative_to(archive).parts if step != "..")
        path_on_disk = Path(temporary_folder.name, *steps_inside)

    # Uploaded and unpacked files may be stored under altered names, but the user knows them by their original ones.
    address = Path(original_name(str(path.relative_to(root)))) if root else Path(os.path.abspath(path))
    if not path_on_disk.is_dir():
        yield Source(original_name(path.name), path_on_disk, address=address, temporary_folder=temporary_folder)
        return

    files, zip_names = _search_folder(path_on_disk, path.name or address.name)
    notices: tuple[str, ...] = ()
    if zip_names:
        message = f"The zips in its folder ({format_list(zip_names)}) were not unpacked. To use one, open it directly."
        notices = (Notice(message, "left_out"),)
    for file in files:
        known_as = PurePath(original_name(str(file))) if root or archive else file
        yield Source(
            known_as.name,
            path_on_disk / file,
            address=address / known_as,
            found=True,
            notices=notices,
            temporary_folder=temporary_folder,
        )


def files_in(folder: Path) -> tuple[list[Path], list[Path]]:
    """Return the files below a folder that may be recordings or labels, and then all its files, as relative paths."""
    all_files = []
    for parent, subfolders, names in os.walk(folder):
        is_bids = "dataset_description.json" in names or any(name.startswith("sub-") for name in subfolders)
        skipped = _BIDS_FOLDERS_TO_SKIP if is_bids else set()
        # Changing the list in place keeps os.walk out of those folders.
        subfolders[:] = [name for name in subfolders if not archives.is_hidden(name) and name not in skipped]
        all_files += [Path(parent, name).relative_to(folder) for name in names if not archives.is_hidden(name)]
        limits.check_count(len(all_files), "files in the folder", 10 * limits.FILES)  # of any kind, hence more
    readable = [file for file in all_files if suffix(file) in READERS and not _NOT_RECORDINGS.search(file.name)]
    return readable, all_files


def _search_folder(folder: Path, name: str) -> tuple[list[Path], list[str]]:
    """Return a folder's recordings and label files, in order, and the names of any zips in it."""
    files, all_files = files_in(folder)
    limits.check_count(len(files), f"files in {name}", limits.FILES)
    if not files:
        # Reading a companion file raises an error that names the header that it needs.
        files = [file for file in all_files if suffix(file) in COMPANIONS]
    if not files:
        contents = format_list((file.name for file in all_files), 5) or "empty folders"
        raise InputError(f"{name}: it holds no recording, only {contents}. Give files ending in {', '.join(READERS)}.")
    check_one_subject(files, name)
    return sorted(files, key=natural_order), [file.name for file in all_files if suffix(file) == ".zip"]


def check_one_subject(files: Sequence[PurePath], name: str) -> None:
    """Raise if the paths name more than one subject. ``name`` is what the message calls their folder."""
    subjects = sorted({_subject_of(file) for file in files} - {""})
    if len(subjects) > 1:
        raise InputError(
            f"{name}: it holds {len(subjects)} subjects ({format_list(subjects, 6)}). "
            "Open one subject's folder or files, or score them all with bci-explorer subjects."
        )


def _subject_of(file: PurePath) -> str:
    """Return the subject in a file's name, or else in the nearest folder that names one, or else ""."""
    for step in reversed(file.parts):
        if match := _SUBJECT.search(step):
            return match[0]
    return ""


def arrange(sources: list[Source]) -> list[Source]:
    """Attach BIDS tables to their recordings, and return only the sources that are to be opened on their own."""
    formats = {source.format for source in sources}
    sources = [
        source
        for source in sources
        if COMPANIONS.get(source.format) not in formats and not _is_later_fif_part(source, sources)
    ]
    events_tables = [source for source in sources if source.path and _EVENTS_TABLE.search(source.path.name)]
    for source in sources:
        if source not in events_tables:
            _attach_sidecars(source, events_tables)
    attached = {source.labels for source in sources}

    def is_sidecar(source: Source) -> bool:
        if source in attached or (source.path and source.path.name.endswith("_channels.tsv")):
            return True
        # A BIDS events table that no recording claimed must not be paired with one later.
        return source in events_tables and source.found and source.address.name.startswith(("sub-", "task-"))

    sources = [source for source in sources if not is_sidecar(source)]
    make_names_unique(sources)
    return sources


def make_names_unique(sources: Sequence[Source]) -> None:
    """Rename files that share a name, with as many of their folders as it takes: day1/eeg.edf and day2/eeg.edf."""
    for depth in range(2, MAX_NAME_DEPTH + 1):
        distinct_files = {(source.name, source.address) for source in sources}  # one file may be given twice
        n_files_called = Counter(name for name, _ in distinct_files)
        for source in sources:
            if n_files_called[source.name] > 1 and source.path:
                source.name = "/".join(source.address.parts[-depth:]).removeprefix(source.address.anchor + "/")


def _is_later_fif_part(source: Source, sources: list[Source]) -> bool:
    """Return whether a file continues a split FIF file whose first part is there too. MNE reads it with that part."""
    if not source.format.startswith(".fif"):
        return False
    first_name = re.sub(r"(?<=_split-)\d+", "01", source.address.name)  # BIDS: a_split-02_eeg.fif
    first_name = re.sub(r"-\d+(?=\.fif)", "", first_name)  # MNE: a_raw-1.fif
    if first_name == source.address.name:
        return False
    return any(other.address == source.address.with_name(first_name) for other in sources)


def _entities(name: str) -> set[str]:
    """Return the parts of a BIDS file name, such as "sub-01" and "task-mi", without any ending "events.tsv"."""
    return set(re.split(r"[_.]", _EVENTS_TABLE.sub("", name))) - {""}


def _attach_sidecars(source: Source, events_tables: list[Source]) -> None:
    """Give a recording its BIDS tables of events and of channels, if it has them.

    As in BIDS, ``task-mi_events.tsv`` applies to every ``task-mi`` recording in or below its folder, and the table
    with the most specific name wins.
    """
    if source.path is None:
        return
    recording_entities = _entities(source.path.name)

    def applies(table: Source) -> bool:
        entities = _entities(table.address.name)
        if not (entities <= recording_entities and table.address.parent in source.address.parents):
            return False
        return bool(entities) or table.address.parent == source.address.parent  # a bare events.tsv must be beside it

    applicable = [table for table in events_tables if applies(table)]
    bids_name = re.fullmatch(r"(?P<stem>sub-.*)_eeg\.\w+", source.path.name)
    # Outside BIDS, a bare events.tsv is left to be paired like any other label file.
    if applicable and (bids_name or _entities(applicable[0].address.name)):
        source.labels = max(applicable, key=lambda table: len(_entities(table.address.name)))
    if bids_name:
        channels_table = source.path.with_name(f"{bids_name['stem']}_channels.tsv")
        if channels_table.is_file():
            source.channels_table = channels_table
