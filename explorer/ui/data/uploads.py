"""Uploads go to disk as they arrive, in a private folder that lasts as long as the page."""

import tempfile
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from explorer.checks import InputError
from explorer.eeg import limits
from explorer.eeg.file_names import safe_path

MOST_FILES, MOST_BYTES = 1000, 4_000_000_000
REPEAT = "upload {}"  # the folder of the second file to come under a name, and so on; companions stay together


@dataclass
class _Upload:
    path: Path
    size: int = 0
    chunks: int = 0
    name: str = ""
    """Its place in the folder, once it is whole."""


class UploadFolder:
    """One visitor's files. Only those that have arrived whole are in ``files``, by their place in the folder."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="bci-explorer-", ignore_cleanup_errors=True)
        self.path = Path(self._folder.name)
        self._uploads: dict[int, _Upload] = {}
        self._numbers: dict[str, int] = {}
        self._serial = count()

    @property
    def files(self) -> dict[str, Path]:
        return {upload.name: upload.path for upload in self._uploads.values() if upload.name}

    def receive(self, name: str, chunk: int, total_chunks: int, content: bytes, key: str | None = None) -> bool:
        """Store one chunk, counted from 1, and say whether the file is now whole. ``key`` tells uploads apart."""
        key = name if key is None else key
        if chunk == 1:
            self._numbers[key] = number = next(self._serial)
            self._uploads[number] = _Upload(self.path / f".arriving-{number}")
        upload = self._uploads.get(self._numbers.get(key, -1))
        if upload is None or upload.name or upload.chunks != chunk - 1:  # the rest of one refused or removed
            return False
        upload.size, upload.chunks, name = upload.size + len(content), chunk, safe_path(name)
        try:
            limits.check_count(len(self._uploads), "uploaded files (a zip counts as one)", MOST_FILES)
            least = max(upload.size, (total_chunks - 1) * len(content))
            limits.check_bytes(least, f"{name} is at least", limits.FILE_BYTES)
            limits.check_bytes(sum(other.size for other in self._uploads.values()), "The uploads come to", MOST_BYTES)
            with upload.path.open("ab") as file:
                file.write(content)
            if chunk >= total_chunks:
                self._settle(upload, name)
        except (InputError, OSError) as error:
            self.remove(key)
            if isinstance(error, InputError):
                raise
            raise InputError(
                f"{name} could not be stored ({error.strerror}). Free some disk space, or rename it."
            ) from None
        return bool(upload.name)

    def _settle(self, upload: _Upload, name: str) -> None:
        places = (name if n == 1 else f"{REPEAT.format(n)}/{name}" for n in count(1))
        place = next(place for place in places if not (self.path / place).exists())
        (self.path / place).parent.mkdir(parents=True, exist_ok=True)
        upload.path, upload.name = upload.path.rename(self.path / place), place

    def remove(self, key: str) -> None:
        if upload := self._uploads.pop(self._numbers.pop(key, -1), None):
            with suppress(OSError):
                upload.path.unlink()

    def close(self) -> None:
        self._folder.cleanup()
