"""Uploads go to disk as they arrive, in a private folder that lasts as long as the page."""

import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, ClassVar

import param
from panel.custom import JSComponent
from panel.io.resources import DIST_DIR

from explorer.checks import InputError
from explorer.eeg import limits
from explorer.eeg.archives import safe_path
from explorer.ui import assets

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


class Dropper(JSComponent):
    """Panel's FileDropper knows a file only by its name, keeps it in memory, and does not say how many are coming.

    ``changed`` is told how many files have yet to arrive, whenever that or the folder changes.
    """

    chunk_bytes = param.Integer(10_000_000)
    most_megabytes = param.Integer(limits.FILE_BYTES // 10**6)

    _esm = assets.read("dropper.js")
    _stylesheets: ClassVar[list[str]] = [
        next(DIST_DIR.glob("bundled/filedropper/*/dist/filepond.css")).read_text("utf-8"),
        assets.read("widgets.css"),
    ]

    def __init__(self, folder: UploadFolder, changed: Callable[[int], None], refused: Callable[[str], None]) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0)
        self._folder, self._changed_files, self._refused = folder, changed, refused
        self._coming: set[str] = set()

    def _handle_msg(self, message: Any) -> None:
        key = message["id"]
        try:
            if message["do"] == "expect":
                self._coming.add(key)
            elif message["do"] == "remove":
                self._coming.discard(key)
                self._folder.remove(key)
            elif self._folder.receive(
                message["name"], message["chunk"], message["total"], bytes(message["content"]), key
            ):
                self._coming.discard(key)
            else:
                return
        except InputError as error:
            self._coming.discard(key)
            self._refused(str(error))
        self._changed_files(len(self._coming))
