"""Open a file or a Python object as Recordings. Every reader's errors pass through here, to be named."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from explorer.checks import InputError
from explorer.eeg import limits
from explorer.eeg.readers import arrays, containers, gdf, mne_files, tables, text, xdf
from explorer.eeg.recordings import Hints, LabelList, Recording, label_text

READERS: dict[str, Callable[[Path, Hints], Recording]] = {
    **dict.fromkeys((".edf", ".bdf"), mne_files.read_edf),
    ".gdf": gdf.read_gdf,
    ".vhdr": mne_files.read_brainvision,
    ".set": mne_files.read_eeglab,
    ".fif": mne_files.read_fif,
    ".fif.gz": mne_files.read_fif,
    ".xdf": xdf.read_xdf,
    **dict.fromkeys((".npz", ".npy", ".mat"), arrays.read_variables),
    **dict.fromkeys((".csv", ".tsv", ".txt", ".xlsx"), tables.read_table),
}
COMPANIONS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}


def suffix(path: Path) -> str:
    return ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()


def natural_order(path: Path) -> list[str]:
    """A sort key for the likely order of recording: run 2 before run 10, train before test, A01T before A01E."""
    name = re.sub(r"(?<=^[A-Z]\d\d)T\.", ".0.", path.name)
    name = re.sub(r"(?<![a-z])(train(ing)?|calib(ration)?|pre|before|offline)(?![a-z])", "!", name, flags=re.I)
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", str(path.parent / name))]


def open_recordings(sources: Any, hints: Hints | None = None) -> list[Recording]:
    """Open one source or a list of them. A companion file next to its header is passed over."""
    hints = hints or Hints()
    is_path = str | os.PathLike
    several = isinstance(sources, list) or (isinstance(sources, tuple) and all(isinstance(s, is_path) for s in sources))
    items = list(sources) if several else [sources]
    headers = {suffix(Path(item)) for item in items if isinstance(item, is_path)}
    recordings: list[Recording] = []
    for number, item in enumerate(items, 1):
        if not isinstance(item, is_path):
            recordings += _open_object(item, f"recording {number}", hints)
        elif COMPANIONS.get(suffix(Path(item))) not in headers:
            recordings.append(_open_file(Path(item), hints))
    return recordings


def read_labels(source: Any, hints: Hints) -> LabelList:
    """The labels in a .mat, .npz, .npy, Excel or text file, or in a sequence."""
    if not isinstance(source, str | os.PathLike):
        return LabelList("The label list", [label_text(value) for value in np.ravel(source)])
    path = Path(source)
    with _reading(path):
        if suffix(path) in (".mat", ".npz", ".npy"):
            return LabelList(path.name, arrays.only_labels(containers.load_variables(path), hints.label_name))
        return LabelList(path.name, *tables.only_labels(text.read_lines(path, None, []), hints.label_name))


def _open_file(path: Path, hints: Hints) -> Recording:
    with _reading(path):
        if suffix(path) in COMPANIONS:
            raise InputError(f"This is a companion file. Open it together with its {COMPANIONS[suffix(path)]} file.")
        if suffix(path) not in READERS:
            raise InputError(f"This kind of file is not supported. Save it as one of {', '.join(READERS)}.")
        return READERS[suffix(path)](path, hints)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Check a file's size, and turn whatever reading it raises into an InputError that names it."""
    try:
        if not path.is_file():
            raise InputError(
                "This is a folder. Name the files in it." if path.is_dir() else "No such file. Check the path."
            )
        if path.stat().st_size == 0:
            raise InputError("The file is empty. Copy or export it again.")
        limits.check_bytes(path.stat().st_size, "The file is", limits.FILE_BYTES)
        yield
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    except Exception as error:  # parsers raise anything at all on a damaged file
        cause = str(error).replace(str(path.resolve().parent) + os.sep, "").strip() or type(error).__name__
        raise InputError(
            f"{path.name}: cannot be read as a {suffix(path)} file ({cause:.200}). It may be damaged, cut short "
            "or of another format. Export it again."
        ) from error


def _open_object(source: Any, name: str, hints: Hints) -> list[Recording]:
    if isinstance(source, Recording):
        return [source]
    if isinstance(source, mne.io.BaseRaw):
        file = source.filenames[0] if source.filenames else None
        return [mne_files.from_raw(source, Path(file).name if file else source.info["description"] or name)]
    if isinstance(source, mne.BaseEpochs):
        return [mne_files.from_epochs(source, name)]
    if isinstance(source, pd.DataFrame):
        return [tables.from_frame(source, name, hints, [])]
    if isinstance(source, np.ndarray | pd.Series):
        if source.ndim == 1:
            raise InputError("A flat array is no recording. Trials and their labels go together: load((X, y)).")
        source = (source, None)
    if isinstance(source, tuple) and len(source) == 2:
        X, y = source
        if isinstance(X, mne.BaseEpochs):
            return [mne_files.from_epochs(X, name, y)]
        columns = {"ch_names": np.array(X.columns, str)} if isinstance(X, pd.DataFrame) else {}
        labels = {} if y is None else {"y": np.asarray(y)}
        return [arrays.from_variables({"X": np.asarray(X), **labels, **columns}, name, hints)]
    if isinstance(source, tuple) and len(source) == 3 and isinstance(source[2], pd.DataFrame):
        return _open_moabb(*source, hints=hints)
    raise InputError(
        f"Cannot load a {type(source).__name__}. Give paths, mne.io.Raw, mne.Epochs, a DataFrame, an array, "
        "(X, y), or MOABB's (X, y, metadata)."
    )


def _open_moabb(X: Any, y: Any, metadata: pd.DataFrame, hints: Hints) -> list[Recording]:
    """One recording for each session."""
    if not len(X) == len(y) == len(metadata):
        raise InputError(
            f"X, y and metadata have {len(X)}, {len(y)} and {len(metadata)} rows. Give one a trial in each."
        )
    if "subject" in metadata and metadata["subject"].nunique() > 1:
        raise InputError(f"The metadata hold {metadata['subject'].nunique()} subjects. Load one subject at a time.")
    sessions = np.asarray(metadata.get("session", np.ones(len(y), int)))
    return [
        _open_object((X[sessions == session], np.asarray(y)[sessions == session]), f"session {session}", hints)[0]
        for session in pd.unique(sessions)
    ]
