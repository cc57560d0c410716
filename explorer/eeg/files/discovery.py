"""From what the user names to Sources: look inside folders and zips, and see which files belong together."""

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
from explorer.eeg.files.sources import Source
from explorer.eeg.readers import COMPANIONS, READERS, suffix
from explorer.eeg.readers.objects import read_object
from explorer.notices import format_list

ONE_SUBJECT = r"sub-[^\W_]+|S\d{3}(?=R\d\d)|^[A-Z]\d\d(?=(?:\d\d)?[TE]\.)"  # BIDS; PhysioNet; Graz (B0101T, A01E)
NOT_RECORDINGS = re.compile(
    r"readme|licen[cs]e|changes\.|sha\d+sums|participants|impedance|_(channels|electrodes|scans|sessions|beh|physio)\.tsv"
    r"|^(adapted-)?decoder\.npz",
    re.I,
)
_BIDS_EXTRAS = {"derivatives", "sourcedata", "code", "stimuli", "phenotype"}
_EVENTS = re.compile(r"(?:^|[_.-])events\.tsv$", re.I)


def natural_order(path: PurePath) -> list[str]:
    """A sort key for the likely order of recording: run 2 before run 10, train before test, A01T before A01E."""
    name = re.sub(r"(?<=^[A-Z]\d\d)T\.", ".0.", path.name)
    early = r"(?<![a-z])(train(ing)?|calib(ration)?|pre|before|offline)(?![a-z])"
    whole = re.sub(early, "!", str(path.parent / name), flags=re.I)
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", whole)]


def as_list(given: Any) -> list[Any]:
    """Return one source, or several, as a list. A tuple of paths is several, but ``(X, y)`` is one."""
    are_paths = isinstance(given, tuple) and all(isinstance(item, str | os.PathLike) for item in given)
    return list(given) if isinstance(given, list) or are_paths else [given]


def gather(given: Any, *, unpacked: dict[Path, Any] | None = None) -> list[Source]:
    """One source or a list of them. Companion files are passed over, and BIDS tables join their recordings.

    ``unpacked`` remembers zips from call to call.
    """
    unpacked = {} if unpacked is None else unpacked
    sources: list[Source] = []
    items = as_list(given)
    for number, item in enumerate(items, 1):
        if isinstance(item, Source):
            sources.append(item)
        elif isinstance(item, str | os.PathLike):
            sources += files_at(Path(item), unpacked)
        else:
            sources += [Source(name, held=held) for name, held in read_object(item, f"recording {number}").items()]
    return sources if all(isinstance(item, Source) for item in items) else arrange(sources)


def files_at(path: Path, unpacked: dict[Path, Any], root: Path | None = None) -> Iterator[Source]:
    """The file at this path, or those inside it. The path may lead into a zip.

    Given a ``root``, zips are unpacked inside it, and addresses start from it.
    """
    archive = next((part for part in (path, *path.parents) if suffix(part) == ".zip" and part.is_file()), None)
    real, keeps = path, None
    if archive:
        if archive not in unpacked:
            with readers.naming(archive, archive.name):
                limits.check_bytes(archive.stat().st_size, "The file is", limits.FILE_BYTES)
                unpacked[archive] = archives.unpack(archive, root)
        keeps = unpacked[archive]
        real = Path(keeps.name, *(stored_name(part) for part in path.relative_to(archive).parts if part != ".."))
    address = path.relative_to(root) if root else Path(os.path.abspath(path))
    if root:  # an upload, which its owner knows by its original name
        address = Path(original_name(str(address)))
    if not real.is_dir():
        yield Source(original_name(path.name), real, address=address, keeps=keeps)
        return
    inside, zips = _recordings_in(real, path.name or address.name)
    notices = (f"Beside it, not unpacked: {format_list(zips)}. Open a zip by its own name.",) * bool(zips)
    for file in inside:
        known_as = PurePath(original_name(str(file))) if root or archive else file
        yield Source(known_as.name, real / file, address=address / known_as, found=True, notices=notices, keeps=keeps)


def files_in(folder: Path) -> tuple[list[Path], list[Path]]:
    """The files below a folder that may be recordings or labels, and all its files, as relative paths."""
    found = []
    for root, folders, names in os.walk(folder):
        bids = "dataset_description.json" in names or any(name.startswith("sub-") for name in folders)
        folders[:] = [name for name in folders if not (archives.is_hidden(name) or (bids and name in _BIDS_EXTRAS))]
        found += [Path(root, name).relative_to(folder) for name in names if not archives.is_hidden(name)]
        limits.check_count(len(found), "files in the folder", 10 * limits.FILES)
    return [file for file in found if suffix(file) in READERS and not NOT_RECORDINGS.search(file.name)], found


def _recordings_in(folder: Path, name: str) -> tuple[list[Path], list[str]]:
    """In order, and the names of any zips among them."""
    files, found = files_in(folder)
    limits.check_count(len(files), f"files in {name}", limits.FILES)
    files = files or [file for file in found if suffix(file) in COMPANIONS]  # reading them will say what is missing
    if not files:
        raise InputError(
            f"{name}: it holds no recording, only {format_list((file.name for file in found), 5) or 'empty folders'}. "
            f"Give files ending in {', '.join(READERS)}."
        )
    check_one_subject(files, name)
    return sorted(files, key=natural_order), [file.name for file in found if suffix(file) == ".zip"]


def check_one_subject(files: Sequence[PurePath], name: str) -> None:
    pattern = re.compile(rf"{ONE_SUBJECT}|(?i:subj(?:ect)?[ _-]?\d+)")
    matches = (next(filter(None, map(pattern.search, reversed(file.parts))), None) for file in files)
    if len(subjects := sorted({match[0] for match in matches if match})) > 1:
        raise InputError(
            f"{name}: it holds {len(subjects)} subjects ({format_list(subjects, 6)}). "
            "Open one subject's folder or files, or score them all with bci-explorer subjects."
        )


def arrange(sources: list[Source]) -> list[Source]:
    """Pass over companions, hand BIDS tables to their recordings, and tell files of one name apart."""
    headers = {source.kind for source in sources}
    sources = [s for s in sources if COMPANIONS.get(s.kind) not in headers and not _continues_another(s, sources)]
    tables = [source for source in sources if source.path and _EVENTS.search(source.path.name)]
    for source in (source for source in sources if source.path and source not in tables):
        _add_sidecars(source, tables)
    taken = {source.labels for source in sources}
    sources = [s for s in sources if s not in taken and not (s.path and s.path.name.endswith("_channels.tsv"))]
    sources = [s for s in sources if not (s in tables and s.found and s.address.name.startswith(("sub-", "task-")))]
    tell_apart(sources)
    return sources


def tell_apart(sources: Sequence[Source]) -> None:
    """Call files that share a name by as many of their folders as it takes."""
    for depth in range(2, 10):
        counts = Counter(name for name, _ in {(source.name, source.address) for source in sources})
        for source in (source for source in sources if counts[source.name] > 1 and source.path):
            source.name = "/".join(source.address.parts[-depth:]).removeprefix(source.address.anchor + "/")


def _continues_another(source: Source, sources: list[Source]) -> bool:
    """Whether this is a later part of a split FIF file, which is read with the first."""
    if not source.kind.startswith(".fif"):
        return False
    first = re.sub(r"-\d+(?=\.fif)", "", re.sub(r"(?<=_split-)\d+", "01", source.address.name))
    return first != source.address.name and any(other.address == source.address.with_name(first) for other in sources)


def _entities(name: str) -> set[str]:
    return set(re.split(r"[_.]", _EVENTS.sub("", name))) - {""}


def _add_sidecars(source: Source, tables: list[Source]) -> None:
    """The events table whose name is the recording's own, or a part of it, in its folder or one above."""
    assert source.path
    own = _entities(source.path.name)
    fitting = [
        table
        for table in tables
        if _entities(table.address.name) <= own
        and table.address.parent in source.address.parents
        and (_entities(table.address.name) or table.address.parent == source.address.parent)
    ]
    stem = re.fullmatch(r"(sub-.*)_eeg\.\w+", source.path.name)
    if fitting and (stem or _entities(fitting[0].address.name)):
        source.labels = max(fitting, key=lambda table: len(_entities(table.address.name)))
    if stem and (table := source.path.with_name(f"{stem[1]}_channels.tsv")).is_file():
        source.channels = table
