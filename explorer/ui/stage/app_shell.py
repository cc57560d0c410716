"""Define the Panel component that holds the header, the controls and the stage.

It imports no method, so a browser can start on it while Python is still importing them.
"""

import base64
import json
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, ClassVar

import panel as pn

from explorer.ui import assets
from explorer.ui.stage.shell import Shell

if TYPE_CHECKING:
    from explorer.ui.stage.messages import FileDownload

# The app is light in every theme. Panel's widgets would take a dark notebook's colours, unless they find these.
_LIGHT_PAGE = {
    "background": "#f5f6f8",
    "color-scheme": "light",
    "--design-background-color": "white",
    "--design-background-text-color": "#1c2430",
    "--design-surface-color": "#f5f6f8",
    "--design-surface-text-color": "#1c2430",
}

# A page cannot learn of a component after it has been sent, and a shell may be sent before the rest of the app is
# imported. So the two other components are registered here. If that fails, Your data says so when it is opened.
with suppress(Exception):
    import_module("explorer.ui.data.dropper")
    import_module("explorer.ui.data.file_table")


class AppShell(Shell):
    """The Python end of the whole app's page."""

    _esm = assets.bundle("start.js")
    _stylesheets: ClassVar[list[str]] = [assets.read(name) for name in (*assets.APP_STYLES, "stream.css")]

    def download(self, name: str, content: bytes) -> None:
        """Make the browser save a file."""
        file: FileDownload = {"name": name, "content": base64.b64encode(content).decode()}
        self.post("download", json.dumps(file))


def frame() -> pn.Column:
    """Return a column that holds a new AppShell. The other views are added to it later."""
    shell = AppShell(sizing_mode="stretch_width", margin=0)
    return pn.Column(shell, sizing_mode="stretch_width", margin=0, styles=_LIGHT_PAGE | {"min-width": "0"})
