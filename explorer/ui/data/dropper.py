"""The drop zone of Your data. Its class must exist before a page is first sent, so this imports nothing heavy."""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import param
from panel.custom import JSComponent

from explorer.checks import InputError
from explorer.ui import assets
from explorer.ui.event_loop import on_event_loop

if TYPE_CHECKING:
    from explorer.ui.data.uploads import UploadFolder


# A page's first message from a component that was added later describes that component again, which does no harm.
warnings.filterwarnings("ignore", "reference already known")


class Dropper(JSComponent):
    """Panel's FileDropper knows a file only by its name, keeps it in memory, and does not say how many are coming.

    ``changed`` is told how many files have yet to arrive, whenever that or the folder changes.
    """

    chunk_bytes = param.Integer(10_000_000)
    most_megabytes = param.Integer(doc="Of one file.")
    most_files = param.Integer()
    whole_page = param.Boolean(False, doc="Take what is dropped anywhere. A notebook has its own use for that.")

    _esm = assets.bundle("drop-zone.js")
    _stylesheets: ClassVar[list[str]] = [assets.read("dropper.css")]

    def __init__(
        self, folder: "UploadFolder", changed: Callable[[int], None], refused: Callable[[str], None], **params: Any
    ) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0, **params)
        self._folder, self._changed_files, self._refused = folder, changed, refused
        self._coming: set[str] = set()
        self.on_msg(on_event_loop(lambda event: self._receive(event.data)))

    def _receive(self, message: dict[str, Any]) -> None:
        if message["do"] == "expect":
            self._coming.update(message["ids"])
        elif message["do"] == "remove":
            self._coming.difference_update(message["ids"])
            for key in message["ids"]:
                self._folder.remove(key)
        elif self._store_chunk(message):
            self._coming.discard(message["id"])
        else:
            return
        self._changed_files(len(self._coming))

    def _store_chunk(self, message: dict[str, Any]) -> bool:
        """Return whether the file is finished with: either whole, or refused."""
        content = bytes(message["content"])
        try:
            return self._folder.receive(message["name"], message["chunk"], message["total"], content, message["id"])
        except InputError as error:
            self._refused(error.notice)
            return True
