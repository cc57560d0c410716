"""Unpack a zip archive, within the limits and inside a temporary folder of its own."""

import re
import shutil
import tempfile
import zipfile
from pathlib import Path

from explorer.checks import InputError
from explorer.eeg import limits
from explorer.eeg.file_names import safe_name, safe_path


def is_hidden(name: str) -> bool:
    return any(part == "__MACOSX" or re.match(r"\.[^.]|~\$", part) for part in re.split(r"[\\/]", name))


def unpack(path: Path, within: Path | None = None) -> tempfile.TemporaryDirectory[str]:
    """The folder goes when the object returned does. Links become plain files."""
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if not (member.is_dir() or is_hidden(member.filename))]
        limits.check_count(len(members), "files in it", limits.FILES)
        limits.check_bytes(sum(member.file_size for member in members), limits.UNPACKS)
        if any(member.flag_bits & 1 for member in members):
            raise InputError("It is locked with a password. Unpack it, and open the files.")
        folder = tempfile.TemporaryDirectory(prefix="bci-explorer-", dir=within, ignore_cleanup_errors=True)
        for member in members:
            limits.check_bytes(member.file_size, f"{safe_name(member.filename)} in it is", limits.FILE_BYTES)
            target = Path(folder.name, safe_path(member.filename))
            if target.exists():
                raise InputError(f"It holds two files called {safe_path(member.filename)}. Pack it again with one.")
            target.parent.mkdir(parents=True, exist_ok=True)
            with archive.open(member) as packed, target.open("wb") as file:  # zipfile stops at the stated size
                shutil.copyfileobj(packed, file)
    return folder
