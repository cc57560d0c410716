"""Unpack a zip archive into a temporary folder of its own, within the limits on size."""

import re
import shutil
import tempfile
import zipfile
from pathlib import Path

from explorer.checks import InputError
from explorer.eeg import limits
from explorer.eeg.file_names import safe_name, safe_path

UnpackedZips = dict[Path, tempfile.TemporaryDirectory[str]]
"""The folder that each zip has been unpacked into, by the path of the zip."""

_HIDDEN_START = re.compile(r"\.[^.]|~\$")  # dotfiles, but not "..", and the lock files of Microsoft Office
_ENCRYPTED_BIT = 1  # of a zip member's flag_bits


def is_hidden(name: str) -> bool:
    """Return whether a path is, or lies inside, something that a system or a program keeps for itself."""
    return any(part == "__MACOSX" or _HIDDEN_START.match(part) for part in re.split(r"[\\/]", name))


def unpack(path: Path, within: Path | None = None) -> tempfile.TemporaryDirectory[str]:
    """Unpack a zip into a new temporary folder, which is made inside ``within`` if that is given.

    The folder is deleted once nothing refers to the returned object. Symbolic links become plain files, and no name
    can lead out of the folder.
    """
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if not (member.is_dir() or is_hidden(member.filename))]
        limits.check_count(len(members), "files in it", limits.FILES)
        # The stated sizes can be trusted, because zipfile reads no more of a member than its stated size.
        limits.check_bytes(sum(member.file_size for member in members), limits.UNPACKS)
        if any(member.flag_bits & _ENCRYPTED_BIT for member in members):
            raise InputError("It is locked with a password. Unpack it, and open the files.")
        folder = tempfile.TemporaryDirectory(prefix="bci-explorer-", dir=within, ignore_cleanup_errors=True)
        for member in members:
            limits.check_bytes(member.file_size, f"{safe_name(member.filename)} in it is", limits.FILE_BYTES)
            target = Path(folder.name, safe_path(member.filename))
            if target.exists():
                raise InputError(f"It holds two files called {safe_path(member.filename)}. Pack it again with one.")
            target.parent.mkdir(parents=True, exist_ok=True)
            with archive.open(member) as packed, target.open("wb") as file:
                shutil.copyfileobj(packed, file)
    return folder
