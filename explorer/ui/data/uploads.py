"""Writes uploads to disk as they arrive, in a private folder that lasts as long as the page."""

import tempfile
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from explorer.checks import InputError
from explorer.eeg import limits
from explorer.eeg.file_names import safe_path

MAX_FILES = 1000  # for each visitor
MAX_TOTAL_BYTES = 4_000_000_000
# The second file to come under a name goes into "upload 2", and so on. So companion files stay together.
REPEAT_FOLDER = "upload {}"


@dataclass
class _StoredFile:
    path: Path
    n_bytes: int = 0
    n_chunks: int = 0
    name: str = ""
    """Its path within the folder once it is whole, and "" until then."""


class UploadFolder:
    """One visitor's files. Each arrives in chunks under a temporary name, and gets its real name when it is whole."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="bci-explorer-", ignore_cleanup_errors=True)
        self.path = Path(self._folder.name)
        # Files go by a serial number, because a key can be used again for a later file.
        self._serial_numbers = count()
        self._files_by_number: dict[int, _StoredFile] = {}
        self._numbers_by_key: dict[str, int] = {}

    @property
    def files(self) -> dict[str, Path]:
        """The files that have arrived whole, by their path within the folder."""
        return {file.name: file.path for file in self._files_by_number.values() if file.name}

    def receive(self, name: str, chunk: int, total_chunks: int, content: bytes, key: str | None = None) -> bool:
        """Store one chunk, counted from 1, and return whether the file is now whole.

        ``key`` tells apart uploads that have the same name. A file that is over a limit, or that cannot be stored, is
        deleted, and an InputError is raised.
        """
        if key is None:
            key = name
        if chunk == 1:
            number = next(self._serial_numbers)
            self._numbers_by_key[key] = number
            self._files_by_number[number] = _StoredFile(self.path / f".arriving-{number}")
        file = self._files_by_number.get(self._numbers_by_key.get(key, -1))
        if file is None or file.name or file.n_chunks != chunk - 1:  # the rest of a file that was refused or removed
            return False

        name = safe_path(name)
        file.n_bytes += len(content)
        file.n_chunks = chunk
        try:
            # The chunks before the last are all full, so most files that are too large are refused at their first.
            self._check_limits(name, min_bytes=max(file.n_bytes, (total_chunks - 1) * len(content)))
            with file.path.open("ab") as stream:
                stream.write(content)
            if chunk >= total_chunks:
                self._move_into_place(file, name)
        except InputError:
            self.remove(key)
            raise
        except OSError as error:
            self.remove(key)
            raise InputError(
                f"{name} could not be stored ({error.strerror}). Free some disk space, or rename it.",
                kind="unavailable",
            ) from None
        return bool(file.name)

    def _check_limits(self, name: str, min_bytes: int) -> None:
        files = self._files_by_number.values()
        limits.check_count(len(files), "uploaded files (a zip counts as one)", MAX_FILES)
        limits.check_bytes(min_bytes, f"{name} is at least", limits.FILE_BYTES)
        limits.check_bytes(sum(file.n_bytes for file in files), "The uploads come to", MAX_TOTAL_BYTES)

    def _move_into_place(self, file: _StoredFile, name: str) -> None:
        free_name = name
        repeat = 1
        while (self.path / free_name).exists():
            repeat += 1
            free_name = f"{REPEAT_FOLDER.format(repeat)}/{name}"
        target = self.path / free_name
        target.parent.mkdir(parents=True, exist_ok=True)
        file.path = file.path.rename(target)
        file.name = free_name

    def remove(self, key: str) -> None:
        """Delete a file, or as much of it as has arrived."""
        number = self._numbers_by_key.pop(key, -1)
        if file := self._files_by_number.pop(number, None):
            with suppress(OSError):
                file.path.unlink()

    def close(self) -> None:
        self._folder.cleanup()
