"""The drop zone of Your data. Its class must exist before a page is first sent, so this imports nothing heavy."""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import param
from panel.io.resources import DIST_DIR

from explorer.checks import InputError
from explorer.ui import assets
from explorer.ui.component import Component

if TYPE_CHECKING:
    from explorer.ui.data.uploads import UploadFolder


# A page's first message from a component that was added later describes that component again, which does no harm.
warnings.filterwarnings("ignore", "reference already known")


def _shipped(name: str) -> str:
    return next(DIST_DIR.glob(f"bundled/filedropper/*/dist/{name}")).read_text("utf-8")


class Dropper(Component):
    """Panel's FileDropper knows a file only by its name, keeps it in memory, and does not say how many are coming.

    ``changed`` is told how many files have yet to arrive, whenever that or the folder changes.
    """

    chunk_bytes = param.Integer(10_000_000)
    most_megabytes = param.Integer()
    whole_page = param.Boolean(False, doc="Take what is dropped anywhere. A notebook has its own use for that.")

    # FilePond asks for every frame from the moment that it loads, so it comes with this view and not with the page.
    _esm = "\n".join(
        [
            "const define = undefined;",  # or it would register with a notebook's RequireJS
            _shipped("filepond.min.js") + ";",
            _shipped("filepond-plugin-file-validate-size.js") + ";",
            assets.read("dropper.js"),
        ]
    )
    _stylesheets: ClassVar[list[str]] = [
        _shipped("filepond.css"),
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
