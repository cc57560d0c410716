"""Unpack a zip archive, within the limits and inside a temporary folder of its own."""

import re
import shutil
import tempfile
import zipfile
from pathlib import Path

from explorer.checks import InputError
from explorer.eeg import limits


def safe_name(name: str) -> str:
    """The last part of a name, without anything that a file system would act on.

    >>> safe_name("../../etc/run 1.edf"), safe_name("C:\\\\data\\\\a:b.edf"), safe_name("..")
    ('run 1.edf', 'a_b.edf', 'upload')
    """
    last = re.sub(r"[\x00-\x1f:]", "_", name.replace("\\", "/").rsplit("/", 1)[-1]).strip(". ")
    last = last.encode(errors="replace")[-200:].decode(errors="ignore") or "upload"
    return "_" + last if re.match(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", last, re.I) else last


def safe_path(name: str) -> str:
    """A relative path that cannot leave the folder that it is joined to.

    >>> safe_path("/day1/../left\\\\a.csv")
    'day1/left/a.csv'
    """
    folders = [safe_name(folder) for folder in re.split(r"[\\/]", name)[:-1] if folder.strip(". ")]
    return "/".join([*folders[-8:], safe_name(name)])


def is_hidden(name: str) -> bool:
    return any(part == "__MACOSX" or re.match(r"\.[^.]|~\$", part) for part in re.split(r"[\\/]", name))


def unpack(path: Path, within: Path | None = None) -> tempfile.TemporaryDirectory[str]:
    """The folder goes when the object returned does. Links become plain files."""
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if not (member.is_dir() or is_hidden(member.filename))]
        limits.check_count(len(members), "files in it", limits.FILES)
        limits.check_bytes(sum(member.file_size for member in members), "It would unpack to")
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
