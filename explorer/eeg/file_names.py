"""Make the names under which uploaded and unpacked files can be stored on any system."""

import re

# Windows forbids these characters. Each is stored as its twin in Unicode's private use area, as Cygwin and WSL do.
# That can be undone, so the app and its snippets still call a file what its owner calls it.
_TO_STORED = {ord(character): 0xF000 + ord(character) for character in '<>"|?*'}
_TO_ORIGINAL = {stored: original for original, stored in _TO_STORED.items()}
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d|conin\$|conout\$) *(\.|$)", re.I)
_MAX_NAME_BYTES = 200  # most file systems allow 255
_MAX_FOLDERS = 8


def stored_name(name: str) -> str:
    """Replace the characters that Windows forbids in a name, in a way that ``original_name`` undoes.

    >>> "?" in stored_name("why?.edf"), original_name(stored_name("why?.edf"))
    (False, 'why?.edf')
    """
    return name.translate(_TO_STORED)


def original_name(name: str) -> str:
    """Return the name that a file had before ``stored_name``."""
    return name.translate(_TO_ORIGINAL)


def safe_name(name: str) -> str:
    """Return the last part of a name, without anything that a file system would act on or refuse.

    >>> safe_name("../../etc/run 1.edf"), safe_name("C:\\\\data\\\\a:b.edf"), safe_name("..")
    ('run 1.edf', 'a_b.edf', 'upload')
    """
    name = name.replace("\\", "/").rsplit("/", 1)[-1]
    name = re.sub(r"[\x00-\x1f:]", "_", name).strip(". ")
    # A long name loses its start, so that it keeps the ending that tells its format.
    name = stored_name(name).encode(errors="replace")[-_MAX_NAME_BYTES:].decode(errors="ignore")
    if not name:
        return "upload"
    if _WINDOWS_DEVICE.match(name):
        return "_" + name
    return name


def safe_path(name: str) -> str:
    """Return a relative path that cannot leave the folder that it is joined to.

    >>> safe_path("/day1/../left\\\\a.csv")
    'day1/left/a.csv'
    """
    folders = [safe_name(folder) for folder in re.split(r"[\\/]", name)[:-1] if folder.strip(". ")]
    return "/".join([*folders[-_MAX_FOLDERS:], safe_name(name)])
