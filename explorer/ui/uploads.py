"""Uploads go to disk as they arrive, in a private folder that lasts as long as the page."""

import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import panel as pn

from explorer.checks import InputError
from explorer.eeg import limits

MOST_FILES, MOST_BYTES = 100, 4_000_000_000


def safe_name(name: str) -> str:
    """The last part of a name, without anything that a file system would act on.

    >>> safe_name("../../etc/run 1.edf"), safe_name("C:\\\\data\\\\a:b.edf"), safe_name("..")
    ('run 1.edf', 'a_b.edf', 'upload')
    """
    last = re.sub(r"[\x00-\x1f:]", "_", name.replace("\\", "/").rsplit("/", 1)[-1]).strip(". ")
    last = last.encode(errors="replace")[-200:].decode(errors="ignore") or "upload"
    return "_" + last if re.match(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", last, re.I) else last


class UploadFolder:
    """One visitor's files. Only those that have arrived whole are in ``files``."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="bci-explorer-", ignore_cleanup_errors=True)
        self.path = Path(self._folder.name)
        self.files: dict[str, Path] = {}
        self._sizes: dict[str, int] = {}
        self._expected: dict[str, int] = {}

    def receive(self, name: str, chunk: int, total_chunks: int, content: bytes) -> bool:
        """Store one chunk, counted from 1, and say whether the file is now whole."""
        name = safe_name(name)
        if chunk == 1:
            self.remove(name)
        elif self._expected.get(name) != chunk:  # the rest of a file that was refused or removed
            return False
        size = self._sizes.get(name, 0) + len(content)
        try:
            limits.check_count(len(self._sizes) + (chunk == 1), "uploaded files", MOST_FILES)
            limits.check_bytes(max(size, (total_chunks - 1) * len(content)), f"{name} is at least", limits.FILE_BYTES)
            limits.check_bytes(sum(self._sizes.values()) + len(content), "The uploads come to", MOST_BYTES)
            with (self.path / name).open("ab") as file:
                file.write(content)
        except (InputError, OSError) as error:
            self.remove(name)
            if isinstance(error, InputError):
                raise
            raise InputError(
                f"{name} could not be stored ({error.strerror}). Free some disk space, or rename it."
            ) from None
        self._sizes[name], self._expected[name] = size, chunk + 1
        if chunk >= total_chunks:
            del self._expected[name]
            self.files[name] = self.path / name
        return name in self.files

    def remove(self, name: str) -> None:
        name = safe_name(name)
        for record in (self.files, self._sizes, self._expected):
            record.pop(name, None)
        with suppress(OSError):
            (self.path / name).unlink()

    def close(self) -> None:
        self._folder.cleanup()


class Dropper(pn.widgets.FileDropper):
    """Panel's dropper keeps whole files in memory, decodes text, and leaves size limits to the browser."""

    def __init__(
        self, folder: UploadFolder, changed: Callable[[], None], refused: Callable[[str], None], **params: Any
    ) -> None:
        super().__init__(multiple=True, previews=[], max_file_size=f"{limits.FILE_BYTES // 10**6}MB", **params)
        self._folder, self._changed_files, self._refused = folder, changed, refused

    def _process_event(self, event: Any) -> None:
        data = event.data
        try:
            if event.event_name == "delete_event":
                self._folder.remove(data["name"])
            elif not self._folder.receive(data["name"], data["chunk"], data["total_chunks"], bytes(data["data"])):
                return
        except InputError as error:
            self._refused(str(error))
        else:
            self._changed_files()
