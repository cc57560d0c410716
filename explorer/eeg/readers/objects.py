"""Report what a Python object holds: MNE's Raw or Epochs, a DataFrame, arrays, or what MOABB returns."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from explorer.checks import InputError, Labels
from explorer.eeg.readers import edf, mne_files
from explorer.eeg.readers.contents import Contents, RawTable, Variables
from explorer.eeg.recordings import NumericArray

_MNE_INDEX_NAMES = {"time", "epoch", "condition"}  # the columns that ``to_data_frame(index=...)`` moves to the index


def is_moabb(source: object) -> bool:
    """Return whether this is the (X, y, metadata) that a MOABB paradigm returns."""
    return isinstance(source, tuple) and len(source) == 3 and isinstance(source[2], pd.DataFrame)


def read_object(source: object, name: str) -> dict[str, Contents]:
    """Return the object's contents under its own name, or else ``name``. MOABB's have an entry for each session."""
    if isinstance(source, mne.io.BaseRaw):
        return _read_raw(source, name)
    if isinstance(source, mne.BaseEpochs):
        return {name: mne_files.from_epochs(source)}
    if isinstance(source, pd.DataFrame):
        return {name: RawTable(_with_mne_index_as_columns(source))}
    if isinstance(source, np.ndarray | pd.Series):
        if source.ndim == 1:
            raise InputError(
                "A one-dimensional array is not a recording. If it holds labels, give it in one tuple with the "
                "trials: load((X, y))."
            )
        return {name: _read_trials(source, None)}
    if isinstance(source, tuple) and len(source) == 2:
        return {name: _read_trials(*source)}
    if isinstance(source, tuple) and is_moabb(source):
        return _read_sessions(*source)
    raise InputError(
        f"Cannot load a {type(source).__name__}. Give paths, mne.io.Raw, mne.Epochs, a DataFrame, an array, "
        "(X, y), or MOABB's (X, y, metadata)."
    )


def _read_raw(raw: mne.io.BaseRaw, default_name: str) -> dict[str, Contents]:
    file = raw.filenames[0] if raw.filenames else None
    if file:
        name = Path(file).name
        if edf.has_pauses(Path(file)):
            raise InputError(
                f"{name} has pauses (EDF+D), which a Raw leaves out, so its cues are wrong. Give the path."
            )
    else:
        name = raw.info["description"] or default_name
    return {name: mne_files.from_raw(raw, name)}


def _with_mne_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Move the index back to the columns if MNE put times, epochs or conditions there."""
    index_names = set(frame.index.names)
    if index_names <= _MNE_INDEX_NAMES and index_names.isdisjoint(frame.columns):
        return frame.reset_index()
    return frame


def _read_trials(X: ArrayLike | mne.BaseEpochs, y: Labels | None, *, moabb: bool = False) -> Contents:
    if isinstance(X, mne.BaseEpochs):
        return mne_files.from_epochs(X, y, moabb=moabb)
    arrays = {"X": np.asarray(X)}
    if y is not None:
        arrays["y"] = np.asarray(y)
    if isinstance(X, pd.DataFrame):
        arrays["ch_names"] = np.array(X.columns, str)
    return Variables(arrays)


def _read_sessions(X: NumericArray | mne.BaseEpochs, y: Labels, metadata: pd.DataFrame) -> dict[str, Contents]:
    """Split MOABB's trials by session, in the order in which the sessions first appear."""
    if not len(X) == len(y) == len(metadata):
        raise InputError(
            f"X, y and metadata have {len(X)}, {len(y)} and {len(metadata)} rows. Give one row for each trial in all."
        )
    if "subject" in metadata and metadata["subject"].nunique() > 1:
        raise InputError(f"The metadata hold {metadata['subject'].nunique()} subjects. Load one subject at a time.")
    session_of_trial = np.asarray(metadata.get("session", np.ones(len(y), int)))
    sessions = {}
    for session in pd.unique(session_of_trial):
        in_session = session_of_trial == session
        sessions[f"session {session}"] = _read_trials(X[in_session], np.asarray(y)[in_session], moabb=True)
    return sessions
