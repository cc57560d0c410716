"""What a Python object holds: MNE's Raw and Epochs, a DataFrame, arrays, or what MOABB returns."""

from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from explorer.checks import InputError
from explorer.eeg.readers import edf, mne_files
from explorer.eeg.readers.contents import Contents, RawTable, Variables


def is_moabb(source: Any) -> bool:
    return isinstance(source, tuple) and len(source) == 3 and isinstance(source[2], pd.DataFrame)


def read_object(source: Any, name: str) -> dict[str, Contents]:
    """By name. MOABB's (X, y, metadata) has an entry for each session."""
    if isinstance(source, mne.io.BaseRaw):
        file = source.filenames[0] if source.filenames else None
        name = Path(file).name if file else source.info["description"] or name
        if file and edf.has_pauses(Path(file)):
            raise InputError(
                f"{name} has pauses (EDF+D), which a Raw leaves out, so its cues are wrong. Give the path."
            )
        return {name: mne_files.from_raw(source, name)}
    if isinstance(source, mne.BaseEpochs):
        return {name: mne_files.from_epochs(source)}
    if isinstance(source, pd.DataFrame):
        named = any(source.index.names) and not set(source.index.names) & set(source.columns)
        return {name: RawTable(source.reset_index() if named and _index_is_layout(source) else source)}
    if isinstance(source, np.ndarray | pd.Series):
        if source.ndim == 1:
            raise InputError("A flat array is no recording. Trials and their labels go together: load((X, y)).")
        source = (source, None)
    if isinstance(source, tuple) and len(source) == 2:
        return {name: _pair(*source)}
    if is_moabb(source):
        return _sessions(*source)
    raise InputError(
        f"Cannot load a {type(source).__name__}. Give paths, mne.io.Raw, mne.Epochs, a DataFrame, an array, "
        "(X, y), or MOABB's (X, y, metadata)."
    )


def _index_is_layout(frame: pd.DataFrame) -> bool:
    """Whether the index holds what ``to_data_frame(index=...)`` moves there."""
    return set(frame.index.names) <= {"time", "epoch", "condition"}


def _pair(X: Any, y: Any, *, moabb: bool = False) -> Contents:
    if isinstance(X, mne.BaseEpochs):
        return mne_files.from_epochs(X, y, moabb=moabb)
    columns = {"ch_names": np.array(X.columns, str)} if isinstance(X, pd.DataFrame) else {}
    return Variables({"X": np.asarray(X), **({} if y is None else {"y": np.asarray(y)}), **columns})


def _sessions(X: Any, y: Any, metadata: pd.DataFrame) -> dict[str, Contents]:
    if not len(X) == len(y) == len(metadata):
        raise InputError(
            f"X, y and metadata have {len(X)}, {len(y)} and {len(metadata)} rows. Give one a trial in each."
        )
    if "subject" in metadata and metadata["subject"].nunique() > 1:
        raise InputError(f"The metadata hold {metadata['subject'].nunique()} subjects. Load one subject at a time.")
    sessions = np.asarray(metadata.get("session", np.ones(len(y), int)))
    return {
        f"session {session}": _pair(X[sessions == session], np.asarray(y)[sessions == session], moabb=True)
        for session in pd.unique(sessions)
    }
