"""Defines Your data's drop zone. The class must exist before a page is first sent, so this imports nothing heavy."""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar, Literal, TypedDict

import param
from panel.custom import JSComponent

from explorer.checks import InputError
from explorer.ui import assets
from explorer.ui.event_loop import on_event_loop

if TYPE_CHECKING:
    from explorer.ui.data.uploads import UploadFolder


# A page's first message from a component that was added later describes that component again, which does no harm.
warnings.filterwarnings("ignore", "reference already known")


class _FilesMessage(TypedDict):
    """Says that files are about to be sent, or that the visitor has removed them."""

    do: Literal["expect", "remove"]
    ids: list[str]
    """The identifiers that drop-zone.js gave the files."""


class _ChunkMessage(TypedDict):
    """Carries a part of one file."""

    do: Literal["chunk"]
    id: str
    """The file's identifier."""
    name: str
    """Its name, with its path if it came in a folder."""
    chunk: int
    """The number of this part, from 1."""
    total: int
    """The number of parts."""
    content: bytes
    """This part of the file."""


class Dropper(JSComponent):
    """Receives dropped files into an UploadFolder.

    Panel's FileDropper is not used because it knows a file only by its name, keeps it in memory, and does not say how
    many are coming. ``on_change`` is told how many files have yet to arrive, whenever that or the folder changes.
    ``on_refusal`` is told why a file was not stored.
    """

    chunk_bytes = param.Integer(10_000_000)
    most_megabytes = param.Integer(doc="The largest size of one file.")
    most_files = param.Integer()
    whole_page = param.Boolean(False, doc="Take what is dropped anywhere. A notebook has its own use for that.")

    _esm = assets.bundle("drop-zone.js")
    _stylesheets: ClassVar[list[str]] = [assets.read("dropper.css")]

    def __init__(
        self,
        folder: "UploadFolder",
        on_change: Callable[[int], None],
        on_refusal: Callable[[str], None],
        **params: object,
    ) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0, **params)
        self._folder = folder
        self._on_files_change = on_change
        self._on_refusal = on_refusal
        self._expected_ids: set[str] = set()
        self.on_msg(on_event_loop(lambda event: self._receive(event.data)))

    def _receive(self, message: _FilesMessage | _ChunkMessage) -> None:
        if message["do"] == "chunk":
            if not self._store_chunk(message):
                return
            self._expected_ids.discard(message["id"])
        elif message["do"] == "expect":
            self._expected_ids.update(message["ids"])
        else:
            self._expected_ids.difference_update(message["ids"])
            for key in message["ids"]:
                self._folder.remove(key)
        self._on_files_change(len(self._expected_ids))

    def _store_chunk(self, message: _ChunkMessage) -> bool:
        """Store a chunk, and return whether its file needs no more: it is either whole, or refused."""
        content = bytes(message["content"])
        try:
            return self._folder.receive(message["name"], message["chunk"], message["total"], content, message["id"])
        except InputError as error:
            self._on_refusal(error.notice)
            return True
