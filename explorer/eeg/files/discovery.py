"""Turn the paths and objects that the user gives into Sources, one for each recording or label file.

Folders and zips are searched, and their files are put in the likely order of recording. Files that are only a part of
another recording get no Source of their own. So this folder gives two::

    run1.vhdr, run1.eeg, run1.vmrk      one Source, the .vhdr, whose reader opens the other two
    sub-01_eeg.edf, sub-01_events.tsv   one Source, the .edf, with the events table as its labels
    README.txt                          none

No recording is read here. Each file that gets no Source is added to the list ``passed_over``, with the reason.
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
# Ways to name a person, surest first. Only the first that a folder uses counts, so sub-01/P02.edf is not two people.
_NOT_A_DATE = r"(?!\d\d[-_.]\d\d[-_.]\d{4}|\d{4}[-_.]\d\d[-_.]\d\d)"
_PERSON_WORD = r"participant|patient|person|volunteer|proband|subject|subj|sub|sbj|user|vp"
_PERSON_NAMES = (
    re.compile(rf"{SUBJECT_PATTERN}|(?i:subj(?:ect)?[ _-]?\d+)"),
    re.compile(rf"(?<![A-Za-z])(?i:{_PERSON_WORD})(?:[ _-]?{_NOT_A_DATE}\d{{1,5}}(?!\d)|[ _-][A-H](?![^\W_]))"),
    re.compile(r"(?<![^\W_])[Pp]0?\d\d(?!\d)"),  # P01 and P001, but not the P300
)
_PERSON_OR_SESSION = re.compile(r"(?<![^\W_])[SsPp]\d+")  # S1 may be a subject or a session, and P1 a person or a part

# Files with a readable suffix that hold no recording: a dataset's paperwork, and the Decoders saved by a live session.
_NOT_RECORDINGS = re.compile(
    r"readme|licen[cs]e|changes\.|sha\d+sums|participants|impedance|_(channels|electrodes|scans|sessions|beh|physio)\.tsv"
    r"|^(adapted-)?decoder\.npz",
    re.I,
)
_BIDS_FOLDERS_TO_SKIP = {"derivatives", "sourcedata", "code", "stimuli", "phenotype"}
_EVENTS_TABLE = re.compile(r"(?:^|[_.-])events\.tsv$", re.I)
EARLY_WORD = re.compile(r"(?<![a-z])(train(ing)?|calib(ration)?|pre|before|offline)(?![a-z])", re.I)

MAX_NAME_DEPTH = 9  # parts of a path that may be used to tell two files of one name apart

PassedOver = list[tuple[str, str]]
"""The name of each file that is not used, and the reason, such as ("notes.pdf", "its format is not supported")."""


def natural_order(path: PurePath) -> list[str]:
    """Return a sort key for the likely order of recording.

    >>> names = ["run10.edf", "run2.edf", "test.edf", "train.edf", "A01E.gdf", "A01T.gdf"]
    >>> [str(path) for path in sorted(map(PurePath, names), key=natural_order)]
    ['train.edf', 'A01T.gdf', 'A01E.gdf', 'run2.edf', 'run10.edf', 'test.edf']
    """
    # Graz's T (training) and words such as "train" are replaced with characters that sort before any letter.
    name = re.sub(r"(?<=^[A-Z]\d\d)T\.", ".0.", path.name)
    whole_path = EARLY_WORD.sub("!", str(path.parent / name))
    return [piece.zfill(12) if piece.isdigit() else piece for piece in re.split(r"(\d+)", whole_path)]


def as_list(given: Any) -> list[Any]:
    """Return one source, or several, as a list. A tuple of paths is several, but ``(X, y)`` is one."""
    are_paths = isinstance(given, tuple) and all(isinstance(item, str | os.PathLike) for item in given)
    return list(given) if isinstance(given, list) or are_paths else [given]


def discover_sources(
    given: object, *, unpacked: UnpackedZips | None = None, passed_over: PassedOver | None = None
) -> list[Source]:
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
            sources += files_at(Path(item), unpacked, passed_over=passed_over)
        else:
            for name, contents in read_object(item, f"recording {number}").items():
                sources.append(Source(name, in_memory=contents))
    return arrange(sources, passed_over)


def files_at(
    path: Path, unpacked: UnpackedZips, root: Path | None = None, *, passed_over: PassedOver | None = None
) -> Iterator[Source]:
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

    files, notices = _search_folder(path_on_disk, path.name or address.name, passed_over)
    for file in files:
        known_as = PurePath(original_name(str(file))) if root or archive else file
        yield Source(
            known_as.name,
            path_on_disk / file,
            address=address / known_as,
            found=True,
            folder=None if root else address,
            notices=notices,
            temporary_folder=temporary_folder,
        )


def files_in(folder: Path) -> tuple[list[Path], dict[Path, str]]:
    """Return the files below a folder that may be recordings or labels, and why each other file or subfolder is not.

    The paths are relative to the folder.
    """
    files = []
    reasons = {}
    for parent, subfolders, names in os.walk(folder):
        place = Path(parent).relative_to(folder)
        is_bids = "dataset_description.json" in names or any(name.startswith("sub-") for name in subfolders)
        for name in subfolders:
            if archives.is_hidden(name):
                reasons[place / name] = "it is a hidden folder"
            elif is_bids and name in _BIDS_FOLDERS_TO_SKIP:
                reasons[place / name] = "BIDS keeps no raw recordings in this folder"
        # Changing the list in place keeps os.walk out of those folders.
        subfolders[:] = [name for name in subfolders if place / name not in reasons]
        for name in names:
            if reason := _why_not_read(place / name):
                reasons[place / name] = reason
            else:
                files.append(place / name)
        limits.check_count(len(files) + len(reasons), "files in the folder", 10 * limits.FILES)  # of any kind
    return files, reasons


def _why_not_read(file: Path) -> str:
    """Return why a file's name shows that it is not to be opened on its own, or else ""."""
    if archives.is_hidden(file.name):
        return "it is a hidden file"
    if suffix(file) in COMPANIONS:
        return f"it is read only through a {COMPANIONS[suffix(file)]} file that names it"
    if suffix(file) == ".zip":
        return "a zip within a folder is not unpacked"
    if suffix(file) not in READERS:
        return "its format is not supported"
    if file.name.endswith("_channels.tsv"):
        return "it is read only with the BIDS recording of the same name"
    return "by its name, it holds no recording" if _NOT_RECORDINGS.search(file.name) else ""


def _search_folder(folder: Path, name: str, passed_over: PassedOver | None) -> tuple[list[Path], tuple[str, ...]]:
    """Return a folder's recordings and label files, in order, and any notices about it."""
    files, reasons = files_in(folder)
    if passed_over is not None:
        passed_over += sorted((original_name(file.as_posix()), reason) for file, reason in reasons.items())
    others = [file for file in reasons if not archives.is_hidden(file.name)]
    limits.check_count(len(files), f"files in {name}", limits.FILES)
    if not files:
        # Reading a companion file raises an error that names the header that it needs.
        files = [file for file in others if suffix(file) in COMPANIONS]
    if not files:
        contents = format_list((file.name for file in others), 5) or "empty folders"
        raise InputError(f"{name}: it holds no recording, only {contents}. Give files ending in {', '.join(READERS)}.")
    notices = check_one_subject(files, name)
    if zip_names := [file.name for file in others if suffix(file) == ".zip"]:
        message = f"The zips in its folder ({format_list(zip_names)}) were not unpacked. To use one, open it directly."
        notices.append(Notice(message, "left_out"))
    return sorted(files, key=natural_order), tuple(notices)


def check_one_subject(files: Sequence[PurePath], name: str) -> list[Notice]:
    """Raise if the paths name more than one subject, and return a notice if they may. ``name`` is their folder's."""
    for pattern in _PERSON_NAMES:
        subjects = sorted({_subject_of(file, pattern) for file in files} - {""})
        # Patient_1 and patient01 are one person.
        if len({re.sub(r"[ _-]|(?<!\d)0+(?=\d)", "", subject.casefold()) for subject in subjects}) > 1:
            raise InputError(
                f"{name}: it holds {len(subjects)} subjects ({format_list(subjects, 6)}). "
                "Open one subject's folder or files, or score them all with bci-explorer subjects."
            )
        if subjects or pattern.search(name):
            return []
    codes = sorted({_subject_of(file, _PERSON_OR_SESSION) for file in files} - {""})
    if len(codes) < 2:
        return []
    message = (
        f"The files of {format_list(codes, 6)} are taken to be from one person. If those are different people, open "
        "one person's files, or score them all with bci-explorer subjects."
    )
    return [Notice(message, "assumed")]


def _subject_of(file: PurePath, pattern: re.Pattern[str]) -> str:
    """Return the subject in a file's name, or else in the nearest folder that names one, or else ""."""
    for step in reversed(file.parts):
        if match := pattern.search(step):
            return match[0]
    return ""


def arrange(sources: list[Source], passed_over: PassedOver | None = None) -> list[Source]:
    """Attach BIDS tables to their recordings, and return only the sources that are to be opened on their own."""
    formats = {source.format for source in sources}
    reasons = {}
    for source in sources:
        if COMPANIONS.get(source.format) in formats or (source.path and source.path.name.endswith("_channels.tsv")):
            reasons[source] = _why_not_read(Path(source.address.name))
        elif _is_later_fif_part(source, sources):
            reasons[source] = "it is read with the first part of its recording"

    events_tables = [source for source in sources if source.path and _EVENTS_TABLE.search(source.path.name)]
    for table in events_tables:
        # A BIDS events table that no recording claims must not be paired with one later.
        if table.found and table.address.name.startswith(("sub-", "task-")):
            reasons[table] = "no recording takes its events from it"
    for source in sources:
        if source not in events_tables and source not in reasons:
            _attach_sidecars(source, events_tables)
            if source.labels:
                reasons[source.labels] = "it is read as the events of the recordings that it is named after"

    if passed_over is not None:
        passed_over += [(source.name, reason) for source, reason in reasons.items()]
    sources = [source for source in sources if source not in reasons]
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
    with the most specific name wins, or else the nearest.
    """
    if source.path is None:
        return
    recording_entities = _entities(source.path.name)

    def applies(table: Source) -> bool:
        entities = _entities(table.address.name)
        if not (entities <= recording_entities and table.address.parent in source.address.parents):
            return False
        return bool(entities) or table.address.parent == source.address.parent  # a bare events.tsv must be beside it

    def specificity(table: Source) -> tuple[int, int]:
        return len(_entities(table.address.name)), len(table.address.parts)

    best = max(filter(applies, events_tables), key=specificity, default=None)
    bids_name = re.fullmatch(r"(?P<stem>sub-.*)_eeg\.\w+", source.path.name)
    # Outside BIDS, a bare events.tsv is left to be paired like any other label file.
    if best and (bids_name or _entities(best.address.name)):
        source.labels = best
    if bids_name:
        channels_table = source.path.with_name(f"{bids_name['stem']}_channels.tsv")
        if channels_table.is_file():
            source.channels_table = channels_table
