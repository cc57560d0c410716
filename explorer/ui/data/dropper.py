"""The drop zone of Your data. Its class must exist before a page is first sent, so this imports nothing heavy."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import param
from panel.custom import JSComponent
from panel.io.resources import DIST_DIR

from explorer.checks import InputError
from explorer.ui import assets

if TYPE_CHECKING:
    from explorer.ui.data.uploads import UploadFolder


class Dropper(JSComponent):
    """Panel's FileDropper knows a file only by its name, keeps it in memory, and does not say how many are coming.

    ``changed`` is told how many files have yet to arrive, whenever that or the folder changes.
    """

    chunk_bytes = param.Integer(10_000_000)
    most_megabytes = param.Integer()
    whole_page = param.Boolean(False, doc="Take what is dropped anywhere. A notebook has its own use for that.")

    _esm = assets.read("dropper.js")
    _stylesheets: ClassVar[list[str]] = [
        next(DIST_DIR.glob("bundled/filedropper/*/dist/filepond.css")).read_text("utf-8"),
        assets.read("widgets.css"),
        assets.read("dropper.css"),
    ]

    def __init__(
        self, folder: "UploadFolder", changed: Callable[[int], None], refused: Callable[[str], None], **params: Any
    ) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0, **params)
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
