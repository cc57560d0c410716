"""Report what a file or a Python object holds, in one of the forms in ``contents``.

Readers are given no options, because ``interpret`` decides what it all means. ``READERS`` has one for each ending.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from explorer.checks import InputError
from explorer.eeg import limits
from explorer.eeg.readers import array_files, edf, gdf, mne_files, text, xdf
from explorer.eeg.readers.contents import Contents

READERS: dict[str, Callable[[Path], Contents]] = {
    **dict.fromkeys((".edf", ".bdf"), edf.read_edf),
    ".gdf": gdf.read_gdf,
    ".vhdr": mne_files.read_brainvision,
    ".set": mne_files.read_eeglab,
    ".fif": mne_files.read_fif,
    ".fif.gz": mne_files.read_fif,
    ".xdf": xdf.read_xdf,
    **dict.fromkeys((".npz", ".npy", ".mat"), array_files.read_variables),
    **dict.fromkeys((".csv", ".tsv", ".txt"), text.read_text),
    ".xlsx": text.read_workbook,
}
# Files that are read through a header, with the ending of that header
COMPANIONS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}


def suffix(path: Path) -> str:
    """Return a file's ending in lower case, with ".fif.gz" as one ending."""
    return ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()


def read(path: Path, *, any_text: bool = False) -> Contents:
    """Return what a file holds. With ``any_text``, a file with an unknown ending is read as text."""
    if path.is_dir():
        raise InputError("This is a folder. Name a file in it.")
    if not path.is_file():
        raise InputError("No such file. Check the path.", kind="unavailable")
    if path.stat().st_size == 0:
        raise InputError("The file is empty. Copy or export it again.")
    limits.check_bytes(path.stat().st_size, "The file is", limits.FILE_BYTES)
    if suffix(path) in READERS:
        return READERS[suffix(path)](path)
    if any_text:
        return text.read_text(path)
    if is_bci2000(path):
        raise InputError("This is a BCI2000 file, which is not supported. Convert it to EDF or GDF (BioSig can).")
    if suffix(path) in COMPANIONS:
        raise InputError(f"This is a companion file. Open it together with its {COMPANIONS[suffix(path)]} file.")
    raise InputError(f"This kind of file is not supported. Save it as one of {', '.join(READERS)}.")


def is_bci2000(path: Path) -> bool:
    """Return whether a file starts as BCI2000's do. Their ending, .dat, is also that of BrainVision's samples."""
    with path.open("rb") as file:
        return file.read(9) in (b"BCI2000V=", b"HeaderLen")


@contextmanager
def errors_named_after(path: Path, name: str) -> Iterator[None]:
    """Turn whatever reading a file raises into an InputError that names it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: " + error.notice) from None
    except MemoryError:
        raise InputError(
            f"{name}: there is not enough memory to read it. Split it, or drop channels.", kind="too_large"
        ) from None
    except Exception as error:  # parsers raise anything at all on a damaged file
        folder = str(path.resolve().parent) + os.sep
        cause = str(error).replace(folder, "").strip() or type(error).__name__
        raise InputError(
            f"{name}: cannot be read as a {suffix(path)} file ({cause:.200}). It may be damaged, cut short "
            "or of another format. Export it again."
        ) from error
